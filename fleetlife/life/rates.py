"""The long-term rate of damage in normal operation, from a record of any length."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.climates import (
    EXPLAINED,
    HELD_OUT,
    HINDCAST,
    LEAST_YEARS,
    LONG_TERM,
    NORMAL,
    OVERLAP_YEARS,
    PLAIN_ERROR,
    RECORD_ERROR,
    REFERENCE_YEARS,
    WINDIER,
    WINDIER_BY,
    YEARLY_SCATTER,
)
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.hindcast import WHOLE_MONTH, month_of, seasonal_mean
from fleetlife.leader.history import Timeline
from fleetlife.settings.life import Life
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

USUAL_WIND_SCATTER = 0.06
_SHORTEST_RECORD_YEARS = 0.1
_LEAST_RECORD_ERROR = 0.05


@dataclass(frozen=True)
class LongTerm:
    """Each signal's damage in a year, and relative standard deviations.

    `error` is that of the rate, and `scatter` that of one year about it. The rest come of a
    reference wind. `hindcast` has each month's damage over the rate, from commissioning on and NaN
    in gaps, and `hindcast_error` is that of one such year. `climate_error` is that of the
    reference's own mean, which a hindcast does not share. `weight` is the reference's in the rate.
    `too_calm` is where a given climate does less damage than the record's own doubt explains.
    """

    rate: Floats
    error: Floats
    scatter: Floats
    hindcast: Floats
    hindcast_error: Floats
    climate_error: Floats
    weight: Floats
    too_calm: NDArray[np.bool_] | None = None

    def on_days(self, days: NDArray[np.int64]) -> Floats:
        """The hindcast by day and signal, for days from commissioning on."""
        month = month_of(days)
        padded = np.vstack([self.hindcast, np.full(len(self.rate), np.nan)])
        return np.asarray(padded[np.minimum(month - month[:1], len(self.hindcast))])


def timelines(estimate: Estimate, began: int) -> tuple[Timeline, Timeline]:
    """The record from commissioning on: as it was, and as if in normal operation."""
    whole = estimate.timeline
    since = whole.days >= began // WINDOWS_PER_DAY
    rows = since if since.any() else slice(None)
    normal = whole.damage + estimate.climates.get(NORMAL, 0) * np.nan_to_num(estimate.annual)
    recorded = Timeline(whole.days[rows], whole.windows[rows], whole.damage[rows])
    return recorded, replace(recorded, damage=normal[rows])


def long_term(estimate: Estimate, normal: Timeline, life: Life) -> LongTerm:
    """By the reference wind, or in the given climate, or else in the record's own."""
    climates = estimate.climates
    growth = np.maximum(climates.get(WINDIER, np.ones(len(estimate.signals))), 1e-3)
    sensitivity = np.abs(np.log(growth)) / np.log(WINDIER_BY)
    wind = life.annual_wind_scatter
    scatter = yearly_scatter(normal) if wind is None else None
    if scatter is None:
        scatter = sensitivity * (USUAL_WIND_SCATTER if wind is None else wind)
    years = np.maximum(normal.windows.sum(axis=0) / WINDOWS_PER_YEAR, _SHORTEST_RECORD_YEARS)
    none = np.zeros(len(scatter))
    error, no_months = scatter / np.sqrt(years), np.empty((0, len(none)))
    plain = LongTerm(seasonal_rate(normal), error, scatter, no_months, none, none, none)
    if HINDCAST in climates:
        return _with_reference(plain, estimate, scatter_given=wind is not None)
    if life.weibull and LONG_TERM in climates:
        error = np.hypot(climates[RECORD_ERROR], sensitivity * life.weibull.uncertainty)
        rate = estimate.annual * climates[LONG_TERM]
        too_calm = rate < plain.rate * np.exp(-2 * np.maximum(plain.error, _LEAST_RECORD_ERROR))
        return replace(plain, rate=rate, error=error, too_calm=too_calm)
    return plain


def _with_reference(plain: LongTerm, estimate: Estimate, *, scatter_given: bool) -> LongTerm:
    """The reference's estimate, weighted against the record's own by the variance it removes."""
    own = estimate.climates
    # A reference misses as much of a windy year as it does of a windy week.
    missed = (1 - own[EXPLAINED]) * plain.scatter
    shown = np.hypot(own[YEARLY_SCATTER], missed)
    scatter = np.where(np.isnan(shown) | scatter_given, plain.scatter, shown)
    error = np.hypot(own[RECORD_ERROR], missed / np.sqrt(np.maximum(own[OVERLAP_YEARS], 1)))
    of_climate = scatter / np.sqrt(own[REFERENCE_YEARS])
    without = np.maximum(plain.error, own[PLAIN_ERROR])
    # Most of the held-out error is in the record's own mean too. The reference adds what it does
    # worse on held-out months, and the error of a relation that is fitted to few of them.
    removed = own[EXPLAINED] * without**2
    added = np.maximum(own[RECORD_ERROR] ** 2 - own[PLAIN_ERROR] ** 2, 0)
    added += own[RECORD_ERROR] ** 2 / (12 * own[OVERLAP_YEARS])
    weight = np.nan_to_num(ratio(removed, removed + added))

    def weighted(with_reference: Floats, without: Floats | float) -> Floats:
        """Also for errors, which share the record and so add up in full."""
        return np.where(weight > 0, weight * with_reference + (1 - weight) * without, without)

    return LongTerm(
        weighted(estimate.annual * own[LONG_TERM], plain.rate),
        weighted(error, without),
        weighted(scatter, plain.scatter),
        weighted(own[HINDCAST], 1.0),
        weighted(np.hypot(missed, own[HELD_OUT][0] / np.sqrt(12)), plain.scatter),
        weighted(of_climate, 0.0),
        weight,
    )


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
    if whole.sum() < LEAST_YEARS:
        return None
    rates = ratio(damage[whole], windows[whole])
    return ratio(rates.std(axis=0, ddof=1), rates.mean(axis=0))
