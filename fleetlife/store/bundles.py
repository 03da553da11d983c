"""A turbine's SCADA rows in two requests, and not one for each file.

A bundle is a copy of many exported tables in one. A turbine has a settled one of its own, and one
of recent files that it shares with others. Any that is missing or damaged is made again.
"""

from collections.abc import Sequence

from fleetlife.locations import write_bytes
from fleetlife.scada.rows import Rows, length, stacked
from fleetlife.store.corruption import CorruptError
from fleetlife.store.exports import decoded_rows, load_export_rows, rows_file
from fleetlife.store.objects import read_if_there

_MOST_RECENT_TABLES = 64
_MOST_RECENT_ROWS = 60_000
Bundle = dict[str, Rows]  # Tables by their names.


def load_bundle(store_url: str, name: str | None) -> Bundle:
    url, bundle, first = f"{store_url}/rows/{name}", {}, 0
    try:
        rows, tables = decoded_rows(url, read_if_there(url)) if name else ({}, [])
    except CorruptError:
        return {}
    for table, count, columns in tables:
        bundle[table] = {column: rows[column][first : first + count] for column in columns}
        first += count
    return bundle


def save_bundle(store_url: str, bundle: Bundle) -> str | None:
    if not bundle:
        return None
    tables = [[table, length(rows), list(rows)] for table, rows in bundle.items()]
    name, data = rows_file(stacked(list(bundle.values())), tables)
    write_bytes(f"{store_url}/rows/{name}", data)
    return name


def turbine_rows(
    store_url: str, tables: Sequence[str], settled_name: str | None, recent: Bundle
) -> tuple[list[Rows], str | None, Bundle]:
    """Each table's rows, and the two bundles as they now are."""
    wanted, settled = list(dict.fromkeys(tables)), load_bundle(store_url, settled_name)
    every = recent | settled
    every |= load_export_rows(store_url, [name for name in wanted if name not in every])
    new = [name for name in wanted if name not in settled]

    def few(names: Sequence[str]) -> bool:
        rows = sum(length(every[name]) for name in names)
        return len(names) <= _MOST_RECENT_TABLES and rows <= _MOST_RECENT_ROWS

    if not (settled and settled.keys() <= set(wanted) and few(new)):
        # The last file is the likeliest to grow, so it is not settled yet, and nor is a lone one.
        new = wanted[-1:] if few(wanted[-1:]) else []
        settled_name = save_bundle(store_url, {name: every[name] for name in wanted[:-1]})
    # Copies, since a view would hold on to all the rows that were stored with it.
    kept = {name: {key: column.copy() for key, column in every[name].items()} for name in new}
    return [every[name] for name in tables], settled_name, kept
