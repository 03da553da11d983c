"""HBM catman's binary files: a header for each channel, then one whole channel after another."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import Vector
from fleetlife.readers.formats.binary import (
    Header,
    Timing,
    even_timing,
    ole_ns,
    refusal,
    stored,
    times_from,
    waveform_table,
)
from fleetlife.readers.source import Source
from fleetlife.readers.table import Table, distinct
from fleetlife.settings.reading import Reading

_VERSIONS = (5011, 5012)
_STORAGE_BYTE, _STEPS = 140, 32_767
_TYPES = {0: "<f8", 1: "<f4", 2: "<u2"}
_OVERFLOW = -1e6  # What catman stores for a sensor that is out of range or not connected.
_TIME_NAME = re.compile(r"(?i)time|zeit|temps")


@dataclass(frozen=True)
class _Channel:
    name: str
    unit: str
    rows: int
    dtype: str
    start_days: float
    step_s: float


def matches(head: bytes) -> bool:
    return int.from_bytes(head[:2], "little") in _VERSIONS and b"\0" in head[2:6]


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    file, name = source.seekable(), source.name
    header = Header(file, name)
    _, place = header.numbers("HI")
    for _ in range(33):  # A comment, and 32 texts held in reserve.
        header.text()
    count, _ = header.numbers("HI")
    header.take(4 * count + 4)
    channels = [_channel(header) for _ in range(count)]
    named = dict(zip(distinct([channel.name for channel in channels]), channels, strict=True))
    size, vectors, notes = file.seek(0, 2), {}, set()
    coarse = {}
    for column, channel in named.items():
        width, factor, least = np.dtype(channel.dtype).itemsize, 1.0, 0.0
        if width == 2 and channel.rows:
            if place + 16 <= size:
                file.seek(place)
                least, greatest = header.numbers("dd")
                factor = (greatest - least) / _STEPS
                if least == _OVERFLOW < greatest:
                    coarse[column] = factor
            place += 16
        if (rows := min(channel.rows, max(0, size - place) // width)) < channel.rows:
            notes.add(f"{name}: the file is cut short; whole records were kept.")
        take = partial(stored, file, place, channel.dtype, width)
        vectors[column] = Vector(rows, partial(_readings, take, factor, least), channel.unit)
        place += channel.rows * width
    for column, step in coarse.items():
        message = (
            f"{name}: {column} overflowed, and its 16 bits then hold only steps of {step:.3g}. "
            "Export it with 4 or 8 bytes."
        )
        vectors[column] = replace(refusal(message, InputError), rows=vectors[column].rows)
    clocks = {c: own for c, own in named.items() if own.unit == "s" and _TIME_NAME.match(c)}
    timings = {}
    for column, channel in named.items():
        # A time channel comes before the channels of its rate.
        before = [c for c in clocks if list(named).index(c) <= list(named).index(column)][::-1]
        alike = (c for c in (*before, *clocks) if vectors[c].rows == channel.rows)
        if channel.rows > 1 and (timing := _timing(channel, vectors.get(next(alike, "")), name)):
            timings[column] = timing
    yield waveform_table(name, "HBM catman", vectors, timings, sorted(notes))


def _readings(take: Any, factor: float, least: float, rows: slice) -> Any:
    with np.errstate(all="ignore"):
        values = take(rows).astype(np.float64) * factor + least
    return pa.array(values, mask=values == _OVERFLOW)


def _channel(header: Header) -> _Channel:
    _, rows = header.numbers("HI")
    name, unit, _ = header.text(), header.text(), header.text()
    form, _, saved_days, extended_bytes = header.numbers("HHdI")
    extended = header.take(extended_bytes).ljust(_STORAGE_BYTE + 1, b"\0")
    start_days, step_ms = struct.unpack_from("<dd", extended)
    *_, scale_points = header.numbers("3B")
    header.take(8 * scale_points + 2)
    header.text()
    header.take(*header.numbers("I"))
    if form or extended[_STORAGE_BYTE] not in _TYPES:
        raise InputError(
            f"{header.name}: {name[:40]!r} is not stored as numbers, so the channels after it "
            "cannot be found. Export the file without it."
        )
    dtype = _TYPES[extended[_STORAGE_BYTE]]
    return _Channel(name, unit, rows, dtype, start_days or saved_days, step_ms / 1000)


def _timing(channel: _Channel, clock: Vector | None, name: str) -> Timing | None:
    """Even steps, which are exact, unless the time channel shows that storage paused."""
    start_ns = ole_ns(channel.start_days) if 30_000 < channel.start_days < 70_000 else None
    if clock is None:
        return even_timing(start_ns, channel.step_s, name) if channel.step_s else None
    first, last = (clock.take(slice(row, row + 1))[0].as_py() or 0 for row in (0, clock.rows - 1))
    step_s = channel.step_s
    if step_s > 0 and abs(last - first - (clock.rows - 1) * step_s) < step_s + 1e-6 * abs(last):
        return even_timing(start_ns and start_ns + round(first * 1e9), step_s, name)
    return id(clock), lambda rows: times_from(start_ns, clock.take(rows).to_numpy(False))
