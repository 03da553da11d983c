"""Tables made of named arrays, as array formats hold them."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import kind_of, typed_block
from fleetlife.readers.table import Block, SettingError, Table, row_slices

MOST_ROWS = 10**11
_WIDEST_MATRIX = 1000


@dataclass(frozen=True)
class Vector:
    """A column whose rows `take` gives as a pyarrow array."""

    rows: int
    take: Callable[[slice], Any]
    unit: str = ""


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
        for rows in row_slices(next(iter(lengths)), len(wanted)):
            columns = {column: vector.take(rows) for column, vector in wanted.items()}
            yield typed_block(columns, numbers, labels, name)

    kinds = {column: kind_of(v.take(slice(0, min(20, v.rows)))) for column, v in vectors.items()}
    units = {column: vector.unit for column, vector in vectors.items()}
    ragged = len({vector.rows for vector in vectors.values()}) > 1
    return Table(name, format, kinds, read, units, ragged=ragged)
