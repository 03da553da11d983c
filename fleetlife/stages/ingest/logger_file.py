"""One logger file as pieces of signal on the sample grid."""

from collections.abc import Generator, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.readers.opening import open_tables
from fleetlife.readers.series import one_series
from fleetlife.readers.table import SettingError, Table
from fleetlife.readers.time.columns import TimeReader, time_columns
from fleetlife.readers.time.file_names import start_in_name
from fleetlife.readers.time.zones import by_order
from fleetlife.settings.leaders import Leader
from fleetlife.signals.units import declared_unit
from fleetlife.stages.ingest.clock import Clock, Placed, first_slot_from, is_coarse, slot_time_ns
from fleetlife.windows import NO_TIME, WINDOW_S, Times, stamp

Readings = dict[str, Floats]
_LEAST_BLOCK_ROWS = 20_000
_SPARSEST = 1000  # Grid places for each row, beyond which a file is no continuous record.


@dataclass(frozen=True)
class Piece:
    """Consecutive samples of some channels, NaN where the file has none."""

    samples_per_window: int
    first_slot: int
    readings: Readings

    def __len__(self) -> int:
        return len(next(iter(self.readings.values())))

    @property
    def start_ns(self) -> int:
        return slot_time_ns(self.first_slot, self.samples_per_window)

    @property
    def stop_ns(self) -> int:
        return slot_time_ns(self.first_slot + len(self), self.samples_per_window)

    def between(self, first_slot: int, stop_slot: int) -> "Piece":
        first, stop = (max(slot - self.first_slot, 0) for slot in (first_slot, stop_slot))
        part = {channel: values[first:stop] for channel, values in self.readings.items()}
        return Piece(self.samples_per_window, self.first_slot + first, part)


@dataclass
class ReadLog:
    """What reading a file found: repairs, damaged records, its channels and its order of dates."""

    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    channels: set[str] = field(default_factory=set)
    day_first: bool | None = None


def file_pieces(
    url: str, name: str, leader: Leader, read_log: ReadLog
) -> Generator[Piece, None, None]:
    """Stream a file. It may hold any of the leader's channels, but must hold one."""
    found = False
    with closing(open_tables(url, leader, name)) as tables:
        for table in tables:
            for piece in _table_pieces(table, leader, read_log):
                found = True
                yield piece
            read_log.notes += table.notes
            read_log.faults += table.faults
    if not found:
        why = " ".join(read_log.notes) or "Check that it holds records."
        raise InputError(f"{name}: no record with a usable time. {why}")


def _table_pieces(table: Table, leader: Leader, read_log: ReadLog) -> Iterator[Piece]:
    columns = {name: column for name in leader.channels if (column := table.find(name))}
    if not columns:
        try:
            table.require(leader.channels[0])
        except SettingError as error:  # One such file among many is merely set aside.
            raise InputError(str(error)) from None
    read_log.channels |= set(columns)
    _compare_units(table, columns, leader)
    start = leader.start or start_in_name(table.name, leader.time_in_name)
    times = TimeReader(table, time_columns(table, leader.time), leader, start)
    given = round(leader.rate_hz * WINDOW_S) if leader.rate_hz else None
    if not times.columns:
        yield from _untimed_pieces(table, columns, times, given)
        return
    clock = Clock(table.name, given)
    for time_ns, readings in _blocks(table, columns, times):
        read_log.day_first = times.day_first
        for placed in clock.place(time_ns):
            if given and abs(placed.samples_per_window / given - 1) > 0.01:
                table.notes.append(
                    f"{table.name}: its stamps give {placed.samples_per_window / WINDOW_S:g} Hz, "
                    f"not rate_hz of {leader.rate_hz:g}. The stamps were believed."
                )
            yield from _gridded(placed, readings, clock)
    table.notes.extend(_clock_notes(clock))


def _compare_units(table: Table, columns: Mapping[str, str], leader: Leader) -> None:
    for channel, unit in leader.units.items():
        declared = declared_unit(table.unit_of(columns[channel])) if channel in columns else None
        if declared and declared != unit:
            table.notes.append(
                f"{table.name}: {channel} is in {declared} by the file, but in {unit} by the job. "
                "The job's unit was used; correct it if the file is right."
            )


