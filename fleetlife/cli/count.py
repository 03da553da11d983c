"""fleetlife count: one channel of one file, streamed."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, some_of
from fleetlife.fatigue.cycles import count_cycles, require_positive
from fleetlife.locations import resolve
from fleetlife.readers.opening import open_tables
from fleetlife.readers.series import one_series
from fleetlife.readers.table import Table, is_counter
from fleetlife.readers.time.columns import time_columns
from fleetlife.runtime.journal import log
from fleetlife.settings.reading import Reading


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
        column = result.channel = table.require(channel) if channel else _only_channel(table)
        result.unit = table.unit_of(column)
        for block in one_series(table, [column], []):
            missing = np.isnan(block.numbers[column])
            if missing.any() and not first_missing:
                first_missing = result.samples + int(missing.argmax()) + 1
            result.missing += int(missing.sum())
            result.samples += int((~missing).sum())
            yield block.numbers[column][~missing]
        if table.faults:
            raise InputError(table.faults[0])
        for note in table.notes:
            log.warning("%s", note)
    if result.missing and result.samples:
        log.warning(
            "%s: %s has %d missing samples (blank, NaN or a marker such as -9999), the first in "
            "data row %d. Counting joined across the gaps, so cycles within them are lost.",
            *(file, result.channel, result.missing, first_missing),
        )


def _only_channel(table: Table) -> str:
    numeric = [column for column, kind in table.columns.items() if kind == "number"]
    channels = [c for c in numeric if c not in time_columns(table) and not is_counter(c)]
    if len(channels or numeric) == 1:
        return (channels or numeric)[0]
    raise InputError(
        f"{table.name}: name a channel with --channel. It has {some_of(table.columns, 30)}."
    )
