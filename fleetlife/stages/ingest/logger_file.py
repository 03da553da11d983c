"""One logger file as pieces of signal on the sample grid."""

import posixpath
import re
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import islice, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, suggest
from fleetlife.locations import list_names, parent
from fleetlife.readers.opening import open_tables
from fleetlife.readers.series import (
    OtherTurbinesError,
    channel_rows,
    long_blocks,
    long_form,
    of_turbine,
    one_series,
)
from fleetlife.readers.table import SettingError, Table
from fleetlife.readers.time.columns import TimeReader, time_columns
from fleetlife.readers.time.file_names import file_start
from fleetlife.readers.time.zones import by_order
from fleetlife.settings.leaders import Leader
from fleetlife.settings.sources import TurbineNames
from fleetlife.stages.ingest.clock import Clock, Placed, first_slot_from, is_coarse, slot_time_ns
from fleetlife.stages.ingest.file_units import Converter
from fleetlife.windows import NO_TIME, WINDOW_S, Times, stamp

Readings = dict[str, Floats]
Channels = tuple[str, ...]
Rows = list[
    NDArray[Any]
]  # The earlier and later reading of each stamp, then each channel's values.
# As Spark, Dask, pyarrow, DuckDB and Hive name the parts of one table.
PART = re.compile(r"(part[-._]?\d|data_\d+\.|\d{4,6}_\d+($|\.)).*")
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
    """What reading a file found: repairs, damaged records, its channels and its order of dates.

    A `long` file has a row for each channel, so that one may begin late in it, or in another file.
    The file has `declared` the unit of some channels, which were put in the job's.
    """

    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    channels: set[str] = field(default_factory=set)
    day_first: bool | None = None
    long: bool = False
    rows: int = 0
    declared: set[str] = field(default_factory=set)

    def note_absent(self, name: str, leader: Leader) -> None:
        if not self.long and (absent := set(leader.channels) - self.channels):
            self.notes.append(f"{name}: has no column {', '.join(sorted(absent))}.")


class OtherChannelsError(InputError):
    """A file holds only other channels or turbines, or is an empty part. It is no fault."""


def file_pieces(
    url: str,
    name: str,
    leader: Leader,
    read_log: ReadLog,
    turbine: TurbineNames | None = None,
    *,
    brief: bool = False,
) -> Generator[Piece, None, None]:
    """Stream a file. It may hold any of the leader's channels, but must hold one.

    Of a table of several turbines, the rows of `turbine` are taken. `brief` is for a first look.
    """

    def log(table: Table, units: Converter) -> None:
        read_log.notes += [*units.notes, *table.notes]
        read_log.faults += table.faults
        read_log.declared |= units.declared

    found = False
    elsewhere: OtherTurbinesError | None = None
    neighbour = cache(partial(_neighbour_stamps, url, leader, turbine))
    with closing(open_tables(url, leader, name, brief=brief)) as tables:
        for table in tables:
            units = Converter(table.name, leader)
            try:
                own = of_turbine(table, turbine)
                for piece in _pieces(own, leader, units, read_log, neighbour):
                    found = True
                    yield piece
            except OtherTurbinesError as other:
                elsewhere = other
            except GeneratorExit:  # A reader that stops early is still told of what it has read.
                log(table, units)
                raise
            log(table, units)
    if elsewhere and not found:
        raise (OtherChannelsError if elsewhere.known else InputError)(str(elsewhere))
    if not found:
        why = " ".join(read_log.notes) or "Check that it holds records."
        empty_part = PART.fullmatch(posixpath.basename(url)) and not read_log.rows
        error = OtherChannelsError if empty_part and not read_log.faults else InputError
        raise error(f"{name}: no record with a usable time. {why}")


def _pieces(
    table: Table, leader: Leader, units: Converter, read_log: ReadLog, neighbour: Any
) -> Iterator[Piece]:
    times = _time_reader(table, leader)
    given = round(leader.rate_hz * WINDOW_S) if leader.rate_hz else None
    given = 1 if leader.has_dels else given
    blocks = _rows(table, leader, times, units, read_log)
    if not times.columns:
        yield from _untimed_pieces(table, blocks, times, given)
        return
    series: dict[Channels, _Series] = {}

    def on_grid(own: _Series, rows: Rows | None) -> Iterator[Piece]:
        for time_ns, readings in own.add(rows):
            read_log.day_first = times.day_first
            for placed in own.clock.place(time_ns):
                if leader.rate_hz and given and abs(placed.samples_per_window / given - 1) > 0.01:
                    table.notes.append(
                        f"{table.name}: its stamps give {placed.samples_per_window / WINDOW_S:g} "
                        f"Hz, not rate_hz of {leader.rate_hz:g}. The stamps were believed."
                    )
                yield from _gridded(placed, readings, own.clock)

    def stamps_of(channels: Channels) -> Times:
        return np.asarray(neighbour().get(channels, np.empty(0, np.int64)))

    for channels, rows in blocks:
        read_log.rows += len(rows[0])
        if channels not in series:
            clock = Clock(table.name, given, leader.has_dels, partial(stamps_of, channels))
            series[channels] = _Series(channels, clock)
        yield from on_grid(series[channels], rows)
    for own in series.values():
        yield from on_grid(own, None)
        table.notes.extend(_clock_notes(own.clock))


