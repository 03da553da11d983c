"""Biased and stepping standard deviations of wind speed, beside the group's in free wind.

Wakes come and go with the wind's direction, and a sensor's error does not. So steps are sought in
what is left of a turbine's deviation after its usual excess in each sector, and its level is taken
in the sectors in which it loses least wind.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.anemometers import LEAST_SUSPECTED, GainPeriod, gain_period
from fleetlife.scada.cleaning import Values

_LEAST_BIAS = 0.045
_LEAST_DAYS = 7
_SECTORS = 36
_LEAST_IN_SECTOR = 20
_RATED_M_S = 11  # Above it thrust falls, and wakes fade.
_FREE_WITHIN = 0.015  # Of the turbine's least loss of wind.
_TURBULENCE_PER_DEFICIT = 4


@dataclass(frozen=True)
class WindSample:
    """Log wind and log deviation by turbine and window, NaN unless it produces."""

    log_wind: Values
    log_std: Values
    day: NDArray[np.int64]
    direction_deg: Values


def deviation_gains(sample: WindSample, reference: int | None = None) -> list[list[GainPeriod]]:
    """Each turbine's periods of steady gain, against the group or else the `reference` turbine."""
    wind, std = (
        x - (_middle(x) if reference is None else x[reference])
        for x in (sample.log_wind, sample.log_std)
    )
    strong = _middle(sample.log_wind) > np.log(_RATED_M_S)
    # Without a direction, all windows share a sector of their own.
    sector = np.nan_to_num(sample.direction_deg % 360 * _SECTORS // 360, nan=_SECTORS).astype(int)
    cell, day = 2 * sector + strong, sample.day - sample.day[0]
    # A step in one turbine moves the middle a little, so look again once the steps are out.
    periods = [_periods(own, cell, day) for own in std]
    levels = np.array([own.levels for own in periods], np.float32)[:, day]
    if reference is None and levels.any():
        middle = _middle(sample.log_std - levels)
        std = sample.log_std - middle
        periods = [_periods(own, cell, day) for own in std]
        levels = np.array([own.levels for own in periods], np.float32)[:, day]
    excess, gained = (
        np.array([_means(own, sector, _SECTORS + 1, _LEAST_IN_SECTOR) for own in x])
        for x in (std - levels, np.where(strong, np.float32("nan"), wind))
    )
    bias, waked = _free_wind_bias(excess, gained, reference)
    return [
        _gains(own, lasting, allowance, int(sample.day[0]))
        for own, lasting, allowance in zip(periods, bias, waked, strict=True)
    ]


def _middle(x: NDArray[np.floating], least: int = 2) -> NDArray[np.floating]:
    """The median over the first axis, where so many are known."""
    count, ordered = np.isfinite(x).sum(axis=0), np.sort(x, axis=0)
    low, high = (np.take_along_axis(ordered, k[None], 0)[0] for k in ((count - 1) // 2, count // 2))
    return np.where(count >= min(max(least, 1), len(x)), (low + high) / 2, np.nan)


def _means(x: NDArray[np.floating], label: NDArray[np.int64], size: int, least: int) -> Floats:
    known = np.isfinite(x)
    count = np.bincount(label[known], minlength=size)
    total = np.bincount(label[known], x[known], size)
    return np.where(count >= least, total / np.maximum(count, 1), np.nan)


@dataclass(frozen=True)
class _Periods:
    """The days that bound a turbine's periods, and each day's log level beside the others."""

    edges: list[int]
    levels: Floats


def _periods(
    std: NDArray[np.floating], cell: NDArray[np.int64], day: NDArray[np.int64]
) -> _Periods:
    days = int(day[-1]) + 1
    levels, edges = np.zeros(days), []
    for _ in range(4):  # The sectors' means depend on the steps, and the steps on them.
        usual = _means(std - levels[day], cell, 2 * _SECTORS + 2, 5)
        daily = _means(std - usual[cell], day, days, 4)
        if len(seen := np.flatnonzero(np.isfinite(daily))) < _LEAST_DAYS:
            return _Periods([], np.zeros(days))
        cuts = [0, *_steps(daily[seen]), len(seen)]
        edges = [*seen[cuts[:-1]].tolist(), int(seen[-1]) + 1]
        if len(cuts) == 2:
            return _Periods(edges, np.zeros(days))
        for first, (a, b) in zip([0, *edges[1:]], pairwise(cuts), strict=False):
            levels[first:] = np.median(daily[seen[a:b]])
    return _Periods(edges, levels)


def _steps(x: Floats) -> list[int]:
    """Binary segmentation. Weather lasts for days, so a step must stand well clear of it."""
    if len(x) < 2 * _LEAST_DAYS:
        return []
    before = np.arange(_LEAST_DAYS, len(x) - _LEAST_DAYS + 1)
    score = np.cumsum(x - x.mean())[before - 1] / np.sqrt(before * (1 - before / len(x)))
    cut = int(before[np.abs(score).argmax()])
    noise = 1.05 * np.median(np.abs(x[3:] - x[:-3]))
    if np.abs(score).max() < 5 * noise:
        return []
    earlier, later = _steps(x[:cut]), [cut + place for place in _steps(x[cut:])]
    step = np.median(x[cut : [*later, len(x)][0]]) - np.median(x[[0, *earlier][-1] : cut])
    return [*earlier, *([cut] if abs(step) > LEAST_SUSPECTED else []), *later]


def _free_wind_bias(excess: Floats, gained: Floats, reference: int | None) -> tuple[Floats, Floats]:
    """Each turbine's log bias, and how much of it wakes that it never leaves could explain.

    `excess` and `gained` are its log deviation and wind over the group's, by sector.
    """
    known = np.isfinite(excess + gained)
    gained = np.where(known, gained, -9)
    # Terrain and the anemometer set each turbine's level of wind, and wakes only ever lower it.
    level = np.zeros((len(gained), 1))
    for _ in range(3):
        loss = np.where(known, (gained - level).max(axis=0) - gained, 9)
        level = -np.sort(loss, axis=1)[:, [min(2, max(known.any(axis=0).sum() - 1, 0))]].clip(max=1)
    free = known & (loss + level < _FREE_WITHIN)
    in_free = np.where(free & (free.sum(axis=0) >= 2), excess, np.nan)
    bias = np.zeros(len(excess))
    for _ in range(10):
        ambient = _middle(in_free - bias[:, None])
        bias = np.asarray((bias + _middle((in_free - ambient).T, 2)) / 2, float)
    never_free = np.maximum(_middle(level) - level[:, 0], 0)
    centre = _middle(bias[:, None])[0] if reference is None else bias[reference]
    return bias - centre, _TURBULENCE_PER_DEFICIT * never_free


def _gains(periods: _Periods, bias: float, waked: float, first_day: int) -> list[GainPeriod]:
    if not periods.edges:
        return []
    levels = periods.levels[periods.edges[:-1]] + np.nan_to_num(bias)
    nearest = levels[np.abs(levels).argmin()]
    # What wakes could explain is no bias, and without free wind only the steps are known.
    levels -= nearest if np.isnan(bias) else np.clip(nearest, 0, waked)
    return [
        gain_period(first_day + first, first_day + stop, level, _LEAST_BIAS)
        for (first, stop), level in zip(pairwise(periods.edges), levels, strict=True)
    ]