def _untimed_pieces(
    table: Table, columns: Mapping[str, str], times: TimeReader, samples: int | None
) -> Iterator[Piece]:
    if not samples:
        raise SettingError(
            f"{table.name}: found no time column. Name it with time, or give rate_hz and a start."
        )
    slot = first_slot_from(times.start_ns(), samples)
    for block in one_series(table, list(dict.fromkeys(columns.values())), []):
        yield Piece(samples, slot, {name: block.numbers[c] for name, c in columns.items()})
        slot += len(block)


def _blocks(
    table: Table, columns: Mapping[str, str], times: TimeReader
) -> Iterator[tuple[Times, Readings]]:
    """UTC stamps and readings, in blocks long enough to show a rate.

    Rows that share a stamp stay together, as do the rows of a repeated hour.
    """
    buffered: list[NDArray[Any]] = []
    previous_ns = None

    def resolved(parts: list[NDArray[Any]]) -> tuple[Times, Readings]:
        earlier, later, *values = parts
        return by_order(earlier, later, previous_ns), dict(zip(columns, values, strict=True))

    numbers = list(dict.fromkeys([*columns.values(), *times.numbers]))
    for block in one_series(table, numbers, times.labels):
        parts: list[NDArray[Any]] = [*times.read(block)]
        parts += [block.numbers[column] for column in columns.values()]
        if buffered:
            parts = [np.concatenate(pair) for pair in zip(buffered, parts, strict=True)]
        cut = _safe_cut(parts[0], parts[1])
        buffered = [part[cut:] for part in parts] if cut < len(parts[0]) else []
        if cut:
            time_ns, readings = resolved([part[:cut] for part in parts])
            previous_ns = int(time_ns[-1])
            yield time_ns, readings
    if buffered:
        yield resolved(buffered)


def _safe_cut(earlier: Times, later: Times) -> int:
    if len(earlier) > 200 * _LEAST_BLOCK_ROWS:
        return len(earlier)
    if len(earlier) < _LEAST_BLOCK_ROWS or earlier[-1] != later[-1]:
        return 0
    if earlier[-1] != NO_TIME and is_coarse(earlier):
        return len(earlier) - int(np.argmax(earlier[::-1] != earlier[-1]))
    return len(earlier)


def _gridded(placed: Placed, readings: Readings, clock: Clock) -> Iterator[Piece]:
    samples, slots = placed.samples_per_window, placed.slots
    chosen = {channel: values[placed.rows] for channel, values in readings.items()}
    if isinstance(slots, range):
        yield Piece(samples, slots.start, chosen)
        return
    if (np.diff(slots) <= 0).any():
        order = np.argsort(slots, kind="stable")
        slots, chosen = slots[order], {channel: v[order] for channel, v in chosen.items()}
        again = np.flatnonzero(np.diff(slots) == 0)
        differ = again[np.any([np.abs(v[again] - v[again + 1]) > 0 for v in chosen.values()], 0)]
        if len(differ):
            clock.collisions += len(differ)
            clock.collision_ns = clock.collision_ns or slot_time_ns(slots[differ[0]], samples)
    # Cut at gaps and at windows' ends, so that no piece is mostly empty or very long.
    cuts = (np.diff(slots) > 1000) | (np.diff(slots // 2**20) != 0)
    edges = [0, *(np.flatnonzero(cuts) + 1), len(slots)]
    if len(np.unique(slots // samples)) * samples > max(_SPARSEST * len(slots), 20 * samples):
        raise InputError(
            f"{clock.name}: its rows are scattered over far more time than they fill at "
            f"{samples / WINDOW_S:g} Hz. Check the time column."
        )
    for first, stop in pairwise(edges):
        places = slots[first:stop] - slots[first]
        piece = {}
        for channel, values in chosen.items():
            piece[channel] = np.full(places[-1] + 1, np.nan)
            known = ~np.isnan(values[first:stop])
            piece[channel][places[known]] = values[first:stop][known]
        yield Piece(samples, int(slots[first]), piece)


def _clock_notes(clock: Clock) -> Iterator[str]:
    if clock.first_bad_row:
        yield (
            f"{clock.name}, from data row {clock.first_bad_row}: stamps are missing, far from "
            f"their neighbours or lost in a clock change. {clock.repaired:,} were set from the "
            f"rows around them, and {clock.dropped:,} rows were left out."
        )
    if clock.collision_ns:
        yield (
            f"{clock.name}, from {stamp(clock.collision_ns)}: {clock.collisions:,} rows "
            "fall on times already taken by other readings, as when a clock gains or is set "
            "back. The later row was kept. If the logger keeps local time, set timezone."
        )