def _time_reader(table: Table, leader: Leader) -> TimeReader:
    start = leader.start or file_start(table, leader.time_in_name)
    try:
        return TimeReader(table, time_columns(table, leader.time), leader, start)
    except SettingError:
        if not (any(map(table.find, leader.channels)) or long_form(table)):
            raise _no_channel(table, leader) from None
        raise


def _no_channel(table: Table, leader: Leader) -> InputError:
    """No SettingError, since one such file among many is merely set aside."""
    hint = table.attrs.get("hint") or suggest(leader.channels[0], table.columns)
    return InputError(f"{table.name}: no column {leader.channels[0]!r}. {hint}")


def _rows(
    table: Table, leader: Leader, times: TimeReader, units: Converter, read_log: ReadLog
) -> Iterator[tuple[Channels, Rows]]:
    """Blocks of the channels that share their stamps: all of a wide table, or one of a long one."""

    def in_unit(values: Floats, factor: float) -> Floats:
        return values if factor == 1 else values * factor

    if columns := {name: column for name in leader.channels if (column := table.find(name))}:
        read_log.channels |= set(columns)
        factors = [(c, units.factor(name, table.unit_of(c))) for name, c in columns.items()]
        numbers = list(dict.fromkeys([*columns.values(), *times.numbers]))
        for block in one_series(table, numbers, times.labels):
            stamps = times.read(block) if times.columns else ()
            yield tuple(columns), [*stamps, *(in_unit(block.numbers[c], f) for c, f in factors)]
        return
    if not times.columns or not (form := long_form(table)):
        raise _no_channel(table, leader)
    seen: set[str] = set()
    found = False
    for block in long_blocks(table, form, times.numbers, times.labels):
        earlier, later = times.read(block)
        for channel, unit, rows in list(channel_rows(table, form, block, leader.channels, seen)):
            found = read_log.long = True
            read_log.channels.add(channel)
            values = in_unit(block.numbers[form.value][rows], units.factor(channel, unit))
            yield (channel,), [earlier[rows], later[rows], values]
    if not found and not form.sure:
        raise _no_channel(table, leader)
    if not found:
        raise OtherChannelsError(
            f"{table.name}: no column {leader.channels[0]!r}, nor rows of it by the column "
            f"{form.keys[0]!r}. {suggest(leader.channels[0], sorted(seen))}"
        )


def _neighbour_stamps(
    url: str, leader: Leader, turbine: TurbineNames | None
) -> dict[Channels, Times]:
    """The first stamps of the next part of the same table, or of the one before the last."""
    folder, name = parent(url), posixpath.basename(url)
    if not PART.fullmatch(name):
        return {}
    parts = sorted(own for own in list_names(folder) if PART.fullmatch(own) and own != name)
    for other in [own for own in parts if own > name][:1] or parts[-1:]:
        opened = open_tables(f"{folder}/{other}", leader, other, brief=True)
        with suppress(InputError), closing(opened) as tables:
            table = of_turbine(next(tables), turbine)
            times, read_log = _time_reader(table, leader), ReadLog()
            blocks = _rows(table, leader, times, Converter(other, leader), read_log)
            first = list(islice(blocks, bool(times.columns)))
            first += islice(blocks, len(leader.channels) - 1 if read_log.long else 0)
            return {channels: rows[0] for channels, rows in reversed(first)}
    return {}


def _untimed_pieces(
    table: Table, blocks: Iterator[tuple[Channels, Rows]], times: TimeReader, samples: int | None
) -> Iterator[Piece]:
    slot = None
    for channels, values in blocks:
        if not samples:
            raise SettingError(
                f"{table.name}: found no time column. Name it with time, or give rate_hz and a "
                "start."
            )
        slot = first_slot_from(times.start_ns(), samples) if slot is None else slot
        yield Piece(samples, slot, dict(zip(channels, values, strict=True)))
        slot += len(values[0])


@dataclass
class _Series:
    """Gathers rows into blocks long enough to show a rate, with UTC stamps.

    Rows that share a stamp stay together, as do the rows of a repeated hour.
    """

    channels: Channels
    clock: Clock
    buffered: Rows = field(default_factory=list)
    previous_ns: int | None = None

    def add(self, rows: Rows | None) -> Iterator[tuple[Times, Readings]]:
        """The block that these rows complete, if they do. None says that there are no more."""
        parts = rows or self.buffered
        if rows and self.buffered:
            parts = [np.concatenate(pair) for pair in zip(self.buffered, rows, strict=True)]
        if not parts:
            return
        cut = _safe_cut(parts[0], parts[1]) if rows else len(parts[0])
        self.buffered = [part[cut:] for part in parts] if cut < len(parts[0]) else []
        if cut:
            earlier, later, *values = (part[:cut] for part in parts)
            time_ns = by_order(earlier, later, self.previous_ns)
            self.previous_ns = int(time_ns[-1])
            yield time_ns, dict(zip(self.channels, values, strict=True))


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
