"""SCADA files as parsed: a table for each turbine in each file, so that a file is read once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.hashing import digest
from fleetlife.locations import at_once, remove_files, write_all
from fleetlife.store.manifest import Store, keep_files, keep_only
from fleetlife.store.objects import (
    arrays_bytes,
    decoded_table,
    load_arrays,
    load_either,
    load_table,
    save_twice,
    table_file,
)
from fleetlife.store.scada import record_names, scada_folder

_LARGEST_SHARED_BYTES = 500_000
Entries = dict[str, dict[str, Any]]  # What the store knows of each file, by its name.


def exports_folder(store_url: str) -> str:
    return f"{store_url}/exports"


def save_export(store_url: str, rows: dict[str, pd.DataFrame]) -> dict[str, str]:
    """Store each turbine's rows of one file, and give their names. Small ones share an object."""
    saved = {turbine: table_file(own) for turbine, own in rows.items()}
    files, prefix = dict(saved.values()), ""
    if len(files) > 1 and sum(map(len, files.values())) < _LARGEST_SHARED_BYTES:
        shared = arrays_bytes({name: np.frombuffer(own, np.uint8) for name, own in files.items()})
        files, prefix = {(name := f"{digest(list(files))}.npz"): shared}, f"{name}/"
    write_all(exports_folder(store_url), files)
    return {turbine: prefix + table for turbine, (table, _) in saved.items()}


def load_export(store_url: str, name: str) -> pd.DataFrame:
    folder, (shared, _, table) = exports_folder(store_url), name.rpartition("/")
    if not shared:
        return load_table(folder, table)
    data = load_arrays(f"{folder}/{shared}", (table,), version=shared)[table]
    return decoded_table(f"{folder}/{name}", data.tobytes())


def load_exports(store_url: str, entry: dict[str, Any]) -> tuple[Entries, dict[str, Entries]]:
    """The files that count, and those that are kept apart, by their reading settings."""
    folder = exports_folder(store_url)
    records: list[Any] = [
        load_either(folder, entry[k]) if entry.get(k) else {} for k in ("files", "kept")
    ]
    return records[0], records[1]


def publish_scada(
    store: Store, entry: dict[str, Any], files: Entries, kept: dict[str, Entries]
) -> None:
    """Make `entry` the manifest's SCADA if anything differs, and delete what it does not need."""
    folder, before = exports_folder(store.url), store.manifest.get("scada") or {}
    names = {"files": f"{digest(files)}.json", "kept": f"{digest(kept)}.json" if kept else None}
    if (entry := entry | names) == before:
        return
    saves = (partial(save_twice, folder, own) for own in ([files, kept] if kept else [files]))
    steps: list[Callable[[], Any]] = [partial(load_exports, store.url, before), *saves]
    # The folder grows by a table for each turbine each night, so it is not listed.
    needless = _export_names(before, *at_once(folder, steps)[0]) - _export_names(entry, files, kept)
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


def _export_names(entry: dict[str, Any], files: Entries, kept: dict[str, Entries]) -> set[str]:
    records = [entry[key] for key in ("files", "kept") if entry.get(key)]
    listed = (file for own in (files, *kept.values()) for file in own.values())
    tables = (table.partition("/")[0] for file in listed for table in file["tables"].values())
    return {*records, *(f"copy/{name}" for name in records), *tables}
