"""SCADA files into the store: each file is parsed once, and put on the 10-minute grid."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, require_known
from fleetlife.findings import Finding
from fleetlife.hashing import digest
from fleetlife.locations import FileInfo, batches, relative
from fleetlife.readers.listing import list_files
from fleetlife.readers.table import SettingError
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.rows import Rows, length
from fleetlife.scada.samples import lost_rows
from fleetlife.settings.scada import Scada
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.findings import file_findings
from fleetlife.stages.ingest.gridding import Tables, grid_turbines
from fleetlife.stages.ingest.left_out import left_out_findings, scada_left_out
from fleetlife.stages.ingest.logger_file import ReadLog
from fleetlife.stages.ingest.naming import job_patterns, named_but_gone, withdrawn_and_gone
from fleetlife.stages.ingest.scada_names import label_names, unused_findings
from fleetlife.stages.ingest.scada_probe import probe_scada
from fleetlife.stages.ingest.scada_rows import file_rows
from fleetlife.stages.ingest.strain import refuse_faults
from fleetlife.stages.ingest.survey import by_name, lost_on_rereading
from fleetlife.stages.ingest.versions import (
    earlier_name,
    earlier_version,
    is_earlier_version,
    shrunk_note,
)
from fleetlife.store.exports import (
    Entries,
    load_export_rows,
    load_exports,
    publish_scada,
    save_exports,
)
from fleetlife.store.index import file_table
from fleetlife.store.manifest import Store
from fleetlife.store.scada import recorded_quantities
from fleetlife.windows import plausible

_READING_KEYS = {"timezone", "day_first", "decimal", "encoding", "missing_values", "columns"}
# A task reads a few MB of files, but fewer where that would leave workers without a task.
_BATCH_BYTES, _BATCH_FILES = (500_000, 8_000_000), 500
_LEAST_BATCHES = 8


@dataclass(frozen=True)
class ScadaSurvey:
    """`known` are the entries of files that need no reading, some of which may be `gone`.

    `changed` are the old entries of those `pending` files that were read before. `kept` are
    the entries of files that do not count, by the settings that they were read with; the newly
    `withdrawn` are among them, and so many are `returning` from them. `stored` are the entries
    as the last run left them: those that counted, and then each set that was kept.
    """

    settings: str
    day_first: bool | None
    known: Entries
    pending: list[FileInfo]
    gone: list[str]
    changed: Entries
    withdrawn: list[str]
    returning: int
    kept: dict[str, Entries]
    patterns: tuple[str, ...]
    stored: list[Entries]


def survey_scada(sources: Sources, store: Store) -> ScadaSurvey:
    """Compare the SCADA files with the store, and try one if their settings are new."""
    assert sources.scada
    settings = digest(
        sources.scada.model_dump(mode="json", include=_READING_KEYS, exclude_unset=True),
        sources.scada.quantities,
    )
    entry = store.manifest.get("scada") or {}
    known, kept = load_exports(store.url, entry)
    stored = [dict(own) for own in (known, *kept.values())]
    patterns = job_patterns(sources.folder, sources.scada.files)
    files = list_files(sources, sources.scada.files, "scada.files", required=not known)
    listed = by_name(sources.folder, files)
    earlier = entry.get("patterns", ())
    withdrawn, gone = withdrawn_and_gone(sources.folder, known, listed, patterns, earlier)
    leaving = withdrawn if entry.get("settings") == settings else list(known)
    quantities = sorted(recorded_quantities(entry))
    for name in leaving:
        if (own := known.pop(name))["tables"]:
            kept.setdefault(entry["settings"], {})[name] = own | {"quantities": quantities}
    at_hand = kept.get(settings, {})
    for name in gone if entry.get("settings") != settings else ():
        needed = kept.get(entry["settings"], {}).get(name)
        if needed and at_hand.get(name, {}).get("seen") != needed["seen"]:
            raise lost_on_rereading(sources, "scada", name)
    counting = {*listed, *gone, *named_but_gone(sources.folder, at_hand, listed, patterns)}
    back = [n for n in at_hand if n not in known and n in counting]
    for name in back:
        known[name] = at_hand.pop(name) | ({"notes": ""} if is_earlier_version(name) else {})
    gone = [name for name in known if name not in listed]
    same = [n for n, f in listed.items() if known.get(n, {}).get("seen") == [f.size, f.version]]
    if not files and not gone:
        list_files(sources, sources.scada.files, "scada.files", required=True)
    pending = [listed[name] for name in sorted(listed.keys() - same)]
    unprobed = files and entry.get("settings") != settings
    day_first = probe_scada(sources, files) if unprobed else entry["day_first"]
    changed = {name: known[name] for name in (listed.keys() & known.keys()) - set(same)}
    unchanged = {name: known[name] for name in (*same, *gone)}
    moved = withdrawn, len(back), kept
    return ScadaSurvey(
        settings, day_first, unchanged, pending, gone, changed, *moved, patterns, stored
    )


def read_scada(
    sources: Sources, store: Store, cluster: Cluster, survey: ScadaSurvey, *, strict: bool
) -> Callable[[], tuple[pd.DataFrame, list[Finding]]]:
    """Read the pending files, and check that SCADA has the leaders.

    The call that this gives then brings the stored SCADA up to date, and gives its table of files
    and the findings on them.
    """
    assert sources.scada
    scada = sources.scada
    if scada.day_first is None:
        scada = scada.model_copy(update={"day_first": survey.day_first})
    task = partial(_read_exports, scada, sources.folder, store.url)
    share = sum(file.size for file in survey.pending) // _LEAST_BATCHES
    items = [
        [(file, survey.changed.get(relative(sources.folder, file.url))) for file in batch]
        for batch in batches(
            survey.pending, int(np.clip(share * 1.02, *_BATCH_BYTES)), _BATCH_FILES
        )
    ]
    read = (entry for batch in cluster.map(task, items, "SCADA") for entry in batch)
    new = dict(zip(by_name(sources.folder, survey.pending), read, strict=True))
    superseded, shrunk = _amend_changed(survey.changed, new)
    kept = survey.kept | {survey.settings: survey.kept.get(survey.settings, {}) | shrunk}
    kept = {settings: own for settings, own in kept.items() if own}
    gone = sorted([*survey.gone, *superseded])
    # Where files overlap the last counts, and one that has gone gives way to any that is there.
    entries = survey.known | new | superseded
    entries = {name: entries[name] for name in (*gone, *sorted(entries.keys() - set(gone)))}
    files = file_table((n, *e["seen"], 0, 0, e["notes"], e["fault"]) for n, e in entries.items())
    if strict:
        refuse_faults(files)

    names = turbine_names(sources, entries.values())
    by_turbine = _tables_by_turbine(names, entries)
    if not by_turbine:
        raise InputError(f"No SCADA file could be used. {''.join(files['fault'][:1])}")
    require_known(sources.leaders, by_turbine, f"{sources.job_url}: leaders: SCADA has no turbine")

    def finish() -> tuple[pd.DataFrame, list[Finding]]:
        earlier, every = survey.stored[0], (*survey.stored[0].values(), *entries.values())
        extents = {table: own["extent"] for own in every for table in own["tables"].values()}
        tables = by_turbine, _tables_by_turbine(names, earlier)
        entry = {
            "settings": survey.settings,
            "day_first": survey.day_first,
            "patterns": list(survey.patterns),
            "turbines": grid_turbines(store, cluster, *tables, extents, scada.stamp),
        }
        publish_scada(store, entry, entries, kept, survey.stored)
        left_out = scada_left_out(entries, kept, entry, partial(turbine_names, sources))
        unused = unused_findings(entries, names)
        return files, [*file_findings(files, gone, None), *unused, *left_out_findings(left_out)]

    return finish


def _amend_changed(changed: Entries, new: Entries) -> tuple[Entries, Entries]:
    """Amend the new entries of changed files. Gives the old that still count, and those to keep."""
    superseded, shrunk = {}, {}
    for name, old in changed.items():
        lost = new[name].pop("lost")
        if not old["extent"]:
            continue
        if not new[name]["extent"]:  # It has become unreadable, and keeps what it gave.
            new[name] |= {"tables": old["tables"], "extent": old["extent"]}
            continue
        (start, last), (old_start, old_last) = new[name]["extent"], old["extent"]
        if start > old_start and last > old_last:  # An export that rolls on under one name.
            superseded[earlier_name(name, old_last)] = old | {"notes": "", "fault": ""}
        elif lost:
            note = shrunk_note(name, old_start, old_last, f"values in {lost:,} rows")
            shrunk[earlier_version(name, *old["seen"])] = old | {
                "notes": note,
                "fault": "",
                "successor": new[name]["seen"],
            }
    return superseded, shrunk


def _read_exports(
    scada: Scada,
    job_folder: str,
    store_url: str,
    batch: list[tuple[FileInfo, dict[str, Any] | None]],
) -> list[dict[str, Any]]:
    """Parse files into a stored table for each turbine in each, and compare each with its past."""
    read = [_parsed(scada, file, relative(job_folder, file.url)) for file, _ in batch]
    saved = save_exports(store_url, [parts for _, parts in read])
    for (entry, parts), tables, (_, old) in zip(read, saved, batch, strict=True):
        entry["tables"] = tables
        if old:
            pairs = old["tables"].items() if entry["extent"] else ()
            differing = {label: table for label, table in pairs if table != tables.get(label)}
            was = load_export_rows(store_url, differing.values())
            entry["lost"] = sum(_lost_rows(was[t], parts.get(own)) for own, t in differing.items())
    return [entry for entry, _ in read]


def _parsed(scada: Scada, file: FileInfo, name: str) -> tuple[dict[str, Any], dict[str, Rows]]:
    """A file's entry, as yet without its tables, and each turbine's rows."""
    read_log, parts, extent = ReadLog(), {}, []
    try:
        parts = file_rows(file.url, name, scada, read_log)
    except SettingError:
        raise
    except InputError as error:
        fault = str(error)
    else:
        fault = "".join(read_log.faults[:1])
        times = np.concatenate([np.empty(0, np.int64), *(own["time_ns"] for own in parts.values())])
        if len(times := times[plausible(times)]):
            extent = [int(times.min()), int(times.max())]
        if (unnamed := parts.pop("", None)) and not np.isnan(unnamed["wind_speed"]).all():
            note = f"{name}: {length(unnamed):,} rows name no turbine and were left out."
            read_log.notes.append(note)
    notes = "\n".join([*read_log.faults, *read_log.notes][:5])
    seen = [file.size, file.version]
    return {"seen": seen, "tables": {}, "extent": extent, "notes": notes, "fault": fault}, parts


def _lost_rows(old: Rows, new: Rows | None) -> int:
    """The stamps at which a stored table has a value and its successor has none."""
    if new and list(old) == list(new):  # Most have only grown, or been copied.
        same = (np.array_equal(old[c], new[c][: length(old)], equal_nan=True) for c in old)
        if all(same):
            return 0
    was = pd.DataFrame(old)
    return lost_rows(was, was[:0] if new is None else pd.DataFrame(new))


def turbine_names(sources: Sources, entries: Iterable[dict[str, Any]]) -> dict[str, str]:
    """The turbine that each label of the entries' tables stands for, or "" if for none."""
    labels = Counter(label for entry in entries for label in entry["tables"])
    in_job = [*sources.leaders, *sources.aliases.values()]
    names = label_names(labels, sources)
    # Exports differ in the case of a name; the job's spelling, or else the commonest, stands.
    by_count = sorted(sorted(labels, reverse=True), key=labels.__getitem__)
    spelling = {name.casefold(): name for name in (*by_count, *in_job)}
    turbines = {label: sources.turbine(names[label]) for label in labels}
    return {label: spelling.get(name.casefold(), name) for label, name in turbines.items()}


def _tables_by_turbine(names: dict[str, str], entries: Entries) -> Tables:
    """Each turbine's stored tables, in the order of their files."""
    by_turbine = defaultdict(list)
    for entry in entries.values():
        for label, table in entry["tables"].items():
            by_turbine[names.get(label, "")].append(table)
    return {name: own for name, own in sorted(by_turbine.items()) if name}
