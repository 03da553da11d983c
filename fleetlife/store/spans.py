"""The strain archive's unit: one span of whole windows of one turbine, as a Zarr group.

A span is named by its content and never changed, so writing it twice is harmless and a reader
cannot meet half of an update.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.hashing import digest
from fleetlife.kernels.packing import MISSING, from_integers, to_integers
from fleetlife.locations import at_once, write_all
from fleetlife.store.corruption import CorruptError
from fleetlife.store.groups import (
    array_files,
    array_parts,
    decoded_array,
    group_files,
    read_array,
    time_files,
)
from fleetlife.store.keys import released_key, safe_key
from fleetlife.store.packs import read_each
from fleetlife.windows import WINDOW_NS, WINDOW_S, window_start

_MOST_DECIMALS = 12


@dataclass(frozen=True)
class Span:
    """What the manifest knows of a span. `digests` has one entry for each archived channel."""

    first_window: int
    windows: int
    samples_per_window: int
    digests: tuple[str, ...]

    @property
    def stop_window(self) -> int:
        return self.first_window + self.windows

    @property
    def edges_ns(self) -> tuple[int, int]:
        return self.first_window * WINDOW_NS, self.stop_window * WINDOW_NS

    @property
    def rate_hz(self) -> float:
        return self.samples_per_window / WINDOW_S

    @property
    def name(self) -> str:
        start = window_start(self.first_window).astype("datetime64[m]")
        return f"{str(start).replace(':', '')}-{digest(self.first_window, self.digests)}"


@dataclass(frozen=True)
class Stored:
    """One channel as stored, windows by samples: int32 in steps of 10**-decimals, or floats."""

    values: NDArray[Any]
    decimals: int = 0

    def readings(self) -> Floats:
        """The readings as logged, NaN where missing."""
        if self.values.dtype.kind == "f":
            return self.values.astype(np.float64)
        readings = np.empty(self.values.shape)
        from_integers(self.values.reshape(-1), 10.0**self.decimals, readings.reshape(-1))
        return readings


def pack(parts: Sequence[Floats], samples: int) -> Stored:
    """Consecutive readings, so many a window, in the smallest form that changes none."""
    ends = np.cumsum([len(part) for part in parts])
    probe = np.concatenate([part[:: ends[-1] // 1000 + 1] for part in parts])
    integers = np.empty(ends[-1], np.int32)
    pairs = [(probe, integers), *zip(parts, np.split(integers, ends[:-1]), strict=True)]
    for decimals in range(_MOST_DECIMALS + 1):
        if all(to_integers(_read_only(part), 10.0**decimals, out) for part, out in pairs):
            return Stored(integers.reshape(-1, samples), decimals)
    readings = np.concatenate(parts, dtype=np.float64).reshape(-1, samples)
    with np.errstate(over="ignore"):
        narrow = readings.astype(np.float32)
    return Stored(narrow if np.array_equal(narrow, readings, equal_nan=True) else readings)


def _read_only(values: Floats) -> Floats:
    """As pyarrow gives them, so that numba compiles for one type."""
    view = np.ascontiguousarray(values, np.float64).view()
    view.flags.writeable = False
    return view


def write_span(
    folder: str, first_window: int, samples: int, readings: Mapping[str, Sequence[Floats]]
) -> Span:
    """Store each channel's readings, given in parts that make whole windows."""
    digests, files = [], dict[str, bytes]()
    for channel, parts in readings.items():  # One at a time, while it is in cache.
        digests.append(_digest(channel, stored := pack(parts, samples)))
        attrs: dict[str, Any] = {"long_name": channel}
        fill = MISSING if stored.values.dtype.kind == "i" else None
        if fill:
            attrs |= {"scale_factor": 10.0**-stored.decimals, "_FillValue": fill}
        files |= array_files(
            safe_key(channel), stored.values, ["time", "sample"], attrs, fill_value=fill
        )
    span = Span(first_window, len(stored.values), samples, tuple(digests))
    axis = time_files(first_window + np.arange(span.windows))
    write_all(f"{folder}/{span.name}", group_files({"rate_hz": span.rate_hz}) | axis | files)
    return span


def aside_folder(folder: str) -> str:
    """Where the spans of a leader's folder go when they are no longer part of its archive."""
    store_url, _, leader = folder.rsplit("/", 2)
    return f"{store_url}/aside/{leader}"


def read_channel(folder: str, span: Span, channel: str) -> Stored:
    """One channel of a span, checked against the manifest's digest, wherever the span now is."""
    causes = []
    for place in (folder, aside_folder(folder)):
        for key in dict.fromkeys([safe_key(channel), released_key(channel)]):
            try:
                return _checked(span, channel, *read_array(f"{place}/{span.name}/{key}", 2))
            except CorruptError as error:
                causes.append(error.cause)
    raise CorruptError(f"{folder}/{span.name}", f"{channel}: {causes[0]}")


def read_channels(folder: str, span: Span, channels: Sequence[str]) -> list[Stored]:
    return at_once(folder, (partial(read_channel, folder, span, name) for name in channels))


def read_spans(folder: str, spans: Sequence[Span], channel: str) -> Iterator[Stored]:
    """One channel of a whole record that is small, and is read in every run."""
    key = safe_key(channel)
    names = [part for span in spans for part in array_parts(f"{span.name}/{key}", 2)]
    parts = read_each(folder, names, key)
    for span, *own in zip(spans, parts, parts, strict=True):
        try:
            yield _checked(span, channel, *decoded_array(folder, own))
        except CorruptError:
            yield read_channel(folder, span, channel)


def _checked(span: Span, channel: str, values: NDArray[Any], attrs: dict[str, Any]) -> Stored:
    stored = Stored(values, round(-float(np.log10(attrs.get("scale_factor", 1)))))
    if _digest(channel, stored) not in span.digests:
        raise CorruptError(span.name, "not what was written")
    return stored


def _digest(channel: str, stored: Stored) -> str:
    return digest(channel, stored.decimals, stored.values)


def span_windows(spans: Sequence[Span]) -> NDArray[np.int64]:
    """The number of every window in the spans."""
    ranges = [np.arange(span.first_window, span.stop_window) for span in spans]
    return np.concatenate([np.empty(0, np.int64), *ranges])


def by_span(values: NDArray[Any], spans: Sequence[Span]) -> list[NDArray[Any]]:
    """An array with a row for each of the spans' windows, cut into a part for each span."""
    return np.split(values, np.cumsum([span.windows for span in spans])[:-1])
