"""A table's time: which columns hold it, and reading them block by block."""

import re
from collections.abc import Sequence
from datetime import datetime, tzinfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import plain
from fleetlife.readers.formats.binary import TIME
from fleetlife.readers.table import Block, SettingError, Table, is_time_name, plain_name
from fleetlife.readers.time.file_names import date_in_name
from fleetlife.readers.time.stamps import (
    Stamps,
    number_scale,
    number_stamps,
    text_stamps,
    typed_stamps,
)
from fleetlife.readers.time.zones import both_readings
from fleetlife.settings.fields import time_zone
from fleetlife.settings.reading import Reading
from fleetlife.windows import NO_TIME, Times

_RELATIVE_NS = {
    **dict.fromkeys(["ms", "msec", "millisecond"], 1e6),
    **dict.fromkeys(["us", "μs", "usec", "μsec", "microsecond"], 1e3),
    **dict.fromkeys(["ns", "nsec", "nanosecond"], 1.0),
    **dict.fromkeys(["min", "minute"], 6e10),
    **dict.fromkeys(["h", "hr", "hour"], 3.6e12),
    **dict.fromkeys(["d", "day"], 8.64e13),
}


_UTC_OFFSET = re.compile(r"(?i)(?<![a-z])(utc|gmt)( ?[+-] ?\d\d?(:?\d\d)?)?(?![a-z])")
_ZONE_NAME = re.compile(r"[A-Z]{2,3}T|ME?S?Z|[A-Z][a-z]{3,}/[A-Z]\w+")


def time_columns(table: Table, given: Sequence[str] | None = None) -> tuple[str, ...]:
    """The stamp, or the date and the time of day; nothing if the table has no time."""
    if given:
        first, *clock = map(table.require, given)
        rest = [f"{first} (time of day)", *clock, f"{first} (suffix)"]
        return first, *(column for column in rest if column in table.columns)

    def of_kind(kind: str) -> list[str]:
        found = [column for column, own in table.columns.items() if own == kind]
        return sorted(found, key=lambda column: not is_time_name(column))

    if (dates := of_kind("date")) and (clocks := of_kind("clock")):
        # Where spaces divide the cells, AM, PM or a zone is a column of its own.
        suffix = f"{dates[0]} (suffix)"
        return dates[0], clocks[0], *([suffix] if suffix in table.columns else [])
    named = [column for column in of_kind("number") if is_time_name(column)]
    return tuple([*of_kind("time"), *named, *of_kind("clock"), *dates][:1])


