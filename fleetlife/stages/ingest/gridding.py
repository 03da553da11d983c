"""Putting the stored SCADA rows on the 10-minute grid, a few turbines in each task."""

from functools import partial
from typing import Any

from fleetlife.locations import at_once
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.grid import on_grid
from fleetlife.scada.record import ScadaRecord
from fleetlife.scada.samples import rows_read
from fleetlife.store.bundles import Bundle, joined, load_bundle, save_bundle, turbine_rows
from fleetlife.store.groups import write_group
from fleetlife.store.keys import result_key
from fleetlife.store.manifest import Store
from fleetlife.store.scada import scada_folder, write_records

_TURBINES_A_TASK = 10
_MOST_ROWS_AT_ONCE = 1_000_000
Turbines = dict[str, dict[str, Any]]  # Each turbine's entry in the manifest.


def grid_turbines(
    store: Store, cluster: Cluster, tables: dict[str, list[str]], stamp: str
) -> Turbines:
    """Each turbine's entry, with its record made again if its tables have changed."""
    before = (store.manifest.get("scada") or {}).get("turbines", {})
    built = {name: own.get("key") for name, own in before.items() if "pieces" in own}
    stale = [
        name for name, own in tables.items() if built.get(name) != result_key(name, stamp, own)
    ]
    if stale and not before:
        write_group(scada_folder(store.url))
    items = [
        {name: (tables[name], before.get(name, {})) for name in stale[i : i + _TURBINES_A_TASK]}
        for i in range(0, len(stale), _TURBINES_A_TASK)
    ]
    for made in cluster.map(partial(_grid, store.url, stamp), items, "SCADA"):
        before = before | made
    return {name: before[name] for name in tables}


def _grid(
    store_url: str, stamp: str, item: dict[str, tuple[list[str], dict[str, Any]]]
) -> Turbines:
    before = {name: entry for name, (_, entry) in item.items()}
    bundles = {name: entry.get("bundles", [None, None]) for name, entry in before.items()}
    recent = joined(load_bundle(store_url, own) for own in {own for _, own in bundles.values()})

    def grid(name: str) -> tuple[ScadaRecord, dict[str, Any], Bundle]:
        tables = item[name][0]
        rows, source, settled, new = turbine_rows(store_url, tables, bundles[name][0], recent)
        first_window, values, dropped = on_grid(name, rows, source, stamp)
        read = rows_read(rows, source)
        facts = {"key": result_key(name, stamp, tables), "rows": read, "dropped": dropped}
        return ScadaRecord(first_window, values), facts | {"bundles": [settled]}, new

    most = _MOST_ROWS_AT_ONCE // max(
        own.get("rows", _MOST_ROWS_AT_ONCE) + 1 for own in before.values()
    )
    records, facts, news = zip(
        *at_once(store_url, (partial(grid, n) for n in item), most), strict=True
    )
    writes: list[Any] = [
        partial(
            write_records, scada_folder(store_url), dict(zip(item, records, strict=True)), before
        ),
        partial(save_bundle, store_url, joined(news)),
    ]
    entries, shared = at_once(store_url, writes)
    return {
        name: entries[name] | own | {"bundles": [*own["bundles"], shared]}
        for name, own in zip(item, facts, strict=True)
    }
