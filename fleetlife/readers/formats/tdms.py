"""National Instruments TDMS, through npTDMS."""

import io
import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import Vector, vector_table
from fleetlife.readers.formats.binary import refusal
from fleetlife.readers.source import Source
from fleetlife.readers.table import BRIEF_ROWS, Block, SettingError, Table
from fleetlife.settings.reading import Reading

Timing = tuple[int | None, float]

_LEAD_BYTES, _BIG_ENDIAN = 28, 1 << 6
_FIRST_SEGMENTS, _MOST_HEAD_BYTES = 20, 50_000_000
_BY_ROWS = 1 << 5 | 1 << 7  # Interleaved, or DAQmx's raw data.
_BRIEF_BYTES, _WIDEST_VALUE_BYTES = 1_000_000, 16
_SCALES = {"Polynomial", "Linear", "RTD", "Strain", "Table", "Thermistor", "Thermocouple"}
_SCALES |= {"Add", "Subtract", "AdvancedAPI"}
_TIME = "waveform_time"
_UNSET = np.datetime64("1904-01-02")  # LabVIEW counts from the day before.


def matches(head: bytes) -> bool:
    return head.startswith(b"TDSm")


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    for table in _tables(source):
        yield replace(table, read=partial(_first_block, table)) if source.brief else table


def _first_block(table: Table, numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
    return islice(table.read(numbers, labels), 1)


def _tables(source: Source) -> Iterator[Table]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)  # What it would warn of is in the table's notes.
    file = source.cleanup.enter_context(TdmsFile.open(_first_segments(source) or _Bounded(source)))
    found = [channel for group in file.groups() for channel in group.channels() if len(channel)]
    unique = len({channel.name for channel in found}) == len(found)
    channels = {c.name if unique else f"{c.group_name}/{c.name}": c for c in found}
    vectors = {
        name: _vector(c, [c, file[c.group_name], file], source.name) for name, c in channels.items()
    }
    table = vector_table(source.name, "TDMS", vectors)
    if file.file_status.incomplete_final_segment:
        table.notes.append(
            f"{source.name}: the last segment is cut short; whole records were kept."
        )
    timed = {name: c for name, c in channels.items() if c.properties.get("wf_increment")}
    stamps = [name for name, kind in table.columns.items() if kind == "time"]
    if not timed or {vectors[name].rows for name in stamps} & set(map(len, timed.values())):
        yield table
        return
    first = _first_timings(source, [channel.path for channel in timed.values()])

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        """Time belongs to the channels, so it is made for those that are asked for."""
        chosen = [timed[name] for name in numbers if name in timed] or [next(iter(timed.values()))]
        timings = {_whole_timing(c, first.get(c.path), source.name) for c in chosen}
        if len(timings) > 1:
            raise SettingError(
                f"{source.name}: {', '.join(numbers)} differ in start or rate. Name ones that "
                "match."
            )
        rows = min(map(len, chosen))  # A file that was cut short has more of the first channels.
        cut = {name: replace(v, rows=min(v.rows, rows)) for name, v in vectors.items()}
        time = Vector(rows, partial(_times, *timings.pop()), "s")
        own = (cut if table.notes else vectors) | {_TIME: time}
        return vector_table(source.name, "TDMS", own).read(numbers, labels)

    absolute = _timing(next(iter(timed.values())))[0] is not None
    columns = {name: kind for name, kind in table.columns.items() if name not in stamps}
    columns = {_TIME: "time" if absolute else "number", **columns}
    yield replace(table, columns=columns, read=read)


class _Bounded:
    """The source's file, which makes no room for more bytes than it has, as a bad length asks.

    npTDMS reads a channel's whole chunk for any of its rows. A brief look uses only the first
    block of them, so the rest of a long chunk is not fetched.
    """

    def __init__(self, source: Source) -> None:
        self.file, self.size = source.seekable(), source.file.seek(0, io.SEEK_END)
        self.seek, self.tell = self.file.seek, self.file.tell
        self.most = _WIDEST_VALUE_BYTES * BRIEF_ROWS if source.brief else self.size
        self.seek(0)

    def read(self, count: int) -> bytes:
        return self.file.read(min(count, self.size))

    def readinto(self, buffer: Any) -> int:
        start = self.tell()
        self.file.readinto(buffer[: self.most])  # type: ignore[attr-defined]
        return self.seek(max(start, min(start + len(buffer), self.size))) - start


