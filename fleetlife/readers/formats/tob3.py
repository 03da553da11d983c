"""Campbell Scientific TOB3, as loggers write it to cards: frames of records, in a ring.

A frame begins with the time and number of its first record, and ends with a footer. One that was
interrupted by a skipped scan is cut into minor frames, each with its own beginning and footer.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import typed_block
from fleetlife.readers.formats.campbell import Fields, fields, header_lines, stamps
from fleetlife.readers.source import Source
from fleetlife.readers.table import Block, Kind, Table
from fleetlife.readers.text.lines import CHUNK_BYTES
from fleetlife.settings.reading import Reading

_HEAD, _FOOT = 12, 4
_OFFSET, _EMPTY, _MINOR = 0xFFF, 0x4000, 0x8000
_UNIT_NS = {"NSEC": 1, "USEC": 10**3, "MSEC": 10**6, "SEC": 10**9}
_UNIT_NS |= {"MIN": 60 * 10**9, "HR": 3600 * 10**9}


@dataclass(frozen=True)
class _Framing:
    size: int
    stamp: int
    interval_ns: int
    tick_ns: int
    start: int


def matches(head: bytes) -> bool:
    return head.startswith(b'"TOB3"')


def _duration_ns(text: str, name: str) -> int:
    match = re.fullmatch(rf"(\d{{0,6}}) ?({'|'.join(_UNIT_NS)})", text.upper())
    if not match:
        raise InputError(
            f"{name}, line 2: unknown interval {text[:20]!r}. Convert the file to TOA5."
        )
    return int(match[1] or 1) * _UNIT_NS[match[2]]


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    file, name = source.seekable(), source.name
    _, table, names, units, _, types = header_lines(file, 6, name)
    layout = fields(names, units, types, name)
    durations = (_duration_ns(text, name) for text in (table[1], table[5].removeprefix("Sec")))
    framing = _Framing(int(table[2]), int(table[4]), next(durations), next(durations), file.tell())
    if not _HEAD + layout.dtype.itemsize + _FOOT <= framing.size <= CHUNK_BYTES:
        raise InputError(
            f"{name}, line 2: frames of {framing.size:,} bytes cannot be right. Fetch it again."
        )
    kinds: dict[str, Kind] = {"TIMESTAMP": "time", "RECORD": "number"}
    result: Table

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        for frames in _frames_in_order(source, framing, result):
            records, made = _records(frames, framing, layout, result)
            columns = {
                c: made[c] if c in made else layout.column(records, c) for c in (*numbers, *labels)
            }
            if len(records):
                yield typed_block(columns, numbers, labels, name)

    result = Table(name, "TOB3", kinds | layout.kinds, read, layout.units)
    yield result


def _words(frames: NDArray[np.uint8], first: int, count: int = 1) -> NDArray[np.int64]:
    return frames[:, first:][:, : 4 * count].copy().view("<u4").astype(np.int64)


def _frames_in_order(
    source: Source, framing: _Framing, table: Table
) -> Iterator[NDArray[np.uint8]]:
    """The frames that belong to this table, oldest first.

    Each pass round the ring inverts the validation stamp, so the older pass is at the file's end.
    """
    count, rest = divmod(source.file.seek(0, 2) - framing.start, framing.size)
    if rest:
        table.notes.append(f"{table.name}, frame {count + 1}: it is cut short and was left out.")

    def chunks() -> Iterator[tuple[NDArray[np.uint8], NDArray[np.int64]]]:
        step = CHUNK_BYTES // framing.size
        for first in range(0, count, step):
            source.file.seek(framing.start + first * framing.size)
            data = source.file.read(min(step, count - first) * framing.size)
            frames = np.frombuffer(data, np.uint8).reshape(-1, framing.size)
            yield frames, _words(frames, -_FOOT)[:, 0] >> 16

    marks = np.concatenate([np.empty(0, np.int64), *(marks for _, marks in chunks())])
    passes = [framing.stamp, framing.stamp ^ 0xFFFF]
    valid = np.isin(marks, passes)
    # A card is not wiped, so what follows the last valid frame is no fault.
    holes = np.flatnonzero(~valid[: len(valid) - valid[::-1].argmax()] if valid.any() else [])
    if holes.size:
        table.faults.append(
            f"{table.name}, frame {holes[0] + 1}: {len(holes):,} frame(s) fail validation. Fetch "
            "it again."
        )
    for stamp in dict.fromkeys(marks[valid][::-1].tolist()):
        yield from (frames[own == stamp] for frames, own in chunks())


def _records(
    frames: NDArray[np.uint8], framing: _Framing, layout: Fields, table: Table
) -> tuple[NDArray[np.void], dict[str, Any]]:
    """The frames' records, with the stamps and numbers that their beginnings imply."""
    size, footers = layout.dtype.itemsize, _words(frames, -_FOOT)[:, 0]
    whole = np.flatnonzero(footers & (_MINOR | _EMPTY) == 0)
    runs = [(frame * framing.size, framing.size) for frame in whole.tolist()]
    for frame in np.flatnonzero(footers & _MINOR).tolist():
        minor = _minor_frames(frames[frame].tobytes(), size)
        if minor is None:
            table.faults.append(f"{table.name}: a frame's parts do not add up. Fetch it again.")
        runs += [(frame * framing.size + first, length) for first, length in minor or ()]
    first, length = np.array(sorted(runs), np.int64).reshape(-1, 2).T
    data, counts = frames.reshape(-1), (length - _HEAD - _FOOT) // size
    heads = _words(data[first[:, None] + np.arange(_HEAD)], 0, 3)
    seconds, ticks, number = np.repeat(heads, counts, axis=0).T
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    places = np.repeat(first + _HEAD, counts) + within * size
    rows = np.lib.stride_tricks.sliding_window_view(data, size)[places] if len(data) else data
    time = stamps(seconds, ticks * framing.tick_ns + within * framing.interval_ns)
    implied = {"TIMESTAMP": time, "RECORD": pa.array(number + within)}
    return rows.view(layout.dtype).reshape(-1), implied


def _minor_frames(frame: bytes, record_size: int) -> list[tuple[int, int]] | None:
    """Start and length of each part that holds records. Each footer gives its part's length."""
    parts, end = [], len(frame)
    while end > 0:
        footer = int.from_bytes(frame[end - _FOOT : end], "little")
        length = footer & _OFFSET
        if not _FOOT <= length <= end:
            return None
        if not footer & _EMPTY and length >= _HEAD + record_size + _FOOT:
            parts.append((end - length, length))
        end -= length
    return parts
