"""The simulated farm's other years: a reference wind, and each tower's true life.

Decades of stress would take too long to simulate. So the true damage of the record's windows, of
all turbines together, is carried to the other years by their true wind, turbulence and direction.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.demo.farm import (
    START,
    Farm,
    Operation,
    Weather,
    simulate_weather,
    slow_noise,
    wind_at,
)
from fleetlife.demo.truth import BEARINGS_DEG
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR, window_number, window_start

COMMISSIONED = np.datetime64("2010-06-01")
_REFERENCE_START = np.datetime64("2004-01-01")
_HOUR = 6  # Windows.
_FUTURE_YEARS = 30
# The reference's errors in each component: their size in m/s, and how many hours they last.
_ERRORS = ((1.95, 4), (1.05, 48))
_SLOPE = 4.5  # About that of the S-N curve where the damage is done.
_WIND_EDGES_M_S = np.array([2.5, 3, 3.5, *range(4, 15), 16, 18])


def _past(farm: Farm) -> Weather:
    windows = np.arange(window_number(_REFERENCE_START), window_number(START), _HOUR)
    return simulate_weather(farm.random(5), windows)


def reference_wind(farm: Farm) -> pd.DataFrame:
    """Hourly, as a reanalysis has it: weaker than the true wind, and with errors of its own."""
    parts = _past(farm), simulate_weather(farm.random(0), farm.windows).take(np.s_[::_HOUR])
    wind = np.concatenate([own.free * np.exp(1j * own.direction) for own in parts])
    random = farm.random(6)
    for size, hours in _ERRORS:
        for unit in (1, 1j):
            wind += size * unit * slow_noise(random, len(wind), hours / WINDOWS_PER_DAY)
    columns = {
        "time": window_start(np.concatenate([own.windows for own in parts])),
        "wind_speed": (0.8 * np.abs(wind)).round(2),
        "direction": (np.angle(wind, deg=True) % 360).round(),
    }
    return pd.DataFrame(columns)


def true_lives(
    farm: Farm, operations: Sequence[Operation], by_window: Floats, annual: Floats
) -> pd.DataFrame:
    """The rows of truth_life.csv, each at the turbine's worst bearing.

    `by_window` has the fore-aft and side-side damage of one turbine's windows after another's.
    `annual` is the record's true damage by turbine and bearing. The carried damage is scaled to
    each of these, since by itself it is a tenth low in the front row and high in the wakes.
    """
    wind, sigma = np.hstack([[own.wind, own.sigma] for own in operations])
    classes = np.searchsorted(_WIND_EDGES_M_S, wind)
    seen = np.unique(classes)
    sums = [np.bincount(classes, own)[seen] for own in (*by_window, sigma**_SLOPE)]
    every = np.arange(len(_WIND_EDGES_M_S) + 1)
    # By class of wind, the variance of stress along and across it for a deviation of 1 m/s.
    along, across = (np.interp(every, seen, own / sums[2]) ** (2 / _SLOPE) for own in sums[:2])
    degrees = np.arange(0, 180, 2)
    cos = np.cos(np.radians(np.subtract.outer(degrees, BEARINGS_DEG)))
    table = (np.multiply.outer(along, cos**2) + np.multiply.outer(across, 1 - cos**2)) ** (
        _SLOPE / 2
    )

    def mean_damage(wind: Floats, sigma: Floats, yaw_deg: Floats) -> Floats:
        facing = np.rint(yaw_deg / 2).astype(int) % len(degrees)
        cell = np.searchsorted(_WIND_EDGES_M_S, wind) * len(degrees) + facing
        weights = np.bincount(cell, sigma**_SLOPE, len(every) * len(degrees)) / len(wind)
        return np.asarray(weights @ table.reshape(len(weights), -1))

    # This also brings in the cycles that span windows.
    recorded = np.array([mean_damage(own.wind, own.sigma, own.yaw_deg) for own in operations])
    scales = annual / recorded
    past = _past(farm)
    past = past.take(np.s_[int(np.searchsorted(past.windows, window_number(COMMISSIONED))) :: 3])
    ahead = farm.windows[-1] + np.arange(1, _FUTURE_YEARS * WINDOWS_PER_YEAR, 5 * _HOUR)
    future = simulate_weather(farm.random(7), ahead)
    years_before = (window_number(START) - window_number(COMMISSIONED)) / WINDOWS_PER_YEAR
    rows = []
    for turbine, name in enumerate(farm.names):
        random = farm.random(8, turbine)
        before, rate = (
            scales[turbine]
            * mean_damage(*wind_at(farm, turbine, own, random), np.degrees(own.direction))
            for own in (past, future)
        )
        consumed = before * years_before + annual[turbine] * farm.days / 365.25
        worst = np.argmin((1 - consumed) / rate)
        rows.append((name, consumed[worst], rate[worst], (1 - consumed[worst]) / rate[worst]))
    columns = ["turbine", "consumed_damage", "long_term_annual_damage", "remaining_years"]
    return pd.DataFrame(rows, columns=columns)
