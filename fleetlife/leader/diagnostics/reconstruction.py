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

from fleetlife.arrays import Floats, ratio
from fleetlife.errors import InputError
from fleetlife.leader.blocks import Block
from fleetlife.leader.passes import one_pass
from fleetlife.leader.training import Fleet, Training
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


@dataclass(frozen=True)
class _Worst:
    """The most damaging windows, worst first: a column for each, of its yaw and its damages."""

    columns: Floats

    def __add__(self, other: "_Worst") -> "_Worst":
        return _worst(np.hstack([self.columns, other.columns]))


def _worst(columns: Floats) -> _Worst:
    return _Worst(columns[:, np.argsort(-columns[1:].max(axis=0))[:_PROFILES]])


def _sums(rows: list[int], block: Block) -> tuple[Floats, _Worst, Floats]:
    damage, continuous = block.damage[rows], block.continuous[rows]
    whole = np.array([np.nansum(x.mean(axis=0)) for x in (continuous, damage)])
    usable = _usable(block.conditions) & ~np.isnan(damage).any(axis=0)
    own, damage = block.conditions.take(usable), damage[:, usable]
    cell, worst = _cell(own), damage.max(axis=0)
    by_cell = np.array(
        [np.bincount(cell, x, np.prod(_SHAPE)) for x in (None, worst, worst**2)], float
    )
    return by_cell, _worst(np.vstack([own.column("yaw"), damage])), whole


def reconstruct(fleet: Fleet, training: Training, map_tasks: MapTasks) -> pd.DataFrame:
    """Each turbine's annual production damage at its worst bearing, with its spread."""
    from scipy.ndimage import distance_transform_edt
    from scipy.optimize import curve_fit

    rows = [row for row, name in enumerate(fleet.signals) if bearing_of(name) is not None]
    sums = training.run(one_pass(_sums, rows)) if len(rows) > 1 else None
    if not sums or sums[0][0].sum() < 2:
        raise InputError(
            "extrapolation.reconstruction needs leaders with gauges, and SCADA with yaw and "
            "wind_speed_std. Give them, or turn it off."
        )
    (count, total, squares), worst, (continuous, alone) = sums
    bearings_deg = np.array([bearing_of(fleet.signals[row]) for row in rows], float)
    angles, damage = bearings_deg[:, None] - worst.columns[0], worst.columns[1:]
    profiles = ratio(damage, damage.max(axis=0))
    shape, _ = curve_fit(
        direction_factor, angles.ravel(), profiles.ravel(), (0.062, 2.78), bounds=(0, [1, 20])
    )

    mean = ratio(total, count)
    # An empty bin takes the nearest measured one.
    nearest = distance_transform_edt(
        (count == 0).reshape(_SHAPE), return_distances=False, return_indices=True
    )
    source = np.ravel_multi_index(nearest, _SHAPE).ravel()
    factor = float(ratio(continuous, alone, 1.0))
    variance = np.maximum(ratio(squares, count) - mean**2, 0)
    matrix = _Matrix(mean[source], variance[source], count == 0, tuple(shape), bearings_deg, factor)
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
