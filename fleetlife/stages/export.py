"""A leader's archive as one plain Zarr group on a real time axis. Workers write whole chunks."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from fleetlife.errors import InputError
from fleetlife.locations import exists, list_names, read_bytes, remove
from fleetlife.runtime.cluster import Cluster
from fleetlife.store.consolidated import write_consolidated
from fleetlife.store.groups import create_array, write_group, zarr_store
from fleetlife.store.keys import safe_key, windows_reserves
from fleetlife.store.manifest import Store
from fleetlife.store.spans import Span, read_channel
from fleetlife.windows import WINDOW_NS

_CHUNK_SAMPLES = 2**20
_TASK_SAMPLES = 8 * _CHUNK_SAMPLES
_TIME_ATTRS = {
    # With its zone, so that the `timezone` of a job that reads it again does not shift it.
    "units": "nanoseconds since 1970-01-01T00:00:00+00:00",
    "calendar": "proleptic_gregorian",
    "standard_name": "time",
    "axis": "T",
}
_MARK = "fleetlife export"


@dataclass(frozen=True)
class _Part:
    """The samples of a span from `first` to before `stop`."""

    span: Span
    first: int
    stop: int


def export_leader(
    store: Store,
    leader: str,
    units: Mapping[str, str],
    url: str,
    windows: range,
    cluster: Cluster,
) -> int:
    """Write the readings in those windows, if any, and give the samples of each channel."""
    index = store.index(leader)
    parts = []
    for span in index.spans:
        first, stop = max(windows.start, span.first_window), min(windows.stop, span.stop_window)
        if first < stop:
            ends = (
                (window - span.first_window) * span.samples_per_window for window in (first, stop)
            )
            parts.append(_Part(span, *ends))
    if not (samples := sum(part.stop - part.first for part in parts)):
        return 0
    _clear(url)
    # The mark comes first, so that an export that was cut short can be written over.
    write_group(url, {"source": f"{_MARK}, unfinished"})
    cluster.must_reach(f"{url}/zarr.json")
    layout = {"chunks": [min(samples, _CHUNK_SAMPLES)]}
    arrays = {
        "time": create_array(f"{url}/time", [samples], np.int64, ["time"], _TIME_ATTRS, **layout)
    }
    for channel in index.channels:
        attrs = {"long_name": channel} | ({"units": units[channel]} if channel in units else {})
        name = _array_name(channel)
        arrays[name] = create_array(
            f"{url}/{name}", [samples], np.float64, ["time"], attrs, **layout
        )
    task = partial(_write_samples, store.folder("strain", leader), index.channels, url)
    cluster.map(task, list(enumerate(_in_tasks(parts))), "export")
    members = {name: own.metadata.to_dict() for name, own in arrays.items()}
    write_consolidated(url, members, {"Conventions": "CF-1.11", "source": _MARK, "turbine": leader})
    return samples


def _clear(url: str) -> None:
    """Delete an earlier export, and nothing else."""
    if not list_names(url):
        return
    if not (exists(f"{url}/zarr.json") and _MARK.encode() in read_bytes(f"{url}/zarr.json")):
        raise InputError(f"{url} holds other files. Name a new or empty folder.")
    remove(url)


def _array_name(channel: str) -> str:
    """The channel's own name, unless a file system or xarray would take it for something else."""
    plain = re.fullmatch(r"[^\W_]([\w .()\[\]+-]{0,99}[\w)\]])?", channel)
    return (
        channel
        if plain and channel not in ("time", "zarr.json") and not windows_reserves(channel)
        else safe_key(channel)
    )


def _in_tasks(parts: Sequence[_Part]) -> Iterator[list[_Part]]:
    """The parts cut into runs of _TASK_SAMPLES, so that no two tasks share a chunk."""
    run: list[_Part] = []
    room = _TASK_SAMPLES
    for part in parts:
        first = part.first
        while first < part.stop:
            run.append(_Part(part.span, first, stop := min(first + room, part.stop)))
            room, first = room - (stop - first), stop
            if not room:
                yield run
                run, room = [], _TASK_SAMPLES
    if run:
        yield run


def _write_samples(
    folder: str, channels: Sequence[str], url: str, item: tuple[int, list[_Part]]
) -> None:
    number, parts = item

    def write(name: str, pieces: list[NDArray[Any]]) -> None:
        values, first = np.concatenate(pieces), number * _TASK_SAMPLES
        array = zarr.open_array(zarr_store(f"{url}/{name}"), mode="r+", zarr_format=3)
        array[first : first + len(values)] = values

    write("time", [_times_ns(part) for part in parts])
    for channel in channels:
        spans = (read_channel(folder, part.span, channel).readings().ravel() for part in parts)
        pieces = [own[part.first : part.stop] for own, part in zip(spans, parts, strict=True)]
        write(_array_name(channel), pieces)


def _times_ns(part: _Part) -> NDArray[np.int64]:
    samples = part.span.samples_per_window
    window, place = np.divmod(np.arange(part.first, part.stop), samples)
    return np.asarray((part.span.first_window + window) * WINDOW_NS + place * WINDOW_NS // samples)
