"""OpenFAST's binary output. Its text output is ordinary delimited text."""

from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.readers.source import Source
from fleetlife.readers.table import MOST_COLUMNS, Block, Table, distinct, row_slices
from fleetlife.readers.unknown import is_binary, unknown_format
from fleetlife.settings.reading import Reading

_PACKED_TIME, _FLOATS, _NAME_LENGTH = 1, 3, 4
_LONGEST_TEXT = 100_000


def matches(head: bytes) -> bool:
    """The format has no signature, but its first numbers are small and it has a column of time."""
    if len(head) < 32 or head[0] not in range(1, 5) or head[1]:
        return False
    channels, rows = np.frombuffer(head, "<i4", 2, 4 if head[0] == _NAME_LENGTH else 2)
    if not (0 < channels <= MOST_COLUMNS and rows > 0):
        return False
    # Where the head reaches that far, the description must be of a likely length, and text.
    at = 26 + 2 * (head[0] == _NAME_LENGTH) + (0 if head[0] == _FLOATS else 8 * int(channels))
    length = int.from_bytes(head[at : at + 4], "little")
    return length <= _LONGEST_TEXT and not is_binary(head[at + 4 : at + 24 + length])


def _numbers(file: BinaryIO, dtype: str, count: int) -> NDArray[Any]:
    return np.frombuffer(file.read(np.dtype(dtype).itemsize * count), dtype, count)


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    file, name = source.seekable(), source.name
    (form,) = _numbers(file, "<i2", 1).tolist()
    (width,) = _numbers(file, "<i2", 1).tolist() if form == _NAME_LENGTH else (10,)
    channels, rows = _numbers(file, "<i4", 2).tolist()
    first, second = _numbers(file, "<f8", 2).tolist()
    unscaled = np.array([np.ones(channels), np.zeros(channels)])
    scale, offset = (
        unscaled if form == _FLOATS else _numbers(file, "<f4", 2 * channels).reshape(2, -1)
    )
    (described,) = _numbers(file, "<i4", 1).tolist()
    if not (
        0 <= described <= _LONGEST_TEXT and 0 < width <= 200 and np.isfinite([first, second]).all()
    ):
        raise unknown_format(source)
    file.read(described)
    names, units = (
        [text.decode("latin-1").strip() for text in _numbers(file, f"S{width}", channels + 1)]
        for _ in range(2)
    )
    names = distinct(names)
    times_at, dtype = file.tell(), "<f8" if form == _FLOATS else "<i2"
    values_at = times_at + (4 * rows if form == _PACKED_TIME else 0)
    row_bytes = np.dtype(dtype).itemsize * channels
    whole = min(rows, max(file.seek(0, 2) - values_at, 0) // row_bytes)
    notes = []
    if whole < rows:
        notes.append(f"{name}, row {whole + 1}: the file is cut short; whole rows were kept.")

    def column(label: str, part: slice, packed: NDArray[Any]) -> Floats:
        if place := names.index(label):
            return np.asarray(
                (packed[:, place - 1] - np.float64(offset[place - 1]))
                / np.float64(scale[place - 1])
            )
        if form != _PACKED_TIME:
            return np.asarray(first + second * np.arange(part.start, part.stop))
        file.seek(times_at + 4 * part.start)
        return np.asarray((_numbers(file, "<i4", len(packed)) - second) / first)

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        for part in row_slices(whole, channels):
            file.seek(values_at + part.start * row_bytes)
            packed = _numbers(file, dtype, (part.stop - part.start) * channels).reshape(
                -1, channels
            )
            with np.errstate(all="ignore"):
                block = Block({label: column(label, part, packed) for label in numbers}, {})
            yield block

    unit_of = {label: unit.strip("()") for label, unit in zip(names, units, strict=True)}
    yield Table(name, "OpenFAST binary", dict.fromkeys(names, "number"), read, unit_of, notes=notes)
