"""The distribution of a window's root damage, in cells of wind speed and turbulence."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from fleetlife.arrays import Arrays, Floats
from fleetlife.settings.studies import Blade
from fleetlife.studies.blade.root import MomentCurve, root_damage
from fleetlife.studies.blade.wind import kaimal_wind

WINDS_M_S = np.arange(3.0, 25.1, 0.5)
TURBULENCES = np.arange(1, 51) / 100
QUANTILES = np.arange(5, 100, 5) / 100
# Entries of a cell; its quantiles follow.
MEAN, VARIANCE, FIRST_QUANTILE = range(3)
_SERIES = 100


def cells_at_wind(settings: Blade, curve: MomentCurve, seed: int, row: int) -> Arrays:
    """The cells of every turbulence at one wind speed."""
    damage = np.empty((len(TURBULENCES), _SERIES))
    for column, turbulence in enumerate(TURBULENCES):
        wind = kaimal_wind(WINDS_M_S[row], turbulence, _SERIES, [seed, row, column])
        damage[column] = root_damage(settings, curve.at(wind))
    cells = [damage.mean(axis=1), damage.var(axis=1), *np.quantile(damage, QUANTILES, axis=1)]
    return {"cells": np.column_stack(cells)[None]}


def sum_over_windows(cells: Floats, wind_m_s: ArrayLike, turbulence: ArrayLike) -> Floats:
    """Mean, variance and quantiles of damage, log-interpolated at each window and summed."""
    places = [
        np.interp(np.asarray(values, float), axis, np.arange(len(axis)))
        for values, axis in ((wind_m_s, WINDS_M_S), (turbulence, TURBULENCES))
    ]
    logs = np.log(np.moveaxis(cells, -1, 0) + 1e-200)
    at_windows = (map_coordinates(x, places, order=1, mode="nearest") for x in logs)
    return np.array([np.exp(x).sum() for x in at_windows])
