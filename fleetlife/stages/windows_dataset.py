"""windows.zarr: every leader's record on one time axis. Workers write a leader each."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import zarr
from numpy.typing import NDArray

from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.signals.flags import Flag
from fleetlife.signals.joining import N_EQ
from fleetlife.store.groups import (
    create_array,
    write_array,
    write_group,
    write_labels,
    write_time,
    zarr_store,
)
from fleetlife.store.measured import VARIABLES, Measured

_CHUNK_WINDOWS = 26_298  # Half a year.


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
    for name, (dtype, units, meaning) in VARIABLES.items():
        sizes = {"turbine": len(turbines), "signal": len(signals), "time": len(windows)}
        sizes |= {"slope": len(fatigue.del_slopes)} if name == "equivalent_load" else {}
        chunks = sizes | {"turbine": 1, "time": min(len(windows), _CHUNK_WINDOWS)}
        attrs = {"units": units, "long_name": meaning, **extras.get(name, {})}  # type: ignore[dict-item]
        shape, dims = list(sizes.values()), list(sizes)
        create_array(f"{url}/{name}", shape, dtype, dims, attrs, chunks=list(chunks.values()))
    write_labels(url, "turbine", turbines)
    write_labels(url, "signal", signals)
    write_array(f"{url}/slope", np.array(fatigue.del_slopes, float), ["slope"], {})
    write_time(url, windows)
    runs = np.split(windows, np.flatnonzero(np.diff(windows) > 1) + 1)
    axis = [(int(run[0]), len(run)) for run in runs]
    sections = [[own for own in leaders if own.leader == name] for name in turbines]
    cluster.map(partial(_write_leader, url, signals, axis), list(enumerate(sections)), "write")
    write_group(url)


def _write_leader(
    url: str, signals: list[str], axis: list[tuple[int, int]], item: tuple[int, list[Measured]]
) -> None:
    number, sections = item
    windows: NDArray[np.int64] = np.concatenate([np.arange(first, first + n) for first, n in axis])
    for name in VARIABLES:
        array = zarr.open_array(zarr_store(f"{url}/{name}"), mode="r+", zarr_format=3)
        absent = {"coverage": 0, "flags": Flag.GAP.value}.get(name, np.nan)
        values = np.full(array.shape[1:], absent, array.dtype)
        for own in sections:
            rows = np.array([signals.index(signal) for signal in own.signals])
            places = np.ix_(rows, np.searchsorted(windows, own.windows))
            values[places] = own.load(name)[name].swapaxes(0, 1)
        array[number] = values
