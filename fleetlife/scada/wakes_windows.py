"""Each window's wake, as further values of a turbine's conditions.

`wake_strength` is 0 in free wind and about 1 on the axis of a wake at five diameters. A layout
also gives `wake_distance`, `wake_offset`, `farm_direction`, and the free wind over the turbine's
own as `free_wind_ratio` and `free_turbulence_ratio`.
Wakes that are learned give `wake_flank` instead.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats, ratio
from fleetlife.scada.conditions import Conditions, State
from fleetlife.scada.wakes import EDGE, REACH_DIAMETERS, Upwind, immersion

USUAL_DISTANCE = 5.0
FREE_BELOW = 0.1
FREE_RATIOS = {"wind_speed": "free_wind_ratio", "turbulence": "free_turbulence_ratio"}
_LEAST_FREE_WINDOWS = 200


def stands_still(conditions: Conditions) -> NDArray[np.bool_]:
    return np.asarray((conditions.state == State.IDLING) | (conditions.state == State.PARKED))


def nacelle_vectors(conditions: Conditions) -> NDArray[np.complex64]:
    """Each window's yaw as a unit vector. At rest it may point anywhere, so it counts less."""
    angle = np.radians(conditions.column("yaw"))
    weight = np.where(stands_still(conditions), np.float32(0.01), np.float32(1))
    weight[np.isnan(angle) | conditions.filled] = 0
    angle = np.nan_to_num(angle)
    return np.asarray(weight * np.cos(angle) + np.complex64(1j) * (weight * np.sin(angle)))


def farm_direction(vectors: NDArray[np.complex64]) -> NDArray[np.int16]:
    """In whole degrees, and -1 where no nacelle shows it."""
    degrees = np.rint(np.angle(vectors, deg=True)) % 360
    return np.where(vectors != 0, degrees, -1).astype(np.int16)


def free_weights(deficits: Floats) -> NDArray[np.float32]:
    """By turbine and degree, its weight in the free wind: the least waked count, almost alone."""
    return np.asarray(np.exp(-np.minimum((deficits - deficits.min(axis=0)) / 0.01, 30)), np.float32)


def free_wind_sums(
    conditions: Conditions, direction: NDArray[np.int16], weights: NDArray[np.float32]
) -> NDArray[np.float32]:
    """What a turbine adds to the sums of the weights and of the logarithms, by quantity."""
    weight = weights[direction] * ~conditions.filled
    weight[stands_still(conditions)] *= 0.01
    sums = np.zeros((2, len(FREE_RATIOS), len(conditions)), np.float32)
    for k, name in enumerate(FREE_RATIOS):
        values = conditions.column(name)
        sums[0, k] = weight * (values > 0)
        sums[1, k] = sums[0, k] * np.log(np.fmax(values, np.float32(1e-3)))
    return sums


def free_wind(sums: NDArray[np.floating]) -> Arrays:
    """The unwaked turbines' geometric mean of each quantity."""
    means = np.exp(ratio(sums[1].astype(float), sums[0].astype(float), np.nan))
    return dict(zip(FREE_RATIOS, means.astype(np.float32), strict=True))


@dataclass(frozen=True)
class LayoutWakes:
    """`sources` gives each place in the layout its row among the farm's `still` bits.

    `levels` is the turbine's own wind and turbulence over the farm's, when both are free: a hill
    or a forest acts in a wake as well.
    """

    upwind: Upwind
    sources: NDArray[np.intp]
    turn_deg: int
    levels: dict[str, float] = field(default_factory=dict)

    def values(self, conditions: Conditions, farm: Arrays, rows: NDArray[np.int64]) -> Arrays:
        direction, upwind = farm["direction"][rows], self.upwind
        degree = (direction - self.turn_deg) % 360
        # The strongest wake whose turbine runs, as a place in the tables; past their end is none.
        place = degree.astype(np.intp)
        source = np.append(np.where(upwind.source < 0, -1, self.sources[upwind.source]), [-1] * 360)
        doubtful = np.flatnonzero(source[place] >= 0)
        while len(doubtful):
            own, window = source[place[doubtful]], rows[doubtful]
            still = (farm["still"][own, window >> 3] >> (7 - (window & 7))) & 1
            doubtful = doubtful[(still == 1) & (own >= 0)]
            place[doubtful] += 360
        place[direction < 0] = len(source)
        distance, offset = (
            np.append(table, [*[free] * 360, np.nan]).astype(np.float32)
            for table, free in ((upwind.distance, REACH_DIAMETERS), (upwind.offset, EDGE))
        )
        strength = immersion(distance, offset) * USUAL_DISTANCE / distance
        values = {"wake_strength": strength[place], "farm_direction": direction.astype(np.float32)}
        values |= {"wake_distance": distance[place], "wake_offset": offset[place]}
        for name, column in FREE_RATIOS.items():
            own = np.maximum(conditions.column(name), np.float32(0.01))
            found = farm[name][rows] * np.float32(self.levels.get(name, 1)) / own
            values[column] = np.where(np.isnan(found), np.float32(1), found).clip(0.2, 3)
        return values


def free_levels(values: Arrays, conditions: Conditions) -> dict[str, float]:
    """A turbine's `levels`, from values that were worked out without any."""
    free = (values["wake_strength"] == 0) & (conditions.state == State.PRODUCTION)
    if (free := free & ~conditions.filled).sum() < _LEAST_FREE_WINDOWS:
        return {}
    return {
        name: float(np.exp(-np.log(values[column][free]).mean()))
        for name, column in FREE_RATIOS.items()
    }


@dataclass(frozen=True)
class LearnedWakes:
    """The strength of a turbine's wakes by degree, and its change over ten degrees."""

    strength: Floats
    flank: Floats

    def values(self, conditions: Conditions, farm: Arrays, rows: NDArray[np.int64]) -> Arrays:
        direction = farm["direction"][rows]
        return {
            name: np.append(table, np.nan).astype(np.float32)[direction]
            for name, table in (("wake_strength", self.strength), ("wake_flank", self.flank))
        }


Wakes = LayoutWakes | LearnedWakes


def with_wakes(conditions: Conditions, wakes: Wakes | None, farm: Arrays) -> Conditions:
    """`farm` has the `first` window, and from there on the `direction`, `still` and free wind."""
    if wakes is None:
        return conditions
    return conditions.with_values(
        **wakes.values(conditions, farm, conditions.windows - farm["first"])
    )


def sum_free_wind(
    farm: Callable[[], Arrays],
    turn_deg: int,
    turbines: Sequence[tuple[Callable[[], Conditions], NDArray[np.float32]]],
) -> NDArray[np.float32]:
    """Some turbines' part of the farm's `free_wind_sums`, from their loaders and weights."""
    shared = farm()
    degree = (shared["direction"] - turn_deg) % 360
    sums = np.zeros((2, len(FREE_RATIOS), len(degree)), np.float32)
    for load, weights in turbines:
        if len(own := load()):
            first = int(own.windows[0] - shared["first"])
            rows = slice(first, first + len(own))
            sums[..., rows] += free_wind_sums(own, degree[rows], weights)
    return sums
