"""Tables and blocks from typed columns: pyarrow arrays, and the named arrays of binary formats."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.readers.table import Block, Kind, SettingError, Table, row_slices
from fleetlife.readers.text.numbers import column_kind, decimal_marks, parse_numbers

MOST_ROWS = 10**11
_WIDEST_MATRIX = 1000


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
    if pa.types.is_float64(values.type):
        return np.asarray(values.to_numpy(zero_copy_only=False))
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


@dataclass(frozen=True)
class Vector:
    """A column whose rows `take` gives as a pyarrow array. Its first rows show a `kind` of None."""

    rows: int
    take: Callable[[slice], Any]
    unit: str = ""
    kind: Kind | None = None


def split_matrix(name: str, data: Any) -> dict[str, tuple[int, Callable[[slice], Any]]]:
    """The columns of a vector, matrix or record array: each one's length and a reader.

    Time runs along a matrix's longer side, and its columns are name(1), name(2) and so on.
    """
    shape: list[int] = list(data.shape or ())
    if len(shape) == 1 and data.dtype.names:
        return {f: (shape[0], partial(_field, data, f)) for f in data.dtype.names}
    if len(shape) == 1:
        return {name: (shape[0], data.__getitem__)}
    if len(shape) != 2 or min(shape) > _WIDEST_MATRIX:
        return {}
    names = [name] if min(shape) == 1 else [f"{name}({i + 1})" for i in range(min(shape))]
    return {label: (max(shape), partial(_column, data, i)) for i, label in enumerate(names)}


def _field(data: Any, field: str, rows: slice) -> Any:
    return data[rows][field]


def _column(data: Any, index: int, rows: slice) -> Any:
    return data[rows, index] if data.shape[0] >= data.shape[1] else data[index, rows]


def vector_table(name: str, format: str, vectors: dict[str, Vector]) -> Table:
    """A table of the vectors that hold more than one value."""
    vectors = {column: vector for column, vector in vectors.items() if vector.rows > 1}
    if not vectors:
        raise InputError(f"{name}: holds no series of values. Check that it is a data file.")
    if max(vector.rows for vector in vectors.values()) > MOST_ROWS:
        raise InputError(f"{name}: claims over {MOST_ROWS:,} rows, the limit. Split the file.")

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        wanted = {column: vectors[column] for column in (*numbers, *labels)}
        if len(lengths := Counter(vector.rows for vector in wanted.values())) > 1:
            sizes = ", ".join(f"{column} has {vector.rows:,}" for column, vector in wanted.items())
            raise SettingError(
                f"{name}: the columns differ in length ({sizes}). Name ones that match."
            )
        for rows in row_slices(next(iter(lengths)), len(wanted), small_first=True):
            columns = {column: vector.take(rows) for column, vector in wanted.items()}
            yield typed_block(columns, numbers, labels, name)

    kinds = {c: v.kind or kind_of(v.take(slice(0, min(20, v.rows)))) for c, v in vectors.items()}
    units = {column: vector.unit for column, vector in vectors.items()}
    ragged = len({vector.rows for vector in vectors.values()}) > 1
    return Table(name, format, kinds, read, units, ragged=ragged)
