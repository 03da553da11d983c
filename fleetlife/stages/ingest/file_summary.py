"""The format, columns, times and rate of a data file, for `inspect` and `init`."""

from collections.abc import Generator
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from fleetlife.errors import InputError
from fleetlife.readers.opening import open_tables
from fleetlife.readers.series import channel_rows, long_form
from fleetlife.readers.table import SettingError, Table
from fleetlife.readers.time.columns import TimeReader, time_columns
from fleetlife.readers.time.file_names import file_start
from fleetlife.settings.reading import Reading
from fleetlife.stages.ingest.clock import samples_per_window, thinned_grid
from fleetlife.windows import WINDOW_S, plausible, stamp

# Stands in for the start of a file that counts time from its own beginning.
_ANY_START = datetime(2001, 1, 1)


@dataclass
class Column:
    name: str
    kind: str
    unit: str
    minimum: float | None = None
    maximum: float | None = None
    missing: int | None = None


@dataclass
class Description:
    """`start` and `end` are None if the file has no absolute time.

    `channels` are those of a table with a row for each time and channel, with their units.
    """

    name: str
    format: str
    time: tuple[str, ...]
    columns: list[Column]
    rows: int = 0
    start: str | None = None
    end: str | None = None
    rate_hz: float | None = None
    notes: list[str] = field(default_factory=list)
    channels: dict[str, str] = field(default_factory=dict)


def describe(
    url: str, name: str, reading: Reading, *, whole: bool = True
) -> Generator[tuple[Table, Description], None, None]:
    """Each table in a file, from all of its rows or just from the first block."""
    for table in open_tables(url, reading, name):
        try:
            yield table, _described(table, reading, list(table.columns), whole)
        except InputError as fault:
            if not isinstance(fault, SettingError) and "elapsed" not in table.attrs:
                raise
            # Columns that cannot be read together, such as those of different rates.
            numeric = (column for column, kind in table.columns.items() if kind == "number")
            parts, refused = [], []
            for column in numeric:
                try:
                    parts.append(_described(table, reading, [column], whole))
                except InputError as error:
                    refused.append(str(error))
            if not parts:
                raise
            longest = max(parts, key=lambda part: part.rows)
            longest.columns = [column for part in parts for column in part.columns]
            longest.notes += refused or [
                "The columns differ in length or rate; the figures are the longest's."
            ]
            yield table, longest


def _described(table: Table, reading: Reading, names: list[str], whole: bool) -> Description:
    columns = {name: Column(name, table.columns[name], table.unit_of(name)) for name in names}
    result = Description(table.name, table.format, time_columns(table), list(columns.values()))
    start = file_start(table) if "start" in table.attrs else None
    reader = TimeReader(table, result.time, reading, start or _ANY_START)
    numbers = [name for name, column in columns.items() if column.kind == "number"]
    wanted = list(dict.fromkeys([*numbers, *reader.numbers])), list(reader.labels)
    form = long_form(table) if result.time else None
    form = form if form and form.sure and form.value in numbers else None
    keys = [*form.keys, *filter(None, [form.unit])] if form else []
    wanted[1].extend(key for key in keys if key not in (*wanted[0], *wanted[1]))
    times, extent = reader if result.time else None, []
    blocks = table.read(*wanted) if any(wanted) else table.read([], names[:1])
    for block in blocks:
        result.rows += len(block)
        for name in numbers:
            _include(columns[name], block.numbers[name])
        try:
            time_ns = times.read(block)[0] if times else np.empty(0, np.int64)
        except InputError as error:
            result.notes.append(str(error))
            times, time_ns = None, np.empty(0, np.int64)
        own = time_ns
        for channel, unit, rows in channel_rows(table, form, block, None, set()) if form else ():
            result.channels[channel] = unit
            own = time_ns[rows] if len(time_ns) else own
        if len(time_ns := time_ns[plausible(time_ns)]):
            extent += [int(time_ns.min()), int(time_ns.max())]
            result.rate_hz = result.rate_hz or _rate_hz(own[plausible(own)])
        if not whole:
            break
    if extent and not stamp(extent[0]).startswith(f"{_ANY_START:%Y-%m-%d}"):
        result.start, result.end = stamp(min(extent)), stamp(max(extent))
    result.notes += [*table.faults, *table.notes]
    return result


def _rate_hz(time_ns: np.ndarray) -> float | None:
    distinct = np.unique(time_ns)
    # In a long table of 10-minute data, equal stamps belong to different turbines.
    if len(distinct) > 1 and (step_ns := np.median(np.diff(distinct))) >= 60e9:
        return float(1e9 / step_ns)
    samples = thinned_grid(distinct) or samples_per_window(np.sort(time_ns))
    return samples / WINDOW_S if samples else None


def _include(column: Column, values: np.ndarray) -> None:
    known = values[~np.isnan(values)]
    column.missing = (column.missing or 0) + len(values) - len(known)
    if len(known):
        ends = [float(known.min()), float(known.max())]
        ends += [end for end in (column.minimum, column.maximum) if end is not None]
        column.minimum, column.maximum = min(ends), max(ends)
