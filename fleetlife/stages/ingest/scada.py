"""SCADA files into the store: each file is parsed once, then all are put on the 10-minute grid."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, require_known
from fleetlife.hashing import digest
from fleetlife.locations import FileInfo, exists, relative, resolve
from fleetlife.readers.listing import list_files
from fleetlife.readers.table import SettingError
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.grid import on_grid
from fleetlife.scada.record import ScadaRecord
from fleetlife.settings.scada import Scada
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.logger_file import ReadLog
from fleetlife.stages.ingest.scada_rows import UNNAMED, file_rows, names_from_paths
from fleetlife.stages.ingest.strain import refuse_faults
from fleetlife.stages.ingest.survey import FirstReadable, by_name, lost_on_rereading
from fleetlife.stages.ingest.versions import earlier_name, shrunk_note
from fleetlife.store.groups import write_group
from fleetlife.store.manifest import Store, file_table, keep_only
from fleetlife.store.objects import load_record, load_table, save_record, save_table
from fleetlife.store.scada import scada_folder, write_record
from fleetlife.windows import plausible

_READING_KEYS = {"timezone", "day_first", "decimal", "encoding", "missing_values", "columns"}
_MOST_PROBES = 20
Entries = dict[str, dict[str, Any]]  # What the store knows of each file, by its name.


@dataclass(frozen=True)
class ScadaSurvey:
    """`known` are the entries of files that need no reading, some of which may be `gone`.

    `changed` are the old entries of those `pending` files that were read before.
    """

    settings: str
    day_first: bool | None
    known: Entries
    pending: list[FileInfo]
    gone: list[str]
    changed: Entries


def survey_scada(sources: Sources, store: Store) -> ScadaSurvey:
    """Compare the SCADA files with the store, and try one if their settings are new."""
    assert sources.scada
    settings = digest(
        sources.scada.model_dump(mode="json", include=_READING_KEYS, exclude_unset=True),
        sources.scada.quantities,
    )
    entry = store.manifest.get("scada") or {}
    known = load_record(f"{store.url}/exports/{entry['files']}") if entry else None
    if known and entry["settings"] != settings:
        for name in known:
            if not exists(resolve(sources.folder, name)):
                raise lost_on_rereading(sources, "scada", name)
    known = known if known and entry["settings"] == settings else {}
    files = list_files(sources, sources.scada.files, "scada.files", required=not known)
    listed = by_name(sources.folder, files)
    gone = [n for n in known if n not in listed and not exists(resolve(sources.folder, n))]
    same = [n for n, f in listed.items() if known.get(n, {}).get("seen") == [f.size, f.version]]
    if not files and not gone:
        list_files(sources, sources.scada.files, "scada.files", required=True)
    pending = [listed[name] for name in sorted(listed.keys() - same)]
    day_first = entry["day_first"] if known else _probe(sources, files)
    changed = {name: known[name] for name in (listed.keys() & known.keys()) - set(same)}
    unchanged = {name: known[name] for name in (*same, *gone)}
    return ScadaSurvey(settings, day_first, unchanged, pending, gone, changed)


def _probe(sources: Sources, files: list[FileInfo]) -> bool | None:
    """The order of dates, from the first file that can be read."""
    assert sources.scada
    trials = FirstReadable(f"{sources.job_url}: scada.files")
    for file in files[:: len(files) // _MOST_PROBES + 1]:
        with trials.attempt():
            read_log, name = ReadLog(), relative(sources.folder, file.url)
            file_rows(file.url, name, sources.scada, read_log, first_block=True)
            return read_log.day_first
    raise trials.failure


def ingest_scada(
    sources: Sources, store: Store, cluster: Cluster, survey: ScadaSurvey, *, strict: bool
) -> tuple[pd.DataFrame, list[str]]:
    """Bring the stored SCADA up to date, and give its table of files and those that are gone."""
    assert sources.scada
    scada = sources.scada
    if scada.day_first is None:
        scada = scada.model_copy(update={"day_first": survey.day_first})
    exports = f"{store.url}/exports"
    task = partial(_read_export, scada, sources.folder, exports)
    read = cluster.map(task, survey.pending, "SCADA")
    new = {relative(sources.folder, f.url): e for f, e in zip(survey.pending, read, strict=True)}
    superseded = _amend_changed(survey.changed, new)
    gone = sorted([*survey.gone, *superseded])
    # Where files overlap the last counts, and one that has gone gives way to any that is there.
    entries = survey.known | new | superseded
    entries = {name: entries[name] for name in (*gone, *sorted(entries.keys() - set(gone)))}
    files = file_table((n, *e["seen"], 0, 0, e["notes"], e["fault"]) for n, e in entries.items())
    if strict:
        refuse_faults(files)

    by_turbine = _tables_by_turbine(sources, entries)
    if not by_turbine:
        raise InputError(f"No SCADA file could be used. {''.join(files['fault'][:1])}")
    require_known(sources.leaders, by_turbine, f"{sources.job_url}: leaders: SCADA has no turbine")
    before = (store.manifest.get("scada") or {}).get("turbines", {})
    keys = {name: digest(name, scada.stamp, parts) for name, parts in by_turbine.items()}
    built = {name: own.get("key") for name, own in before.items()}
    stale = [(n, key, by_turbine[n]) for n, key in keys.items() if built.get(n) != key]
    if stale:
        write_group(f"{store.url}/scada")
    made = cluster.map(partial(_grid_turbine, store.url, scada.stamp), stale, "SCADA")
    turbines = before | {name: entry for (name, *_), entry in zip(stale, made, strict=True)}
    entry = {
        "settings": survey.settings,
        "day_first": survey.day_first,
        "files": f"{digest(entries)}.json",
        "turbines": {name: turbines[name] for name in by_turbine},
    }
    if entry != store.manifest.get("scada"):
        save_record(f"{exports}/{entry['files']}", entries)
        store.publish(scada=entry)
        tables = {table for e in entries.values() for table in e["tables"].values()}
        keep_only(exports, {str(entry["files"]), *tables})
        keep_only(f"{store.url}/scada", {turbines[name]["group"] for name in by_turbine})
    return files, gone


def _amend_changed(changed: Entries, new: Entries) -> Entries:
    """Amend the new entries of changed files, and give the old ones that stay beside them."""
    superseded = {}
    for name, old in changed.items():
        if not old["extent"]:
            continue
        if not new[name]["extent"]:  # It has become unreadable, and keeps what it gave.
            new[name] |= {"tables": old["tables"], "extent": old["extent"]}
            continue
        (start, last), (old_start, old_last) = new[name]["extent"], old["extent"]
        if start > old_start and last > old_last:  # An export that rolls on under one name.
            superseded[earlier_name(name, old_last)] = old | {"notes": "", "fault": ""}
        elif start > old_start or last < old_last:
            note = shrunk_note(name, *old["extent"])
            new[name]["notes"] = f"{new[name]['notes']}\n{note}".strip()
    return superseded


def _read_export(scada: Scada, job_folder: str, exports: str, file: FileInfo) -> dict[str, Any]:
    """Parse a file into one stored table for each turbine in it."""
    read_log, name = ReadLog(), relative(job_folder, file.url)
    tables, extent = {}, []
    try:
        rows = file_rows(file.url, name, scada, read_log)
    except SettingError:
        raise
    except InputError as error:
        fault = str(error)
    else:
        fault = "".join(read_log.faults[:1])
        if len(times := rows["time_ns"][plausible(rows["time_ns"].to_numpy())]):
            extent = [int(times.min()), int(times.max())]
        for turbine, own in rows.groupby("turbine", observed=True):
            if turbine:
                tables[str(turbine)] = save_table(exports, own.drop(columns="turbine"))
            elif own["wind_speed"].notna().any():
                note = f"{name}: {len(own):,} rows name no turbine and were left out."
                read_log.notes.append(note)
    notes = "\n".join([*read_log.faults, *read_log.notes][:5])
    seen = [file.size, file.version]
    return {"seen": seen, "tables": tables, "extent": extent, "notes": notes, "fault": fault}


def _tables_by_turbine(sources: Sources, entries: Entries) -> dict[str, list[str]]:
    """Each turbine's stored tables, in the order of their files."""
    labels = Counter(label for entry in entries.values() for label in entry["tables"])
    unnamed = [label for label in labels if label.startswith(UNNAMED)]
    names = names_from_paths(unnamed, list(sources.leaders)) if unnamed else {}
    # Exports differ in the case of a name; the job's spelling, or else the commonest, stands.
    by_count = sorted(sorted(labels, reverse=True), key=labels.__getitem__)
    spelling = {name.casefold(): name for name in (*by_count, *sources.leaders)}
    by_turbine = defaultdict(list)
    for entry in entries.values():
        for label, table in entry["tables"].items():
            name = names.get(label, label)
            by_turbine[spelling.get(name.casefold(), name)].append(table)
    return dict(sorted(by_turbine.items()))


def _grid_turbine(store_url: str, stamp: str, item: tuple[str, str, list[str]]) -> dict[str, Any]:
    name, key, tables = item
    parts = [load_table(f"{store_url}/exports", table) for table in tables]
    rows = pd.concat(parts, ignore_index=True)
    source = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
    first_window, values, dropped = on_grid(name, rows, source, stamp)
    record = ScadaRecord(first_window, values)
    entry = write_record(scada_folder(store_url), name, record)
    return entry | {"key": key, "rows": len(rows), "dropped": dropped}
