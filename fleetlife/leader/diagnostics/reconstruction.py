"""The reconstruction of Loraux 2018, from each window's worst damage round the section.

The thesis draws a stored damage at random for every window and repeats that 1,000 times. The
mean and deviation of such sums have closed forms, which are used here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt
from scipy.optimize import curve_fit

from fleetlife.arrays import Floats, ratio
from fleetlife.errors import InputError
from fleetlife.leader.training import Fleet, Training, low_frequency_factors
from fleetlife.scada.conditions import Conditions, State
from fleetlife.signals.section import bearing_of
from fleetlife.tasks import MapTasks
from fleetlife.windows import WINDOWS_PER_YEAR

_SHAPE = (31, 26)  # Steps of 1 m/s and of 2 % turbulence.
_PROFILES = 1000
_PRODUCING = (State.PRODUCTION, State.CURTAILED)


def direction_factor(angle_deg: NDArray[np.floating], floor: float, exponent: float) -> Floats:
    """C_D: the share of the worst damage that falls at an angle from the nacelle."""
    return np.asarray(floor + (1 - floor) * np.abs(np.cos(np.radians(angle_deg))) ** exponent)


@dataclass(frozen=True)
class _Matrix:
    mean: Floats
    variance: Floats
    empty: NDArray[np.bool_]
    shape: tuple[float, float]
    bearings_deg: Floats
    low_frequency: float


def reconstruct(fleet: Fleet, training: Training, map_tasks: MapTasks) -> pd.DataFrame:
    """Each turbine's annual production damage at its worst bearing, with its spread."""
    rows = [row for row, name in enumerate(fleet.signals) if bearing_of(name) is not None]
    own = training.take(_usable(training.conditions) & ~np.isnan(training.damage[rows]).any(axis=0))
    if len(rows) < 2 or len(own.leader) < 2:
        raise InputError(
            "extrapolation.reconstruction needs leaders with gauges, and SCADA with yaw and "
            "wind_speed_std. Give them, or turn it off."
        )
    bearings_deg = np.array([bearing_of(fleet.signals[row]) for row in rows], float)
    worst = own.damage[rows].max(axis=0)
    top = np.argsort(-worst)[:_PROFILES]
    angles = bearings_deg[:, None] - own.conditions.values["yaw"][top]
    profiles = ratio(own.damage[rows][:, top], worst[top])
    shape, _ = curve_fit(
        direction_factor, angles.ravel(), profiles.ravel(), (0.062, 2.78), bounds=(0, [1, 20])
    )

    cell = _cell(own.conditions)
    count, total, squares = (
        np.bincount(cell, x, np.prod(_SHAPE)).astype(float) for x in (None, worst, worst**2)
    )
    mean = ratio(total, count)
    # An empty bin takes the nearest measured one.
    nearest = distance_transform_edt(
        (count == 0).reshape(_SHAPE), return_distances=False, return_indices=True
    )
    source = np.ravel_multi_index(nearest, _SHAPE).ravel()
    factor = low_frequency_factors(
        *(x[rows].mean(axis=0, keepdims=True) for x in (training.damage, training.continuous))
    )
    variance = np.maximum(ratio(squares, count) - mean**2, 0)
    matrix = _Matrix(
        mean[source], variance[source], count == 0, tuple(shape), bearings_deg, float(factor[0])
    )
    results = map_tasks(partial(_turbine, matrix), list(fleet.conditions.items()), "reconstruct")
    return pd.DataFrame(results).assign(floor=shape[0], exponent=shape[1])


def _usable(conditions: Conditions) -> NDArray[np.bool_]:
    return conditions.known(("turbulence", "yaw")) & np.isin(conditions.state, _PRODUCING)


def _cell(conditions: Conditions) -> NDArray[np.intp]:
    places = conditions.column("wind_speed"), conditions.column("turbulence") / 0.02
    return np.asarray(
        np.ravel_multi_index([np.rint(x).astype(int) for x in places], _SHAPE, mode="clip")
    )


def _turbine(matrix: _Matrix, item: tuple[str, Callable[[], Conditions]]) -> dict[str, object]:
    conditions = item[1]()
    windows = conditions.known(("turbulence", "yaw")).sum()
    per_year = matrix.low_frequency * WINDOWS_PER_YEAR / windows if windows else np.nan
    producing = conditions.take(_usable(conditions))
    cell, yaw = _cell(producing), producing.column("yaw")
    shares = [direction_factor(bearing - yaw, *matrix.shape) for bearing in matrix.bearings_deg]
    worst = int(np.argmax([share @ matrix.mean[cell] for share in shares]))
    damage = shares[worst] * matrix.mean[cell]
    return {
        "turbine": item[0],
        "bearing_deg": matrix.bearings_deg[worst],
        "annual_damage": damage.sum() * per_year,
        "two_deviations": 2 * np.sqrt(shares[worst] ** 2 @ matrix.variance[cell]) * per_year,
        "uncovered_share": damage[matrix.empty[cell]].sum() / (damage.sum() or np.nan),
    }
