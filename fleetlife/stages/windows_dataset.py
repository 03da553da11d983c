"""windows.zarr: every leader's record on one time axis. A task writes a stretch of one leader."""

import json
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.locations import at_once, write_all, write_bytes
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.signals.flags import Flag
from fleetlife.signals.joining import N_EQ
from fleetlife.store.consolidated import write_consolidated
from fleetlife.store.groups import array_files, chunk_name, time_files
from fleetlife.store.measured import VARIABLES, Measured

# Windows times signals. Every run writes every chunk and each is a request, so they are large.
_CHUNK_VALUES = 1_100_000


def write_windows(
    url: str, leaders: Sequence[Measured], fatigue: Fatigue, cluster: Cluster
) -> None:
    signals = list(dict.fromkeys(name for leader in leaders for name in leader.signals))
    turbines = list(dict.fromkeys(leader.leader for leader in leaders))
    windows = _all_windows(leaders)
    chunks_in_time = -(-len(windows) * len(signals) // _CHUNK_VALUES)
    length = -(-len(windows) // chunks_in_time)
    extras = {
        "equivalent_load": {"n_eq": N_EQ},
        "damage": {"curve": fatigue.sn_curve.name, "stress_factor": fatigue.total_factor},
        "flags": {
            "flag_masks": [flag.value for flag in Flag],
            "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
        },
    }
    files = time_files(windows)
    for dim, labels in {"turbine": turbines, "signal": signals}.items():
        files |= array_files(dim, np.array(labels, np.dtypes.StringDType()), [dim], {})
    files |= array_files("slope", np.array(fatigue.del_slopes, float), ["slope"], {})
    for name, (dtype, units, meaning) in VARIABLES.items():
        sizes = {"turbine": len(turbines), "signal": len(signals), "time": len(windows)}
        sizes |= {"slope": len(fatigue.del_slopes)} if name == "equivalent_load" else {}
        attrs = {"units": units, "long_name": meaning, **extras.get(name, {})}  # type: ignore[dict-item]
        chunks = sizes | {"turbine": 1, "time": length}
        files[f"{name}/zarr.json"] = _metadata(dtype, sizes, chunks, attrs)
    write_all(url, files)
    members = {
        path.partition("/")[0]: json.loads(data)
        for path, data in files.items()
        if path.endswith("/zarr.json")
    }
    axis = [_runs(windows[first : first + length]) for first in range(0, len(windows), length)]
    sections = [[own for own in leaders if own.leader == name] for name in turbines]
    items = [
        (f"c.{turbine}.0.{time}", records, runs)
        for turbine, records in enumerate(sections)
        for time, runs in enumerate(axis)
    ]
    write = partial(_write_chunks, url, signals, length, len(fatigue.del_slopes))
    cluster.map(write, items, "write")
    write_consolidated(url, members, {})


def _metadata(
    dtype: Any, sizes: dict[str, int], chunks: dict[str, int], attrs: dict[str, Any]
) -> bytes:
    """The zarr.json of an array whose chunks are each encoded by `array_files`."""
    one = array_files("one", np.zeros([1] * len(sizes), dtype), list(sizes), attrs)
    metadata = json.loads(one["one/zarr.json"]) | {"shape": list(sizes.values())}
    metadata["chunk_grid"]["configuration"]["chunk_shape"] = list(chunks.values())
    return json.dumps(metadata, indent=2).encode()


def _all_windows(leaders: Sequence[Measured]) -> NDArray[np.int64]:
    spans = {span for leader in leaders for span in leader.spans}
    start = min(first for first, _ in spans)
    held = np.zeros(max(first + n for first, n in spans) - start, bool)
    for first, n in spans:
        held[first - start : first - start + n] = True
    return start + np.flatnonzero(held)


def _runs(numbers: NDArray[np.int64]) -> list[range]:
    parts = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return [range(part[0], part[-1] + 1) for part in parts]


def _write_chunks(
    url: str,
    signals: list[str],
    length: int,
    slopes: int,
    item: tuple[str, list[Measured], list[range]],
) -> None:
    """One chunk of each variable, from the records of a leader's sections, in runs of windows."""
    key, records, runs = item
    windows = np.concatenate([np.arange(run.start, run.stop) for run in runs])
    chunks = {}
    for name, (dtype, *_) in VARIABLES.items():
        shape = len(signals), length, *[slopes] * (name == "equivalent_load")
        absent = {"coverage": 0, "flags": Flag.GAP.value}.get(name, np.nan)
        chunks[name] = np.full(shape, absent, dtype)
    for record in records:
        own, places = record.windows, [signals.index(signal) for signal in record.signals]
        wanted = range(*np.searchsorted(own, [windows[0], windows[-1] + 1]))
        for rows, part in record.parts(list(VARIABLES), wanted):
            first = 0
            for run in _runs(np.searchsorted(windows, own[rows.start : rows.stop])):
                times = slice(first, first := first + len(run))
                for name, values in part.items():
                    source = _by_window(values.astype(chunks[name].dtype, copy=False))[times]
                    _by_window(chunks[name])[places, run.start : run.stop] = source.T

    def write(name: str) -> None:
        values = chunks.pop(name)
        files = array_files(name, values, ["signal", "time", "slope"][: values.ndim], {})
        chunk = files[chunk_name(name, values.ndim)]
        write_bytes(f"{url}/{name}/{key}{'.0' * (values.ndim - 2)}", chunk)

    at_once(url, (partial(write, name) for name in VARIABLES))


def _by_window(values: NDArray[Any]) -> NDArray[Any]:
    """A view in which a window's values for all slopes are one item, and so are moved as one."""
    if values.ndim == 2:
        return values
    return np.ascontiguousarray(values).view(f"V{values.itemsize * values.shape[2]}")[..., 0]
