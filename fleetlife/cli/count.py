"""fleetlife count: one channel of one file, streamed."""

import os
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, some_of, suggest
from fleetlife.fatigue.cycles import count_cycles, require_positive
from fleetlife.locations import resolve
from fleetlife.readers.opening import open_tables
from fleetlife.readers.series import channel_rows, long_blocks, long_form, one_series
from fleetlife.readers.table import Table, is_counter
from fleetlife.readers.time.columns import TimeReader, time_columns
from fleetlife.runtime.journal import log
from fleetlife.settings.reading import Reading

_ANY_START = datetime(2001, 1, 1)


@dataclass
class Count:
    """The keys of --json. `samples` leaves out the `missing` ones."""

    channel: str
    unit: str
    samples: int
    missing: int
    cycles: float
    equivalent_load: float
    slope: float
    n_eq: float


def count_file(file: str, channel: str | None, slope: float, n_eq: float, decimal: Any) -> Count:
    require_positive(slope=slope, n_eq=n_eq)
    if decimal not in (None, ".", ","):
        raise InputError(f"--decimal must be '.' or ',', not {decimal!r}.")
    result = Count("", "", 0, 0, 0.0, 0.0, slope, n_eq)
    residue: Floats = np.empty(0)
    loads = []
    for values in _blocks(file, channel, Reading(decimal=decimal), result):
        closed = count_cycles(np.concatenate([residue, values]), residue="dropped")
        residue = closed.residue
        loads.append(closed.equivalent_load(slope, n_eq))
        result.cycles += float(closed.count.sum())
    if not result.samples:
        raise InputError(f"{file}: {result.channel} holds no values. Name another --channel.")
    halves = count_cycles(residue)
    result.cycles += float(halves.count.sum())
    loads.append(halves.equivalent_load(slope, n_eq))
    if largest := max(loads):
        result.equivalent_load = largest * sum((x / largest) ** slope for x in loads) ** (1 / slope)
    return result


def _blocks(file: str, channel: str | None, reading: Reading, result: Count) -> Iterator[Floats]:
    first_missing = 0
    for table in open_tables(resolve(os.getcwd(), file), reading, file):
        for values in _channel_values(table, channel, reading, result):
            missing = np.isnan(values)
            if missing.any() and not first_missing:
                first_missing = result.samples + int(missing.argmax()) + 1
            result.missing += int(missing.sum())
            result.samples += int((~missing).sum())
            yield values[~missing]
        if table.faults:
            raise InputError(table.faults[0])
        for note in dict.fromkeys(table.notes):
            log.warning("%s", note)
    if result.missing and result.samples:
        log.warning(
            "%s: %s has %d missing samples (blank, NaN or a marker such as -9999), the first in "
            "data row %d. Counting joined across the gaps, so cycles within them are lost.",
            *(file, result.channel, result.missing, first_missing),
        )


def _channel_values(
    table: Table, channel: str | None, reading: Reading, result: Count
) -> Iterator[Floats]:
    """The channel's samples in the order of the rows, or in that of time if those are shuffled."""
    form = long_form(table) if channel and not table.find(channel) else None
    column = (channel if form else table.require(channel)) if channel else _only_channel(table)
    result.channel, result.unit = column, table.unit_of(column)

    def blocks(times: TimeReader | None) -> Generator[tuple[Any, Floats], None, None]:
        numbers, labels = (times.numbers, times.labels) if times else ((), ())
        if not form:
            for block in one_series(table, list(dict.fromkeys([column, *numbers])), labels):
                yield times and times.read(block)[0], block.numbers[column]
            return
        seen: set[str] = set()
        units = set()
        for block in long_blocks(table, form, numbers, labels):
            time_ns = times.read(block)[0] if times else np.zeros(len(block))
            for _, result.unit, rows in channel_rows(table, form, block, [column], seen):
                units.add(result.unit)
                yield time_ns[rows], block.numbers[form.value][rows]
        if len(units) > 1:
            raise InputError(f"{table.name}: {column} changes its unit. Split the file there.")
        if not units:
            names = [*table.columns, *sorted(seen)]
            raise InputError(f"{table.name}: no column {column!r}. {suggest(column, names)}")

    def stamped() -> Generator[tuple[Any, Floats], None, None]:
        return blocks(TimeReader(table, time_columns(table), reading, _ANY_START))

    falling, faults = 0.0, list(table.faults)
    if time_columns(table):
        # Counting needs no time, so stamps that cannot be read are no fault here.
        with suppress(InputError), closing(stamped()) as first:
            steps = np.diff(next(first, [np.empty(0)])[0])
            falling = np.count_nonzero(steps < 0) / max(len(steps), 50)
        table.faults[:] = faults
    if not 0.1 < falling < 0.9:
        yield from (values for _, values in blocks(None))
        return
    time_ns, values = map(np.concatenate, zip(*stamped(), strict=True))
    yield values[np.argsort(time_ns, kind="stable")]


def _only_channel(table: Table) -> str:
    numeric = [column for column, kind in table.columns.items() if kind == "number"]
    channels = [c for c in numeric if c not in time_columns(table) and not is_counter(c)]
    if len(channels or numeric) == 1:
        return (channels or numeric)[0]
    raise InputError(
        f"{table.name}: name a channel with --channel. It has {some_of(table.columns, 30)}."
    )