def _first_segments(source: Source) -> io.BytesIO | None:
    """The file's start, for a brief look, since opening it would visit every segment."""
    file, end = source.seekable(), 0
    while source.brief and end < _BRIEF_BYTES:
        file.seek(end)
        if len(lead := file.read(_LEAD_BYTES)) < _LEAD_BYTES:
            break
        length = int.from_bytes(lead[12:20], "big" if lead[4] & _BIG_ENDIAN else "little")
        if length > _BRIEF_BYTES and not lead[4] & _BY_ROWS:
            return None
        described = int.from_bytes(lead[20:], "big" if lead[4] & _BIG_ENDIAN else "little")
        end += _LEAD_BYTES + min(length, min(described, _MOST_HEAD_BYTES) + _BRIEF_BYTES)
    file.seek(0)
    return io.BytesIO(file.read(end)) if end else None


def _vector(channel: Any, owners: list[Any], name: str) -> Vector:
    """npTDMS gives raw values where it does not know a scale, so such a channel is refused."""
    unit = str(channel.properties.get("unit_string", ""))
    for properties in (owner.properties for owner in owners):
        scales = {v for k, v in properties.items() if re.fullmatch(r"NI_Scale\[\d+]_Scale_Type", k)}
        if not scales or properties.get("NI_Scaling_Status") == "scaled":
            continue
        if unknown := sorted(map(str, scales - _SCALES)):
            message = (
                f"{name}: {channel.name} is stored raw with a scale of type {unknown[0]}, which "
                "cannot be applied. Export it scaled."
            )
            return replace(refusal(message), rows=len(channel), unit=unit)
        break
    numeric = channel.dtype.kind in "iuf"
    return Vector(len(channel), partial(_take, channel), unit, "number" if numeric else None)


def _take(channel: Any, rows: slice) -> Any:
    values = channel.read_data(rows.start, rows.stop - rows.start)
    if values.dtype.kind == "M":
        return pa.array(values, pa.timestamp("us", "UTC"))
    return pa.array(values.astype(values.dtype.newbyteorder("=")))


def _timing(channel: Any) -> Timing:
    """The UTC start in ns, if there is one, and the seconds between samples."""
    start, step = channel.properties.get("wf_start_time"), float(channel.properties["wf_increment"])
    if not isinstance(start, np.datetime64) or start < _UNSET:
        return None, step
    offset_ns = round(1e9 * channel.properties.get("wf_start_offset", 0))
    return int(start.astype("datetime64[ns]").astype(np.int64)) + offset_ns, step


def _first_timings(source: Source, paths: list[str]) -> dict[str, Timing]:
    """Each channel's timing as it was first written. npTDMS keeps only the last."""
    from nptdms import TdmsFile

    file, start = source.file, 0
    found: dict[str, Timing] = {}
    for _ in range(_FIRST_SEGMENTS):
        file.seek(start)
        if len(lead := file.read(_LEAD_BYTES)) < _LEAD_BYTES:
            break
        order: Literal["big", "little"] = "big" if lead[4] & _BIG_ENDIAN else "little"
        length, described = (int.from_bytes(lead[i : i + 8], order) for i in (12, 20))
        if (end := start + _LEAD_BYTES + described) > _MOST_HEAD_BYTES:
            break
        file.seek(0)
        for group in TdmsFile.read_metadata(io.BytesIO(file.read(end))).groups():
            timed = (c for c in group.channels() if c.properties.get("wf_increment"))
            found = {channel.path: _timing(channel) for channel in timed} | found
        start += _LEAD_BYTES + length
        if found.keys() >= set(paths) or start > _MOST_HEAD_BYTES:
            break
    return found


def _whole_timing(channel: Any, first: Timing | None, name: str) -> Timing:
    """The first timing, provided that the last one only carries it on."""
    last = _timing(channel)
    if first is None or first == last:
        return last
    if first[0] is not None and last[0] is not None and first[1] == last[1]:
        rows = (last[0] - first[0]) / (1e9 * first[1])
        if any(abs(chunk.offset - rows) <= 1 for chunk in channel.data_chunks()):
            return first
    raise InputError(
        f"{name}: the segments of {channel.name} were logged with gaps between them, or at other "
        "rates. Save each stretch as a file of its own, or add a channel of stamps."
    )


def _times(start_ns: int | None, step_s: float, rows: slice) -> Any:
    seconds = np.arange(rows.start, rows.stop) * step_s
    if start_ns is None:
        return pa.array(seconds)
    since_ns = np.rint(np.clip(seconds, 0, 1e9) * 1e9).astype(np.int64)
    return pa.array(start_ns + since_ns, pa.timestamp("ns", "UTC"))
