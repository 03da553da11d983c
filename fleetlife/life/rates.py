"""The long-term rate of damage, from a record of any length."""

import numpy as np

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.history import Timeline
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
# A month with fewer windows than this leans on the other months.
_WHOLE_MONTH = 14 * WINDOWS_PER_DAY
_LEAST_YEARS = 5


def _by_month(timeline: Timeline) -> tuple[Floats, Floats]:
    month = timeline.days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12
    member = (month == np.arange(12)[:, None]).astype(float)
    return member @ timeline.windows, member @ timeline.damage


def seasonal_rate(timeline: Timeline) -> Floats:
    """Each signal's damage in a year, with every calendar month weighted by its length.

    A month that the record lacks takes the mean of those it has.
    """
    windows, damage = _by_month(timeline)
    weight = np.minimum(windows / _WHOLE_MONTH, 1) * _MONTH_DAYS[:, None]
    return WINDOWS_PER_YEAR * ratio(
        (weight * ratio(damage, windows)).sum(axis=0), weight.sum(axis=0), np.nan
    )


def missing_months(timeline: Timeline) -> int:
    return int((_by_month(timeline)[0].max(axis=1) < _WHOLE_MONTH / 2).sum())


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
