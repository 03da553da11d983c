"""National Instruments TDMS, through npTDMS."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from fleetlife.job.sources import Reading
from fleetlife.readers.source import Source
from fleetlife.readers.table import Block, SettingError, Table
from fleetlife.readers.vectors import Vector, vector_table

_TIME = "waveform_time"
_UNSET = np.datetime64("1904-01-02")  # LabVIEW counts from the day before.


def matches(head: bytes) -> bool:
    return head.startswith(b"TDSm")


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.CRITICAL)  # What it would warn of is in the table's notes.
    file = source.cleanup.enter_context(TdmsFile.open(source.seekable()))
    found = [channel for group in file.groups() for channel in group.channels() if len(channel)]
    unique = len({channel.name for channel in found}) == len(found)
    channels = {c.name if unique else f"{c.group_name}/{c.name}": c for c in found}
    vectors = {
        name: Vector(len(c), partial(_take, c), str(c.properties.get("unit_string", "")))
        for name, c in channels.items()
    }
    table = vector_table(source.name, "TDMS", vectors)
    if file.file_status.incomplete_final_segment:
        table.notes.append(
            f"{source.name}: the last segment is cut short; whole records were kept."
        )
    timed = {name: c for name, c in channels.items() if c.properties.get("wf_increment")}
    if not timed or "time" in table.columns.values():
        yield table
        return

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        """Time belongs to the channels, so it is made for those that are asked for."""
        chosen = [timed[name] for name in numbers if name in timed] or [next(iter(timed.values()))]
        if len({_timing(channel) for channel in chosen}) > 1:
            raise SettingError(
                f"{source.name}: {', '.join(numbers)} differ in start or rate. Name ones that "
                "match."
            )
        rows = min(map(len, chosen))  # A file that was cut short has more of the first channels.
        cut = {name: Vector(min(v.rows, rows), v.take, v.unit) for name, v in vectors.items()}
        time = Vector(rows, partial(_times, *_timing(chosen[0])), "s")
        source_vectors = cut if table.notes else vectors
        return vector_table(source.name, "TDMS", source_vectors | {_TIME: time}).read(
            numbers, labels
        )

    absolute = _timing(next(iter(timed.values())))[0] is not None
    columns = {_TIME: "time" if absolute else "number", **table.columns}
    yield Table(source.name, "TDMS", columns, read, table.units, notes=table.notes)


def _take(channel: Any, rows: slice) -> Any:
    values = channel.read_data(rows.start, rows.stop - rows.start)
    if values.dtype.kind == "M":
        return pa.array(values, pa.timestamp("us", "UTC"))
    return pa.array(values.astype(values.dtype.newbyteorder("=")))


def _timing(channel: Any) -> tuple[int | None, float]:
    """The UTC start in ns, if there is one, and the seconds between samples."""
    start, step = channel.properties.get("wf_start_time"), float(channel.properties["wf_increment"])
    if not isinstance(start, np.datetime64) or start < _UNSET:
        return None, step
    offset_ns = round(1e9 * channel.properties.get("wf_start_offset", 0))
    return int(start.astype("datetime64[ns]").astype(np.int64)) + offset_ns, step


def _times(start_ns: int | None, step_s: float, rows: slice) -> Any:
    seconds = np.arange(rows.start, rows.stop) * step_s
    if start_ns is None:
        return pa.array(seconds)
    return pa.array(
        start_ns + np.rint(np.clip(seconds, 0, 1e9) * 1e9).astype(np.int64),
        pa.timestamp("ns", "UTC"),
    )