class TimeReader:
    """Reads a table's stamps. `start` places time that only counts from the file's beginning.

    Rows that are not `regular`, such as events, have no step that could tell days from seconds.
    """

    def __init__(
        self,
        table: Table,
        columns: Sequence[str],
        reading: Reading,
        start: datetime | None = None,
        *,
        regular: bool = True,
    ) -> None:
        self.table, self.columns, self.start = table, tuple(columns), start
        self.day_first, self.regular = reading.day_first, regular
        self.zone = _zone(table, columns, reading)
        self.rows = 0
        self.unreadable = 0
        numeric = len(columns) == 1 and table.columns[columns[0]] == "number"
        self.numbers = self.columns if numeric else ()
        self.labels = () if numeric else self.columns
        self._scale: str | None = None
        self._origin: float | None = None
        self._clock_ns = 0
        self._offset_ns: int | None = None
        self._year_first: bool | None = None

    def read(self, block: Block) -> tuple[Times, Times]:
        """The earlier and later UTC reading of each row's stamp; see `zones.both_readings`."""
        stamps = self._from_numbers(block) if self.numbers else self._from_labels(block)
        if stamps.unreadable:
            self._report(stamps)
        self.rows += len(block)
        if np.all(stamps.zoned):
            return stamps.time_ns, stamps.time_ns
        if "elapsed" in self.table.attrs and self.columns[0] == TIME:
            return self._from_first(stamps.time_ns)
        earlier, later = both_readings(stamps.time_ns, self.zone)
        self._note_cf_zone(stamps.time_ns, earlier)
        if np.any(stamps.zoned):
            earlier, later = (np.where(stamps.zoned, stamps.time_ns, t) for t in (earlier, later))
        return earlier, later

    def _from_first(self, wall_ns: Times) -> tuple[Times, Times]:
        """Stamps counted on from a start do not follow a clock change, so keep its offset."""
        if self._offset_ns is None:
            first = pd.Timestamp(
                int(wall_ns.max(initial=0) if wall_ns[0] == NO_TIME else wall_ns[0])
            )
            self.start = first = first.floor("us")
            self._offset_ns = first.value - self.start_ns()
        utc = np.where(wall_ns == NO_TIME, NO_TIME, wall_ns - self._offset_ns)
        return utc, utc

    def _note_cf_zone(self, written_ns: Times, utc_ns: Times) -> None:
        note = (
            f"{self.table.name}: CF time without a zone is UTC, but the job says {self.zone}. The "
            "job's was used; take timezone out of it unless the file holds local time."
        )
        if "cf_time" in self.table.attrs and note not in self.table.notes:
            self.table.notes.extend([note] if (written_ns != utc_ns).any() else [])

    def start_ns(self) -> int:
        """The UTC start of a table without absolute time."""
        if self.start is None:
            raise SettingError(
                f"{self.table.name}: the file has no absolute time. Give the leader a start (for "
                "one file), or time_in_name, such as '%Y-%m-%d_%H', if the names hold it."
            )
        start = pd.Timestamp(self.start)
        placed = start if start.tz else start.tz_localize(self.zone, "NaT", "NaT")
        if pd.isna(placed):
            raise InputError(f"{self.table.name}: its start, {start}, falls in a clock change.")
        return int(placed.as_unit("ns").value)

    def _from_numbers(self, block: Block) -> Stamps:
        values, unit = block.numbers[self.columns[0]], self.table.unit_of(self.columns[0])
        if self._origin is None and np.isfinite(values).any():
            self._scale = number_scale(values[:10_000], unit, self.regular)
            self._origin = float(values[np.isfinite(values)][0])
        if self._scale:
            return number_stamps(values, self._scale, self.table.name)
        step_ns = _relative_step_ns(self.columns[0], unit)
        since = np.clip(values - (self._origin or 0), -1e18 / step_ns, 1e18 / step_ns) * step_ns
        time_ns = self.start_ns() + np.rint(np.nan_to_num(since)).astype(np.int64)
        return Stamps(np.where(np.isnan(since), NO_TIME, time_ns), True)

    def _from_labels(self, block: Block) -> Stamps:
        first, *clock = (plain(block.labels[column]) for column in self.columns)
        if self.table.columns[self.columns[0]] == "clock":
            return self._from_clock(first)
        if not clock and (pa.types.is_timestamp(first.type) or pa.types.is_date(first.type)):
            return typed_stamps(first)
        if clock and pa.types.is_timestamp(first.type):
            first = pc.cast(first, pa.date32())
        cells = [pc.cast(part, pa.string()) for part in (first, *clock)]
        if clock:
            cells = [pc.binary_join_element_wise(*map(pc.utf8_trim_whitespace, cells), " ")]
        name = self.table.name
        stamps = text_stamps(cells[0], self.day_first, name, self._year_first, date_in_name(name))
        self.day_first = stamps.day_first if stamps.day_first is not None else self.day_first
        self._year_first = stamps.year_first
        return stamps

    def _from_clock(self, cells: pa.Array) -> Stamps:
        """Times of day alone, on the date of the start; a step back means a new day."""
        self.start = self.start or date_in_name(self.table.name)
        self.start_ns()
        assert self.start is not None
        dated = pc.binary_join_element_wise(f"{self.start:%Y-%m-%d}", cells.cast(pa.string()), " ")
        stamps = text_stamps(dated, None, self.table.name)
        time_ns, day_ns = stamps.time_ns.copy(), 86_400 * 10**9
        known = time_ns != NO_TIME
        if known.any():
            times = time_ns[known]
            behind = -np.diff(times, prepend=self._clock_ns or times[0])
            time_ns[known] += np.cumsum((behind + day_ns // 2) // day_ns) * day_ns
            self._clock_ns = int(time_ns[known][-1])
        return Stamps(time_ns, stamps.zoned, None, stamps.unreadable)

    def _report(self, stamps: Stamps) -> None:
        assert stamps.unreadable is not None
        index, cell = stamps.unreadable
        fault = (
            f"{self.table.name}, data row {self.rows + index + 1}: {cell!r} in "
            f"{self.columns[0]} is not a time"
        )
        self.unreadable += int(np.count_nonzero(stamps.time_ns == NO_TIME))
        if self.unreadable > max(1, 0.05 * (self.rows + len(stamps.time_ns))):
            raise InputError(f"{fault}. Write stamps as 2024-03-31 14:50:00, or check day_first.")
        self.table.faults.append(f"{fault}. Correct it.")


def _relative_step_ns(column: str, unit: str) -> float:
    """What one step of time since the start is, by its unit or its name's end; else a second."""
    suffix = re.search(r"(?:time|^t)(msec|ms|us|ns|min)$|[_ ](msec|ms|us|ns|min)$", column.lower())
    word = plain_name(unit) or (suffix[1] or suffix[2] if suffix else "")
    return _RELATIVE_NS.get(word) or _RELATIVE_NS.get(word.removesuffix("s"), 1e9)


def _declared_zone(table: Table, columns: Sequence[str]) -> str | None:
    """From the time column's name or unit, or else from a line above the header."""
    for column in columns:
        unit = table.unit_of(column)
        if found := _UTC_OFFSET.search(f"{column} {unit}"):
            return found[0].upper().replace(" ", "")
        if _ZONE_NAME.fullmatch(unit):
            return unit
    return table.attrs.get("timezone")


def _zone(table: Table, columns: Sequence[str], reading: Reading) -> tzinfo:
    """The job's zone if it gives one, else the zone that the file declares, else UTC."""
    if (declared := _declared_zone(table, columns)) is None:
        return time_zone(reading.timezone)
    try:
        # An abbreviation such as CET does not say whether the clock follows summer time.
        zone = None if re.fullmatch(r"(?!GMT)[A-Z]{2,3}T", declared) else time_zone(declared)
    except ValueError:
        zone = None
    if "timezone" not in reading.model_fields_set:
        if zone is None:
            raise SettingError(
                f"{table.name}: declares the time zone {declared!r}, which is not clear. Set "
                "timezone to a name such as Europe/Paris, or to +01:00 for a fixed offset."
            )
        return zone
    if zone and zone != time_zone(reading.timezone):
        table.notes.append(
            f"{table.name}: declares the time zone {declared}, but the job says "
            f"{reading.timezone}. The job's was used."
        )
    return time_zone(reading.timezone)
