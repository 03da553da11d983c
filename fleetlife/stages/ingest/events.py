"""A turbine event log: when each stop and each curtailment began and ended."""

import re

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, some_of
from fleetlife.findings import finding
from fleetlife.locations import relative
from fleetlife.readers.listing import list_files
from fleetlife.readers.opening import open_tables
from fleetlife.readers.scada_columns import long_column
from fleetlife.readers.table import Table, plain_name, tidy_label, without_unit
from fleetlife.readers.time.columns import TimeReader
from fleetlife.runtime.journal import Journal
from fleetlife.settings.scada import Events
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.findings import note_finding
from fleetlife.windows import NO_TIME

_USUAL = {
    "start": r"(time(stamp)?|date(time)?|event)?(start|begin|from|on)(time|date)?|time(stamp)?",
    "end": r"(time(stamp)?|date(time)?|event)?(end|stop|to|off)(time|date)?",
    "status": r"status|(event)?(type|category|class)|event",
}
COLUMNS = ["turbine", "start_ns", "end_ns", "kind"]


def load_events(sources: Sources, journal: Journal) -> pd.DataFrame:
    """Rows of kind stop or curtailment. An event without an end lasts no time."""
    if not (sources.scada and (events := sources.scada.events)):
        return pd.DataFrame(columns=COLUMNS)
    frames: list[pd.DataFrame] = []
    for file in list_files(sources, events.files, "scada.events.files", required=True):
        for table in open_tables(file.url, events, relative(sources.folder, file.url)):
            frames += _rows(table, events)
            journal.report(note_finding("damaged-records", text) for text in table.faults)
            journal.report(note_finding("file-repaired", text) for text in table.notes)
    rows = pd.concat(frames, ignore_index=True)
    kinds = dict.fromkeys(map(plain_name, events.curtailment), "curtailment")
    kinds |= dict.fromkeys(map(plain_name, events.stop), "stop")
    statuses = {status: plain_name(status) for status in rows["status"].unique()}
    rows["kind"] = rows["status"].map(statuses).map(kinds)
    if rows["kind"].isna().all():
        raise InputError(
            f"{sources.job_url}: scada.events: no event has a status listed under stop or "
            f"curtailment. The log has {some_of(map(repr, statuses), 10)}."
        )
    unlisted = {status: plain for status, plain in statuses.items() if plain not in kinds}
    if alike := [repr(s) for s, plain in unlisted.items() if any(kind in plain for kind in kinds)]:
        text = (
            f"Events with the status {some_of(alike)} were ignored. If they are stops or "
            "curtailment, damage may be too low: list them under scada.events.stop or curtailment."
        )
        journal.report([finding("events-ignored", text)])
    rows = rows[rows["kind"].notna() & (rows["start_ns"] != NO_TIME)]
    return rows.assign(end_ns=np.maximum(rows["end_ns"], rows["start_ns"]))[COLUMNS]


def _column(table: Table, events: Events, key: str) -> str | None:
    if given := getattr(events.columns, key):
        return table.require(given)
    usual = (c for c in table.columns if re.fullmatch(_USUAL[key], plain_name(without_unit(c))))
    return next(usual, None)


def _rows(table: Table, events: Events) -> list[pd.DataFrame]:
    start, end, status = (_column(table, events, key) for key in _USUAL)
    given = events.columns.turbine
    turbine = table.require(given) if given else long_column(table, "turbine", None)
    for key, found in (("start", start), ("turbine", turbine or table.attrs.get("turbine"))):
        if not found:
            raise InputError(
                f"{table.name}: found no {key} column. Name it as scada.events.columns.{key}."
            )
    assert start
    times = [TimeReader(table, [column], events, regular=False) for column in (start, end or start)]
    numbers = list(dict.fromkeys(column for reader in times for column in reader.numbers))
    named = [column for column in (turbine, status) if column]
    labels = list(dict.fromkeys([*times[0].labels, *times[1].labels, *named]))
    frames = []
    for block in table.read(numbers, labels):
        text = {c: [tidy_label(cell) for cell in block.labels[c].to_pylist()] for c in named}
        start_ns = times[0].read(block)[0]
        times[1].day_first = times[0].day_first
        columns = {
            "turbine": text[turbine] if turbine else table.attrs["turbine"],
            "start_ns": start_ns,
            "end_ns": times[1].read(block)[0],
            "status": text[status] if status else events.stop[0],
        }
        frames.append(pd.DataFrame(columns))
    return frames
