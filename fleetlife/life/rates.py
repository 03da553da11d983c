"""The long-term rate of damage in normal operation, from a record of any length."""

from dataclasses import dataclass, replace

import numpy as np

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.climates import LONG_TERM, NORMAL, RECORD_ERROR, WINDIER, WINDIER_BY
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.hindcast import WHOLE_MONTH, month_of, seasonal_mean
from fleetlife.leader.history import Timeline
from fleetlife.settings.life import Life
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

USUAL_WIND_SCATTER = 0.06
_LEAST_YEARS = 5
_SHORTEST_RECORD_YEARS = 0.1


@dataclass(frozen=True)
class LongTerm:
    """Each signal's damage in a year, and relative standard deviations.

    `error` is that of the rate, and `scatter` that of one year about it.
    """

    rate: Floats
    error: Floats
    scatter: Floats


def timelines(estimate: Estimate, began: int) -> tuple[Timeline, Timeline]:
    """The record from commissioning on: as it was, and as if in normal operation."""
    whole = estimate.timeline
    since = whole.days >= began // WINDOWS_PER_DAY
    rows = since if since.any() else slice(None)
    normal = whole.damage + estimate.climates.get(NORMAL, 0) * np.nan_to_num(estimate.annual)
    recorded = Timeline(whole.days[rows], whole.windows[rows], whole.damage[rows])
    return recorded, replace(recorded, damage=normal[rows])


def long_term(estimate: Estimate, normal: Timeline, life: Life) -> LongTerm:
    """In the given climate, or else in the record's own."""
    climates = estimate.climates
    growth = np.maximum(climates.get(WINDIER, np.ones(len(estimate.signals))), 1e-3)
    sensitivity = np.abs(np.log(growth)) / np.log(WINDIER_BY)
    wind = life.annual_wind_scatter
    scatter = yearly_scatter(normal) if wind is None else None
    if scatter is None:
        scatter = sensitivity * (USUAL_WIND_SCATTER if wind is None else wind)
    if life.weibull and LONG_TERM in climates:
        error = np.hypot(climates[RECORD_ERROR], sensitivity * life.weibull.uncertainty)
        return LongTerm(estimate.annual * climates[LONG_TERM], error, scatter)
    years = np.maximum(normal.windows.sum(axis=0) / WINDOWS_PER_YEAR, _SHORTEST_RECORD_YEARS)
    return LongTerm(seasonal_rate(normal), scatter / np.sqrt(years), scatter)


def _by_month(timeline: Timeline) -> tuple[Floats, Floats]:
    member = (month_of(timeline.days) % 12 == np.arange(12)[:, None]).astype(float)
    return member @ timeline.windows, member @ timeline.damage


def seasonal_rate(timeline: Timeline) -> Floats:
    """Each signal's damage in a year, with every calendar month weighted by its length."""
    return WINDOWS_PER_YEAR * seasonal_mean(*_by_month(timeline))


def missing_months(timeline: Timeline) -> int:
    return int((_by_month(timeline)[0].max(axis=1) < WHOLE_MONTH / 2).sum())


def yearly_scatter(timeline: Timeline) -> Floats | None:
    """Relative standard deviation of damage from year to year, if the record has years enough."""
    year = ((timeline.days - timeline.days[:1]) / 365.25).astype(int)
    member = (year == np.unique(year)[:, None]).astype(float)
    windows, damage = member @ timeline.windows, member @ timeline.damage
    whole = windows.max(axis=1) > 0.8 * WINDOWS_PER_YEAR
    if whole.sum() < _LEAST_YEARS:
        return None
    rates = ratio(damage[whole], windows[whole])
    return ratio(rates.std(axis=0, ddof=1), rates.mean(axis=0))
