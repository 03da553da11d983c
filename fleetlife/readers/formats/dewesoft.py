"""Dewesoft (.d7d and .dxd), through dwdatareader. That wraps a closed library, so is an extra."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd
import pyarrow as pa

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import Vector
from fleetlife.readers.formats.binary import Timing, times_from, waveform_table
from fleetlife.readers.source import Source
from fleetlife.readers.table import Table
from fleetlife.readers.unknown import extra_library
from fleetlife.settings.reading import Reading


def matches(head: bytes) -> bool:
    return head.startswith(b"MULTI_STREAM_FILE_VER") and b"Dewesoft_Data" in head[:64]


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    library = extra_library("dwdatareader", "dewesoft", "a Dewesoft file", source.name)
    try:
        file = source.cleanup.enter_context(library.DWFile(source.local_path()))
    except RuntimeError as error:
        raise InputError(
            f"{source.name}: a Dewesoft file that the maker's library cannot open ({error}). "
            "Export it as CSV or MATLAB."
        ) from None
    start_ns = pd.Timestamp(file.info.start_store_time).as_unit("ns").value
    vectors: dict[str, Vector] = {}
    timings: dict[str, Timing] = {}
    for column in file.sync_channels:
        channel = file[column]
        if isinstance(channel, library.DWChannel) and channel.array_size == 1:
            values = partial(_values, channel)
            vectors[column] = Vector(channel.number_of_samples, values, channel.unit, "number")
            timings[column] = channel.sample_rate, partial(_times, channel, start_ns)
    yield waveform_table(source.name, "Dewesoft", vectors, timings)


def _samples(channel: Any, rows: slice) -> Any:
    """The library takes the first row as seconds, and rounds down."""
    return channel.scaled((rows.start + 0.5) / channel.sample_rate, count=rows.stop - rows.start)


def _values(channel: Any, rows: slice) -> Any:
    return pa.array(_samples(channel, rows)[1])


def _times(channel: Any, start_ns: int, rows: slice) -> Any:
    return times_from(start_ns, _samples(channel, rows)[0], "UTC")
