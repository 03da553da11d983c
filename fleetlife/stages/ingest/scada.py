"""SCADA files into the store: each file is parsed once, then all are put on the 10-minute grid."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from fleetlife.errors import InputError, require_known
from fleetlife.findings import Finding
from fleetlife.hashing import digest
from fleetlife.locations import FileInfo, at_once, relative
from fleetlife.readers.listing import list_files
from fleetlife.readers.table import SettingError
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.samples import lost_rows
from fleetlife.settings.scada import Scada
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.findings import file_findings
from fleetlife.stages.ingest.gridding import grid_turbines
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
from fleetlife.store.exports import Entries, load_export, load_exports, publish_scada, save_export
from fleetlife.store.index import file_table
from fleetlife.store.manifest import Store
from fleetlife.store.scada import recorded_quantities
from fleetlife.windows import plausible

_READING_KEYS = {"timezone", "day_first", "decimal", "encoding", "missing_values", "columns"}


@dataclass(frozen=True)
class ScadaSurvey:
    """`known` are the entries of files that need no reading, some of which may be `gone`.

    `changed` are the old entries of those `pending` files that were read before. `kept` are
    the entries of files that do not count, by the settings that they were read with; the newly
    `withdrawn` are among them, and so many are `returning` from them.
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


def survey_scada(sources: Sources, store: Store) -> ScadaSurvey:
    """Compare the SCADA files with the store, and try one if their settings are new."""
    assert sources.scada
    settings = digest(
        sources.scada.model_dump(mode="json", include=_READING_KEYS, exclude_unset=True),
        sources.scada.quantities,
    )
    entry = store.manifest.get("scada") or {}
    known, kept = load_exports(store.url, entry)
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
    return ScadaSurvey(
        settings, day_first, unchanged, pending, gone, changed, withdrawn, len(back), kept, patterns
    )


def ingest_scada(
    sources: Sources, store: Store, cluster: Cluster, survey: ScadaSurvey, *, strict: bool
) -> tuple[pd.DataFrame, list[Finding]]:
    """Bring the stored SCADA up to date, and give its table of files and the findings on them."""
    assert sources.scada
    scada = sources.scada
    if scada.day_first is None:
        scada = scada.model_copy(update={"day_first": survey.day_first})
    task = partial(_read_export, scada, sources.folder, store.url)
    pending = by_name(sources.folder, survey.pending)
    items = [(file, survey.changed.get(name)) for name, file in pending.items()]
    new = dict(zip(pending, cluster.map(task, items, "SCADA"), strict=True))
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

    by_turbine = _tables_by_turbine(sources, entries)
    if not by_turbine:
        raise InputError(f"No SCADA file could be used. {''.join(files['fault'][:1])}")
    require_known(sources.leaders, by_turbine, f"{sources.job_url}: leaders: SCADA has no turbine")
    entry = {
        "settings": survey.settings,
        "day_first": survey.day_first,
        "patterns": list(survey.patterns),
        "turbines": grid_turbines(store, cluster, by_turbine, scada.stamp),
    }
    publish_scada(store, entry, entries, kept)
    left_out = scada_left_out(entries, kept, entry, partial(turbine_names, sources))
    unused = unused_findings(entries, turbine_names(sources, entries.values()))
    return files, [*file_findings(files, gone, None), *unused, *left_out_findings(left_out)]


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


def _read_export(
    scada: Scada, job_folder: str, store_url: str, item: tuple[FileInfo, dict[str, Any] | None]
) -> dict[str, Any]:
    """Parse a file into one stored table for each turbine in it, and compare it with its past."""
    file, old = item
    read_log, name = ReadLog(), relative(job_folder, file.url)
    parts, extent = {}, []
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
                parts[str(turbine)] = own.drop(columns="turbine")
            elif own["wind_speed"].notna().any():
                note = f"{name}: {len(own):,} rows name no turbine and were left out."
                read_log.notes.append(note)
    notes = "\n".join([*read_log.faults, *read_log.notes][:5])
    seen = [file.size, file.version]
    tables = save_export(store_url, parts)
    entry: dict[str, Any] = {
        "seen": seen,
        "tables": tables,
        "extent": extent,
        "notes": notes,
        "fault": fault,
    }
    if old:
        differing = [
            pair for pair in old["tables"].items() if pair not in tables.items() and extent
        ]
        entry["lost"] = sum(
            at_once(
                store_url,
                (partial(_lost_rows, store_url, table, parts.get(own)) for own, table in differing),
            )
        )
    return entry


def _lost_rows(store_url: str, table: str, new: pd.DataFrame | None) -> int:
    """The stamps at which a stored table has a value and its successor has none."""
    old = load_export(store_url, table)
    return lost_rows(old, old[:0] if new is None else new)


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


def _tables_by_turbine(sources: Sources, entries: Entries) -> dict[str, list[str]]:
    """Each turbine's stored tables, in the order of their files."""
    names, by_turbine = turbine_names(sources, entries.values()), defaultdict(list)
    for entry in entries.values():
        for label, table in entry["tables"].items():
            by_turbine[names[label]].append(table)
    return {name: own for name, own in sorted(by_turbine.items()) if name}
