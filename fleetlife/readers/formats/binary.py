"""What the decoders of loggers' binary formats share: headers, stored series, and even time."""

import struct
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import Vector, vector_table
from fleetlife.readers.table import Block, SettingError, Table

TIME = "waveform_time"
_OLE_DAY_OF_1970 = 25_569
_READ_BYTES = 1 << 24

# Equal keys mean equal times; the function gives those of some rows.
Timing = tuple[Hashable, Callable[[slice], Any]]


@dataclass
class Header:
    """Reads a header field by field. `order` is struct's mark for the byte order."""

    file: BinaryIO
    name: str
    order: str = "<"

    def take(self, count: int) -> bytes:
        if not 0 <= count <= _READ_BYTES or len(data := self.file.read(count)) < count:
            raise InputError(f"{self.name}: the header is cut short or garbled. Fetch it again.")
        return data

    def numbers(self, codes: str) -> tuple[Any, ...]:
        return struct.unpack(self.order + codes, self.take(struct.calcsize(self.order + codes)))

    def text(self) -> str:
        """Text after its length in two bytes."""
        return logger_text(self.take(*self.numbers("H")))


def logger_text(data: bytes) -> str:
    data = data.partition(b"\0")[0]
    try:
        return data.decode().strip()
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace").strip()


def stored(file: BinaryIO, start: int, dtype: str, stride: int, rows: slice) -> NDArray[Any]:
    """Some of the values that lie `stride` bytes apart from `start` on."""
    parts, step, size = [], max(1, _READ_BYTES // stride), np.dtype(dtype).itemsize
    for first in range(rows.start, rows.stop, step):
        count = min(step, rows.stop - first)
        file.seek(start + first * stride)
        data = file.read((count - 1) * stride + size)
        parts.append(np.ndarray(count, dtype, data, strides=(stride,)).astype(dtype.lstrip("<>")))
    return np.concatenate(parts)


def scaled(take: Callable[[slice], Any], factor: float, offset: float, rows: slice) -> Any:
    with np.errstate(all="ignore"):
        return pa.array(take(rows).astype(np.float64) * factor + offset)


def ole_ns(days: float) -> int:
    """Days since 30 December 1899 as nanoseconds since 1970. float64 holds them to about 1 µs."""
    return round((days - _OLE_DAY_OF_1970) * 86_400e5) * 10**4


def times_from(start_ns: int | None, seconds: NDArray[Any], zone: str | None = None) -> Any:
    """Stamps so many seconds after a start, or the seconds themselves if there is none."""
    if start_ns is None:
        return pa.array(seconds)
    unset = ~(np.abs(seconds + start_ns / 1e9) < 4e9) | ~(np.abs(seconds) < 9e9)
    seconds = np.where(unset, 0, seconds)
    whole = seconds.astype(np.int64)
    since_ns = whole * 10**9 + np.rint((seconds - whole) * 1e9).astype(np.int64)
    return pa.array(start_ns + since_ns, pa.timestamp("ns", zone), mask=unset)


def even_timing(start_ns: int | None, step_s: float, name: str) -> Timing:
    if not 1e-9 <= step_s <= 1e7 or abs(start_ns or 0) > 4e18:
        raise InputError(f"{name}: its start or its time step cannot be right. Fetch it again.")
    return (start_ns, f"{step_s:.6e}"), lambda rows: times_from(
        start_ns, np.arange(rows.start, rows.stop) * step_s
    )


def refusal(message: str, error: type[InputError] = SettingError) -> Vector:
    """A channel that is listed, but cannot be read. The file's other channels still can."""
    return Vector(2, partial(_refuse, error(message)), kind="number")


def _refuse(error: InputError, rows: slice) -> Any:
    raise error


def waveform_table(
    name: str,
    format: str,
    vectors: dict[str, Vector],
    timings: Mapping[str, Timing],
    notes: Sequence[str] = (),
) -> Table:
    """A table of channels that each have their own time, made for those that are asked for.

    `notes` say that the file is cut short, which leaves more of some channels than of others.
    """
    table = vector_table(name, format, vectors)
    table.notes.extend(notes)
    if not (timed := [column for column in table.columns if column in timings]):
        return table

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        for column in numbers:
            if column in vectors and column not in timed:
                vectors[column].take(slice(0, 1))
        chosen = [column for column in numbers if column in timed] or timed[:1]
        if TIME in (*numbers, *labels) and len({timings[column][0] for column in chosen}) > 1:
            raise SettingError(
                f"{name}: {', '.join(chosen)} differ in start or rate. Name ones that match."
            )
        rows = min(vectors[column].rows for column in chosen)
        own = {c: replace(vectors[c], rows=rows) for c in chosen}
        own[TIME] = Vector(rows, timings[chosen[0]][1], "s")
        if not notes:
            own |= {column: vectors[column] for column in chosen}
        return vector_table(name, format, own).read(numbers, labels)

    dated = pa.types.is_timestamp(timings[timed[0]][1](slice(0, 1)).type)
    return replace(
        table,
        columns={TIME: "time" if dated else "number", **table.columns},
        units={**table.units, TIME: "" if dated else "s"},
        attrs={"elapsed": "yes"},
        read=read,
    )
