"""A turbine's rows from one SCADA file, as plain arrays: a DataFrame for each costs too much."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.windows import Times

Rows = dict[str, NDArray[Any]]  # `time_ns`, and a column of floats for each quantity.


def length(rows: Rows) -> int:
    return len(rows["time_ns"])


def arrays_of(frame: Any) -> Rows:
    return {name: column.to_numpy() for name, column in frame.items()}


def column_types(parts: Iterable[Rows]) -> dict[str, np.dtype[Any]]:
    """Every column that some part has, in the order in which they first appear."""
    some = {name: column for part in parts for name, column in part.items()}
    return {name: column.dtype for name, column in some.items()}


def with_columns(rows: Rows, types: dict[str, np.dtype[Any]]) -> Rows:
    """Just these columns, blank where the rows lack them."""
    return {
        name: rows[name] if name in rows else np.full(length(rows), np.nan, dtype)
        for name, dtype in types.items()
    }


def stacked(parts: Sequence[Rows]) -> Rows:
    """The parts one after another."""
    if len(parts) == 1:
        return parts[0]
    types = column_types(parts)
    whole = [part if len(part) == len(types) else with_columns(part, types) for part in parts]
    return {name: np.concatenate([part[name] for part in whole]) for name in types}


def part_numbers(parts: Sequence[Rows]) -> Times:
    """For each of the stacked rows, the number of its part."""
    return np.repeat(np.arange(len(parts)), np.array(list(map(length, parts)), int))


def between(rows: Rows, first: int, stop: int) -> Rows:
    return {name: column[first:stop] for name, column in rows.items()}
