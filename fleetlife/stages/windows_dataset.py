"""windows.zarr: every leader's record on one time axis. Workers write a leader each."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray

from fleetlife.locations import at_once, write_all
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.signals.flags import Flag
from fleetlife.signals.joining import N_EQ
from fleetlife.store.consolidated import write_consolidated
from fleetlife.store.groups import array_files, create_array, time_files, zarr_store
from fleetlife.store.measured import VARIABLES, Measured

_CHUNK_WINDOWS = 262_980  # Five years: every run writes every chunk, and each is a request.
_MOST_VALUES_AT_ONCE = 4_000_000


def write_windows(
    url: str, leaders: Sequence[Measured], fatigue: Fatigue, cluster: Cluster
) -> None:
    signals = list(dict.fromkeys(name for leader in leaders for name in leader.signals))
    turbines = list(dict.fromkeys(leader.leader for leader in leaders))
    windows = np.empty(0, np.int64)
    for leader in leaders:
        windows = np.union1d(windows, leader.windows)
    extras = {
        "equivalent_load": {"n_eq": N_EQ},
        "damage": {"curve": fatigue.sn_curve.name, "stress_factor": fatigue.total_factor},
        "flags": {
            "flag_masks": [flag.value for flag in Flag],
            "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
        },
    }
    creations = []
    for name, (dtype, units, meaning) in VARIABLES.items():
        sizes = {"turbine": len(turbines), "signal": len(signals), "time": len(windows)}
        sizes |= {"slope": len(fatigue.del_slopes)} if name == "equivalent_load" else {}
        chunks = sizes | {"turbine": 1, "time": min(len(windows), _CHUNK_WINDOWS)}
        attrs = {"units": units, "long_name": meaning, **extras.get(name, {})}  # type: ignore[dict-item]
        shape, dims = list(sizes.values()), list(sizes)
        layout = {"chunks": list(chunks.values())}
        creations.append(
            partial(create_array, f"{url}/{name}", shape, dtype, dims, attrs, **layout)
        )
    axes = time_files(windows)
    for dim, labels in {"turbine": turbines, "signal": signals}.items():
        axes |= array_files(dim, np.array(labels, np.dtypes.StringDType()), [dim], {})
    axes |= array_files("slope", np.array(fatigue.del_slopes, float), ["slope"], {})
    steps: list[Callable[[], Any]] = [*creations, partial(write_all, url, axes)]
    *arrays, _ = at_once(url, steps)
    members = {name: own.metadata.to_dict() for name, own in zip(VARIABLES, arrays, strict=True)}
    for dim in ("time", "turbine", "signal", "slope"):
        members[dim] = json.loads(axes[f"{dim}/zarr.json"])
    runs = np.split(windows, np.flatnonzero(np.diff(windows) > 1) + 1)
    axis = [(int(run[0]), len(run)) for run in runs]
    sections = [[own for own in leaders if own.leader == name] for name in turbines]
    cluster.map(partial(_write_leader, url, signals, axis), list(enumerate(sections)), "write")
    write_consolidated(url, members, {})


def _write_leader(
    url: str, signals: list[str], axis: list[tuple[int, int]], item: tuple[int, list[Measured]]
) -> None:
    number, sections = item
    windows: NDArray[np.int64] = np.concatenate([np.arange(first, first + n) for first, n in axis])

    def write(name: str) -> None:
        array = zarr.open_array(zarr_store(f"{url}/{name}"), mode="r+", zarr_format=3)
        absent = {"coverage": 0, "flags": Flag.GAP.value}.get(name, np.nan)
        values = np.full(array.shape[1:], absent, array.dtype)
        for own in sections:
            rows = np.array([signals.index(signal) for signal in own.signals])
            places = np.ix_(rows, np.searchsorted(windows, own.windows))
            values[places] = own.load(name)[name].swapaxes(0, 1)
        array[number] = values

    # A long record is written a variable at a time, to spare memory.
    most = _MOST_VALUES_AT_ONCE // (len(windows) * len(signals))
    at_once(url, (partial(write, name) for name in VARIABLES), most)
