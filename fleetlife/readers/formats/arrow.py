"""Typed pyarrow columns as blocks."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.readers.table import Block, Kind
from fleetlife.readers.text.numbers import column_kind, decimal_marks, parse_numbers


def is_text(column: Any) -> bool:
    return bool(pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def plain(column: Any) -> Any:
    """A column without its dictionary encoding."""
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def kind_of(first_rows: Any) -> Kind:
    """The kind of a column, by its type or, for text, by its first cells."""
    column = plain(first_rows)
    if is_text(column):
        return column_kind(cell or "" for cell in column[:100].to_pylist())
    tests: dict[Kind, Any] = {
        "time": [pa.types.is_timestamp],
        "date": [pa.types.is_date],
        "clock": [pa.types.is_time],
        "empty": [pa.types.is_null],
        "number": [
            *(pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal),
            *(pa.types.is_boolean, pa.types.is_duration),
        ],
    }
    return next((k for k, checks in tests.items() if any(c(column.type) for c in checks)), "text")


def typed_block(
    columns: Mapping[str, Any], numbers: Sequence[str], labels: Sequence[str], name: str
) -> Block:
    return Block(
        {column: _numbers(plain(columns[column]), column, name) for column in numbers},
        {column: columns[column] for column in labels},
    )


def _numbers(values: Any, column: str, name: str) -> Floats:
    if is_text(values):
        first = (cell for cell in values[:1000].to_pylist() if cell)
        parsed, bad = parse_numbers(values, "," if decimal_marks(first) == {","} else ".")
        if bad.any():
            cell = values[int(bad.argmax())].as_py()
            raise InputError(f"{name}: {cell[:40]!r} in {column} is not a number. Correct it.")
        return parsed
    if kind_of(values) not in ("number", "empty"):
        raise InputError(f"{name}: {column} holds {values.type}, not numbers. Name another column.")
    if pa.types.is_duration(values.type):
        values = pc.divide(pc.cast(pc.cast(values, pa.duration("ns")), pa.int64()), 1e9)
    floats = pc.cast(values, pa.float64(), safe=False)
    return np.asarray(floats.to_numpy(zero_copy_only=False))
