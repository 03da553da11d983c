"""imc's format 2 (.raw and .dat): keys such as |CN,version,length,fields; and then the samples."""

import re
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from typing import Any, BinaryIO

import numpy as np

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import Vector
from fleetlife.readers.formats.binary import (
    Timing,
    even_timing,
    logger_text,
    refusal,
    scaled,
    stored,
    waveform_table,
)
from fleetlife.readers.source import Source
from fleetlife.readers.table import Table, distinct
from fleetlife.settings.reading import Reading

_KEY = re.compile(rb"\s*\|([CN][A-Za-z]), *(\d{1,3}), *(\d{1,20}),")
_TYPES = {1: "u1", 2: "i1", 3: "<u2", 4: "<i2", 5: "<u4", 6: "<i4", 7: "<f4", 8: "<f8"}
_SECONDS = {"s": 1.0, "": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0}
_LONGEST_KEY_BYTES = 1 << 20

Keys = dict[str, bytes]


def matches(head: bytes) -> bool:
    return head.startswith(b"|CF,")


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    file, name = source.seekable(), source.name
    components, buffers, samples = _keys(file, name)
    components = [keys for keys in components if "CN" in keys]
    size = file.seek(0, 2)
    vectors, timings, notes = {}, {}, set()
    names = distinct([_text(keys["CN"], 3) for keys in components])
    for column, keys in zip(names, components, strict=True):
        reference, width, number_type, _, _, skip, run, gap = map(int, keys["CP"].split(b",")[:8])
        own = buffers.get(reference, [])
        plain = keys["CG"].split(b",")[0].strip() == b"1" and len(own) == 1
        if not plain or number_type not in _TYPES or (gap and run != 1):
            vectors[column] = refusal(
                f"{name}: {column} is digital, complex, XY or stored in events, which is not read. "
                "Export it as an equidistant channel."
            )
            continue
        index, offset, length, first, filled = map(int, own[0][1:6])
        if width != np.dtype(_TYPES[number_type]).itemsize or min(offset, skip, gap, first) < 0:
            raise InputError(f"{name}: the keys of {column} are garbled. Fetch it again.")
        start, stop = samples.get(index, (size, size))
        stride, start = width + gap, start + offset + skip
        # Channels that take turns share a buffer, whose last turn has no gap after it.
        rows = (filled - skip + gap) // stride
        whole = max(0, (min(stop, size) - start + gap) // stride)
        if whole < rows:
            notes.add(f"{name}: the file is cut short; whole records were kept.")
            rows = 0 if first else whole
        take = partial(stored, file, start, _TYPES[number_type], stride)
        if first:
            take = partial(_from_ring, take, first // stride, (length - skip + gap) // stride)
        applies, factor, shift = map(float, keys.get("CR", b"0,1,0").split(b",")[:3])
        unit = _text(keys["CR"], 4) if "CR" in keys else ""
        conversion = (factor, shift) if applies else (1, 0)
        vectors[column] = Vector(rows, partial(scaled, take, *conversion), unit)
        if timing := _timing(keys, own[0], name):
            timings[column] = timing
    yield waveform_table(name, "imc", vectors, timings, sorted(notes))


def _keys(
    file: BinaryIO, name: str
) -> tuple[list[Keys], dict[int, list[list[bytes]]], dict[int, tuple[int, int]]]:
    """Each component's keys, each buffer's descriptions, and where each run of samples lies."""
    components: list[Keys] = []
    buffers: dict[int, list[list[bytes]]] = {}
    samples = {}
    shared: Keys = {}
    current, place = shared, 0
    while file.seek(place) >= 0 and (key := _KEY.match(head := file.read(200))):
        code, start, length = key[1].decode(), place + key.end(), int(key[3])
        place = start + length + 1
        if code == "CS":
            index = head[key.end() :].partition(b",")[0]
            samples[int(index)] = start + len(index) + 1, start + length
            continue
        file.seek(start)
        body = file.read(min(length, _LONGEST_KEY_BYTES))
        if code == "CG":  # Time keys before a component hold for all that follow.
            current = shared = shared | {code: body}
        elif code == "CC":
            components.append(current := dict(shared))
        elif code == "Cb":
            count, user_bytes, body = body.split(b",", 2)
            for _ in range(min(int(count), len(body))):
                *fields, body = body.split(b",", 9)
                buffers.setdefault(int(fields[0]), []).append(fields)
                body = body[int(user_bytes) :].removeprefix(b",")
        elif code == "CN" and components:
            components[-1][code] = body
        else:
            current[code] = body
    if not samples:
        raise InputError(f"{name}: the keys are cut short or garbled. Fetch it again.")
    return components, buffers, samples


def _text(body: bytes, place: int) -> str:
    """Text after its length, which is the numbered field. It may hold commas."""
    *_, length, rest = body.split(b",", place + 1)
    return logger_text(rest.removeprefix(b'"')[: int(length)])


def _timing(keys: Keys, buffer: list[bytes], name: str) -> Timing | None:
    """The first sample comes x0 after the trigger, which is the buffer's seconds after |NT."""
    if "CD" not in keys or (unit_s := _SECONDS.get(_text(keys["CD"], 2))) is None:
        return None
    axis = keys["CD"].split(b",")
    x0 = float(buffer[7]) or (float(axis[7]) if len(axis) > 8 else 0.0)
    start_ns = None
    if "NT" in keys:
        day, month, year, hour, minute, second = keys["NT"].split(b",")[:6]
        moment = datetime(int(year), int(month), int(day), int(hour), int(minute))
        trigger_s = (moment - datetime(1970, 1, 1)).total_seconds() + float(buffer[8])
        if trigger_s > 4e8:  # 1 January 1980 stands for no date.
            start_ns = round(trigger_s * 1e6) * 1000 + round((float(second) + x0 * unit_s) * 1e9)
    return even_timing(start_ns, float(axis[0]) * unit_s, name)


def _from_ring(take: Any, first: int, size: int, rows: slice) -> Any:
    start, count = (first + rows.start) % size, rows.stop - rows.start
    parts = slice(start, min(start + count, size)), slice(0, start + count - size)
    return np.concatenate([take(part) for part in parts if part.stop > part.start])
