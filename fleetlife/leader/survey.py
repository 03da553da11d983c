"""The farm seen as a whole, before any fit: wakes, responses, and where gauges would help most."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial, reduce
from itertools import count
from math import gcd
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays
from fleetlife.leader.ranking import next_leaders
from fleetlife.leader.responses import RESPONSES, Response, group_responses
from fleetlife.scada.conditions import UNKNOWN, Conditions
from fleetlife.scada.farm import FarmConditions
from fleetlife.scada.wakes_farm import TURBINES_PER_TASK, farm_wakes
from fleetlife.scada.wakes_windows import (
    Wakes,
    farm_direction,
    nacelle_vectors,
    stands_still,
    with_wakes,
)
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.metocean import WAVES
from fleetlife.settings.site import Site
from fleetlife.tasks import Keep, MapTasks, in_memory, in_turn
from fleetlife.windows import WINDOWS_PER_DAY, window_number

# No turbine's name starts with a space.
SHARED_ARRAYS = " wakes"
_SAMPLED = ("wind_speed", "wind_speed_std", "turbulence", "power", "yaw", *WAVES, *RESPONSES)
_MOST_WINDOWS, _MOST_IN_ALL = 25_000, 1_200_000


def surveyed(
    farm: FarmConditions,
    settings: Extrapolation,
    site: Site,
    leaders: Collection[str],
    map_tasks: MapTasks = in_turn,
    keep: Keep = in_memory,
) -> FarmConditions:
    """The farm with wakes and responses in its conditions, their findings, and `next_leaders`."""
    names, loaders = list(farm.conditions), list(farm.conditions.values())
    batches = [loaders[i : i + TURBINES_PER_TASK] for i in range(0, len(names), TURBINES_PER_TASK)]
    windows = range(window_number(farm.tables["availability"]["week"].min()), farm.stop_window)
    least_step = -(-len(windows) // min(_MOST_WINDOWS, _MOST_IN_ALL // len(names)))
    step = next(step for step in count(least_step) if gcd(step, WINDOWS_PER_DAY) == 1)
    parts = map_tasks(partial(_scan, windows, step), batches, "wakes")
    samples = dict(zip(names, (own for part in parts for own in part[0]), strict=True))
    shared = {
        "first": np.array(windows.start),
        "direction": farm_direction(reduce(np.add, (part[1] for part in parts))),
        "still": np.vstack([part[2] for part in parts]),
    }
    del parts
    wakes, shared, findings = farm_wakes(farm.conditions, samples, shared, site, map_tasks, keep)
    samples = {name: with_wakes(own, wakes.get(name), shared) for name, own in samples.items()}
    responses: dict[str, Response] = {}
    if settings.method == "smooth" and settings.by is None:
        for turbines in farm.groups.values():
            own, found = group_responses({name: samples[name] for name in turbines})
            responses |= own
            findings += found
        samples = {name: responses[name].applied(own) for name, own in samples.items()}
    conditions = farm.conditions
    if settings.method == "smooth":
        load_shared = keep(SHARED_ARRAYS, shared)
        conditions = {
            name: partial(_conditions, load, wakes.get(name), load_shared, responses.get(name))
            for name, load in conditions.items()
        }
    tables = farm.tables | {"next_leaders": next_leaders(samples, farm.groups, leaders)}
    return replace(farm, conditions=conditions, tables=tables, findings=[*farm.findings, *findings])


def _scan(
    windows: range, step: int, loaders: Sequence[Callable[[], Conditions]]
) -> tuple[list[Conditions], NDArray[np.complex64], NDArray[np.uint8]]:
    """A sample of each turbine, the sum of the nacelles, and bits for standing still."""
    samples, vectors = [], np.zeros(len(windows), np.complex64)
    still = np.zeros((len(loaders), len(windows)), bool)
    for number, load in enumerate(loaders):
        own = load()
        first = int(own.windows[0]) - windows.start if len(own) else 0
        vectors[first : first + len(own)] += nacelle_vectors(own)
        still[number, first : first + len(own)] = stands_still(own)
        samples.append(_in_windows(own, np.arange(windows.start, windows.stop, step)))
    return samples, vectors, np.packbits(still, axis=1)


def _in_windows(own: Conditions, windows: NDArray[np.int64]) -> Conditions:
    rows = windows - own.windows[:1].sum()
    inside = (rows >= 0) & (rows < len(own))

    def picked(values: NDArray[np.generic], blank: float) -> NDArray[Any]:
        found = np.full(len(windows), blank, values.dtype)
        found[inside] = values[rows[inside]]
        return found

    values = {name: picked(own.values[name], np.nan) for name in _SAMPLED if name in own.values}
    return Conditions(windows, picked(own.state, UNKNOWN), picked(own.filled, False), values)


def _conditions(
    load: Callable[[], Conditions],
    wakes: Wakes | None,
    shared: Callable[[], Arrays],
    response: Response | None,
) -> Conditions:
    conditions = with_wakes(load(), wakes, shared()) if wakes else load()
    return response.applied(conditions) if response else conditions
