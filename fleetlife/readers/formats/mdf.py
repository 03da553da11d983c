"""ASAM MDF, through asammdf. That is under the LGPL, so it is an extra and never required."""

import logging
from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fleetlife.readers.formats.arrow import Vector
from fleetlife.readers.formats.binary import Timing, times_from, waveform_table
from fleetlife.readers.source import Source
from fleetlife.readers.table import SettingError, Table
from fleetlife.readers.unknown import extra_library
from fleetlife.settings.reading import Reading

_TIME_AXIS = 1


def matches(head: bytes) -> bool:
    return head.startswith((b"MDF     ", b"UnFinMF ")) and head[8:9].isdigit()


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    asammdf = extra_library("asammdf", "mdf", "an ASAM MDF file", source.name)
    logging.getLogger("asammdf").setLevel(logging.CRITICAL)
    file = source.cleanup.enter_context(asammdf.MDF(source.local_path()))
    start = pd.Timestamp(file.header.start_time)
    start_ns = start.as_unit("ns").value if start.year > 1980 else None
    found = [
        (group, index, channel)
        for group, own in enumerate(file.groups)
        for index, channel in enumerate(own.channels)
        if index != file.masters_db.get(group)
    ]
    uses = Counter(channel.name for *_, channel in found)
    vectors: dict[str, Vector] = {}
    timings: dict[str, Timing] = {}
    for group, index, channel in found:
        column = channel.name if uses[channel.name] == 1 else f"{group}/{channel.name}"
        take = partial(_take, file, group, index, source.name)
        unit = file.get_channel_unit(group=group, index=index)
        vectors[column] = Vector(file.groups[group].channel_group.cycles_nr, take, unit, "number")
        master = file.masters_db.get(group)
        axis = file.groups[group].channels[master] if master is not None else None
        if axis is not None and getattr(axis, "sync_type", _TIME_AXIS) == _TIME_AXIS:
            timings[column] = group, partial(_times, file, group, start_ns, start.tz and "UTC")
    yield waveform_table(source.name, "ASAM MDF", vectors, timings)


def _take(file: Any, group: int, index: int, name: str, rows: slice) -> Any:
    values, invalid = file.get(
        group=group,
        index=index,
        samples_only=True,
        ignore_invalidation_bits=True,  # Or the invalid samples would be left out, not marked.
        record_offset=rows.start,
        record_count=rows.stop - rows.start,
    )
    if values.ndim != 1 or values.dtype.kind not in "biuf":
        channel = file.groups[group].channels[index].name
        raise SettingError(f"{name}: {channel} is not a series of numbers. Name another channel.")
    return pa.array(values.astype(np.float64), mask=None if invalid is None else np.array(invalid))


def _times(file: Any, group: int, start_ns: int | None, zone: str | None, rows: slice) -> Any:
    seconds = file.get_master(group, record_offset=rows.start, record_count=rows.stop - rows.start)
    return times_from(start_ns, seconds, zone)
