"""SCADA files as parsed, so that a file is read once: a table for each turbine in each file.

Files that were read together are stored together. A table's name is that of a Parquet file, with
`NAME.npz/` before it if it shares an object, and `#FIRST:STOP` after it if it is just those rows.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fleetlife.hashing import digest
from fleetlife.locations import at_once, remove_files, write_all
from fleetlife.scada.rows import Rows, between, length, stacked
from fleetlife.store.manifest import Store, keep_files, keep_only
from fleetlife.store.objects import (
    arrays_bytes,
    checked_table,
    load_arrays,
    load_either,
    read_if_there,
    record_file,
)
from fleetlife.store.scada import record_names, scada_folder

_LARGEST_SHARED_BYTES = 500_000
Entries = dict[str, dict[str, Any]]  # What the store knows of each file, by its name.


def exports_folder(store_url: str) -> str:
    return f"{store_url}/exports"


def rows_file(rows: Rows, contents: Sequence[Any] = ()) -> tuple[str, bytes]:
    """A name that is its checksum, and Parquet with the rows and a list that describes them."""
    sink = pa.BufferOutputStream()
    pq.write_table(
        pa.table(rows, metadata={"contents": json.dumps(contents)}),
        sink,
        compression="zstd",
        use_dictionary=False,
        write_statistics=False,
        column_encoding={"time_ns": "DELTA_BINARY_PACKED"},
    )
    data = sink.getvalue().to_pybytes()
    return f"{digest(data)}.parquet", data


def decoded_rows(url: str, data: bytes | None) -> tuple[Rows, list[Any]]:
    table = checked_table(url, data)
    contents = json.loads((table.schema.metadata or {}).get(b"contents", b"[]"))
    return {name: table[name].to_numpy() for name in table.column_names}, contents


def save_exports(store_url: str, files: Sequence[dict[str, Rows]]) -> list[dict[str, str]]:
    """Store each turbine's rows of some files, and give their names. Small ones share an object."""
    alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for number, file in enumerate(files):
        for turbine, rows in file.items():
            alike[turbine, *rows].append(number)
    saved = {key: rows_file(stacked([files[n][key[0]] for n in own])) for key, own in alike.items()}
    objects, prefix = dict(saved.values()), ""
    if len(objects) > 1 and sum(map(len, objects.values())) < _LARGEST_SHARED_BYTES:
        shared = arrays_bytes({name: np.frombuffer(own, np.uint8) for name, own in objects.items()})
        objects, prefix = {(name := f"{digest(list(objects))}.npz"): shared}, f"{name}/"
    write_all(exports_folder(store_url), objects)
    names = [dict.fromkeys(file, "") for file in files]
    for key, numbers in alike.items():
        turbine, first = key[0], 0
        for number in numbers:
            stop = first + length(files[number][turbine])
            names[number][turbine] = prefix + saved[key][0] + f"#{first}:{stop}" * (len(files) > 1)
            first = stop
    return names


def load_export_rows(store_url: str, tables: Iterable[str]) -> dict[str, Rows]:
    """The named tables, with one reading of each Parquet file."""
    folder, places = exports_folder(store_url), {name: name.partition("#") for name in tables}

    def load(path: str) -> Rows:
        url, (shared, _, member) = f"{folder}/{path}", path.rpartition("/")
        if not shared:
            return decoded_rows(url, read_if_there(url))[0]
        data = load_arrays(f"{folder}/{shared}", (member,), version=shared)[member]
        return decoded_rows(url, data.tobytes())[0]

    paths = list(dict.fromkeys(path for path, *_ in places.values()))
    whole = dict(zip(paths, at_once(folder, (partial(load, own) for own in paths)), strict=True))
    return {
        name: between(whole[path], *map(int, rows.split(":"))) if rows else whole[path]
        for name, (path, _, rows) in places.items()
    }


def stored_alone(store_url: str, files: Entries) -> Entries:
    """The files, stored again without the rows of any others that were read with them."""
    files = {name: own | {"tables": dict(own["tables"])} for name, own in files.items()}
    by_object: dict[str, dict[str, dict[str, str]]] = defaultdict(lambda: defaultdict(dict))
    for name, own in files.items():
        for turbine, table in own["tables"].items():
            if "#" in table:
                by_object[_object_of(table)][name][turbine] = table
    for together in by_object.values():
        rows = load_export_rows(store_url, (t for own in together.values() for t in own.values()))
        parts = [{turbine: rows[t] for turbine, t in own.items()} for own in together.values()]
        for name, tables in zip(together, save_exports(store_url, parts), strict=True):
            files[name]["tables"] |= tables
    return files


def _object_of(table: str) -> str:
    return table.partition("/")[0].partition("#")[0]


def load_exports(store_url: str, entry: dict[str, Any]) -> tuple[Entries, dict[str, Entries]]:
    """The files that count, and those that are kept apart, by their reading settings."""
    folder = exports_folder(store_url)
    records: list[Any] = [
        load_either(folder, entry[k]) if entry.get(k) else {} for k in ("files", "kept")
    ]
    return records[0], records[1]


def publish_scada(
    store: Store,
    entry: dict[str, Any],
    files: Entries,
    kept: dict[str, Entries],
    earlier: Iterable[Entries],
) -> None:
    """Make `entry` the manifest's SCADA if anything differs, and delete what it does not need.

    `earlier` are all the files that the manifest has now, whether they count or are kept apart.
    """
    folder, before = exports_folder(store.url), store.manifest.get("scada") or {}
    records = {"files": record_file(files)} | ({"kept": record_file(kept)} if kept else {})
    names = {"files": None, "kept": None} | {key: name for key, (name, _) in records.items()}
    if (entry := entry | names) == before:
        return
    # These cannot be made again once raw files are gone, so each has a copy.
    write_all(folder, {at + name: data for name, data in records.values() for at in ("copy/", "")})
    # The folder grows by an object each night, so it is not listed.
    needless = _export_names(before, earlier) - _export_names(entry, [files, *kept.values()])
    store.publish(scada=entry)
    turbines = entry["turbines"].values()
    pieces = {name for own in turbines for name in record_names(own)}
    bundles = {name for own in turbines for name in own.get("bundles", ())}
    deletions = [
        partial(remove_files, folder, needless),
        partial(keep_files, scada_folder(store.url), pieces),
        partial(keep_only, f"{store.url}/rows", bundles),
    ]
    at_once(folder, deletions)


def _export_names(entry: dict[str, Any], files: Iterable[Entries]) -> set[str]:
    records = [entry[key] for key in ("files", "kept") if entry.get(key)]
    tables = (t for own in files for file in own.values() for t in file["tables"].values())
    return {*records, *(f"copy/{name}" for name in records), *map(_object_of, tables)}
