"""Putting the stored SCADA rows on the 10-minute grid, a few turbines in each task."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from fleetlife.hashing import digest
from fleetlife.locations import at_once
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.grid import nearest_window, on_grid
from fleetlife.scada.patching import Gridded, patched, settling_files
from fleetlife.scada.record import ScadaRecord
from fleetlife.scada.rows import part_numbers, stacked
from fleetlife.scada.samples import rows_read
from fleetlife.store.bundles import Bundle, load_bundle, save_bundle, turbine_rows
from fleetlife.store.corruption import CorruptError
from fleetlife.store.exports import load_export_rows
from fleetlife.store.groups import write_group
from fleetlife.store.keys import result_key
from fleetlife.store.manifest import Store
from fleetlife.store.scada import read_record, scada_folder, write_records
from fleetlife.windows import WINDOW_NS

_TURBINES_A_TASK = 10
_MOST_ROWS_AT_ONCE = 1_000_000
_MOST_TABLES_A_PATCH = 32
# Each turbine's entry in the manifest. Its `key` hashes the record, and `made_from` its tables.
Turbines = dict[str, dict[str, Any]]
# Each turbine's stored tables in the order of their files, and each table's first and last stamp.
Tables = dict[str, list[str]]
Extents = dict[str, list[int]]


@dataclass(frozen=True)
class _Patch:
    """The windows that may have changed, and the tables that they were and are made from."""

    windows: range
    before: list[str]
    after: list[str]


@dataclass(frozen=True)
class _Turbine:
    """A turbine's tables with their key, its entry so far, and a patch if one may do."""

    tables: list[str]
    key: str
    entry: dict[str, Any]
    patch: _Patch | None


def grid_turbines(
    store: Store, cluster: Cluster, tables: Tables, earlier: Tables, extents: Extents, stamp: str
) -> Turbines:
    """Each turbine's entry, with its record brought up to date. `earlier` is of the last run."""
    entries = (store.manifest.get("scada") or {}).get("turbines", {})
    stale = []
    for name, own in tables.items():
        entry, key, old = entries.get(name, {}), result_key(name, stamp, own), earlier.get(name, [])
        if "pieces" not in entry or entry.get("made_from") != key:
            settled = entry.get("settled") and entry["made_from"] == result_key(name, stamp, old)
            patch = _patch(old, own, entry["settled"][0], extents, stamp) if settled else None
            stale.append((name, _Turbine(own, key, entry, patch)))
    if stale and not entries:
        write_group(scada_folder(store.url))
    items = [dict(stale[i : i + _TURBINES_A_TASK]) for i in range(0, len(stale), _TURBINES_A_TASK)]
    for made in cluster.map(partial(_grid, store.url, stamp), items, "SCADA"):
        entries = entries | made
    return {name: entries[name] for name in tables}


def _patch(
    old: list[str], new: list[str], settled: int, extents: Extents, stamp: str
) -> _Patch | None:
    """All between the tables that both lists begin with and end with counts as changed."""
    head = _common_length(old, new)
    tail = _common_length(old[head:][::-1], new[head:][::-1])
    changed = {*old[head : len(old) - tail], *new[head : len(new) - tail]}
    stamps = [time_ns for table in changed for time_ns in extents[table]]
    if head < settled or not stamps:
        return None
    first_ns, last_ns = min(stamps) - WINDOW_NS, max(stamps) + WINDOW_NS

    def near(table: str) -> bool:
        extent = extents[table]
        return not extent or (extent[1] > first_ns and extent[0] < last_ns)

    before, after = ([table for table in own if near(table)] for own in (old, new))
    windows = range(nearest_window(min(stamps), stamp), nearest_window(max(stamps), stamp) + 1)
    return (
        _Patch(windows, before, after) if len({*before, *after}) <= _MOST_TABLES_A_PATCH else None
    )


def _common_length(one: list[str], other: list[str]) -> int:
    pairs = enumerate(zip(one, other, strict=False))
    return next((place for place, (a, b) in pairs if a != b), min(len(one), len(other)))


def _grid(store_url: str, stamp: str, item: dict[str, _Turbine]) -> Turbines:
    sizes = (own.entry.get("rows", _MOST_ROWS_AT_ONCE) + 1 for own in item.values())
    most = _MOST_ROWS_AT_ONCE // max(sizes)
    patches = (partial(_patched, store_url, stamp, own) for own in item.values())
    made = {n: own for n, own in zip(item, at_once(store_url, patches), strict=True) if own}
    facts = {name: {key: item[name].entry[key] for key in ("settled", "bundles")} for name in made}
    bundles = {
        n: own.entry.get("bundles", [None, None]) for n, own in item.items() if n not in made
    }
    recent: Bundle = {}
    for shared in {own for _, own in bundles.values()}:
        recent |= load_bundle(store_url, shared)

    def grid(name: str) -> Bundle:
        parts, bundle, new = turbine_rows(store_url, item[name].tables, bundles[name][0], recent)
        rows, source = pd.DataFrame(stacked(parts), copy=False), part_numbers(parts)
        first_window, values, dropped = on_grid(name, rows, source, stamp)
        made[name] = Gridded(ScadaRecord(first_window, values), rows_read(rows, source), dropped)
        settled = settling_files(parts, dropped)
        facts[name] = {"settled": settled and list(settled), "bundles": [bundle, None]}
        return new

    news = at_once(store_url, (partial(grid, name) for name in bundles), most)
    records, before = {n: made[n].record for n in item}, {n: own.entry for n, own in item.items()}
    writes: list[Any] = [
        partial(write_records, scada_folder(store_url), records, before),
        partial(save_bundle, store_url, {key: rows for own in news for key, rows in own.items()}),
    ]
    entries, shared = at_once(store_url, writes)
    for name in bundles:
        facts[name]["bundles"][1] = shared
    return {
        name: entries[name]
        | {"key": digest(records[name].first_window, records[name].values), "made_from": own.key}
        | {"rows": made[name].rows, "dropped": made[name].dropped}
        | facts[name]
        for name, own in item.items()
    }


def _patched(store_url: str, stamp: str, turbine: _Turbine) -> Gridded | None:
    entry, patch = turbine.entry, turbine.patch
    if not patch:
        return None
    try:
        rows = load_export_rows(store_url, [*patch.before, *patch.after])
        old = Gridded(read_record(scada_folder(store_url), entry), entry["rows"], entry["dropped"])
    except CorruptError:  # All the rows may be at hand nonetheless.
        return None
    before, after = ([rows[table] for table in own] for own in (patch.before, patch.after))
    return patched(old, entry["settled"][1], patch.windows, before, after, stamp)
