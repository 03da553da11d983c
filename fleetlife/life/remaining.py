"""One turbine's consumed damage and remaining years, with their intervals."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.leader.climates import EARLY
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.history import Timeline
from fleetlife.life.rates import LongTerm, long_term, timelines
from fleetlife.life.regimes import Schedule, schedule
from fleetlife.settings.life import Life
from fleetlife.signals.section import HOT_SPOT, bearing_of
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR, window_number, window_start

_LONGEST_YEARS = 1000  # A date further off than this is left blank.


@dataclass(frozen=True)
class Projection:
    """Damage until the assessment, and its rate from then on in normal operation.

    Arrays are by signal, and draws run over draws first. `scatter` is the relative standard
    deviation of one year's damage, and `future_draws` say how the years to come fall within it.
    """

    began: int
    assessed: int
    consumed: Floats
    rate: Floats
    consumed_draws: Floats
    rate_draws: Floats
    scatter: Floats
    future_draws: Floats
    schedule: Schedule

    def years_until(self, allowed: Floats, errors: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """The years until damage reaches what is allowed, and their draws."""
        years = ratio(allowed - self.consumed, self.rate, np.inf)
        rate = self.rate_draws * np.exp(self.future_error(years) * self.future_draws)
        draws = ratio(allowed * errors - self.consumed_draws, rate, np.inf)
        years, draws = (self.schedule.calendar_years(self.assessed, x) for x in (years, draws))
        return years, draws

    def future_error(self, years: Floats) -> Floats:
        return np.asarray(self.scatter / np.sqrt(np.maximum(years, 1)))


@dataclass(frozen=True)
class Past:
    """The damage of each day lived, by day and signal, for each basis that it may rest on."""

    days: NDArray[np.int64]
    damage: dict[str, Floats]


@dataclass(frozen=True)
class RemainingLife:
    """Arrays by signal. `draws` of remaining years run over draws first.

    `climate` is the relative standard deviation of the future rate that the wind adds, and
    `held_back` the share of normal operation's damage that the record lacks outside any regime.
    `sources` has the signal that each takes its life from, which for the hot spot is a bearing.
    """

    projection: Projection
    wind: LongTerm
    remaining: Floats
    draws: Floats
    climate: Floats
    held_back: Floats
    sources: list[int]
    design_end: float
    target: float
    past: Past


def remaining_life(
    estimate: Estimate, life: Life, commissioned: date, stop_window: int, seed: int
) -> RemainingLife:
    """The past is the record where there is one, and the long-term rate elsewhere."""
    began = window_number(commissioned)
    assessed = window_number(life.assessed) if life.assessed else stop_window
    if assessed < began:
        raise InputError(
            f"{estimate.turbine}: commissioned, {commissioned}, is after the date of assessment. "
            "Correct it."
        )
    timeline, normal = timelines(estimate, began)
    wind, regimes = long_term(estimate, normal, life), schedule(estimate, life, timeline, normal)
    days, gaps, by_day = _past(timeline, began, assessed)
    early = estimate.climates.get(EARLY, 0) * np.nan_to_num(estimate.annual)
    recorded = by_day.sum(axis=0) + early
    by_day[:1] += early
    hindcast = wind.on_days(days)
    known = ~np.isnan(hindcast)
    gaps_in_regimes = gaps * regimes.at(days * WINDOWS_PER_DAY)
    unrecorded = gaps_in_regimes * np.where(known, hindcast, 1)
    unrecorded_years = unrecorded.sum(axis=0)
    consumed = recorded + wind.rate * unrecorded_years
    allowed = np.full(len(consumed), 1 / life.design_fatigue_factor)
    own = _sources(estimate, ratio(allowed - consumed, wind.rate, np.inf))

    # The record's mean may be off the climate's, and the other years may be off both.
    blind = 1 - ratio((gaps * known).sum(axis=0), gaps.sum(axis=0))
    of_year = np.sqrt(blind * wind.scatter**2 + (1 - blind) * wind.hindcast_error**2)
    of_past = of_year / np.sqrt(np.maximum(gaps.sum(axis=0), 1))
    random = np.random.default_rng([seed, int(digest("wind"), 16)])
    mean, past, future, climate = random.standard_normal((4, len(estimate.draws), 1))
    table = ratio(estimate.draws, estimate.annual, 1.0)
    level = wind.rate[own] * table * np.exp(wind.error[own] * mean)
    of_climate = wind.climate_error[own] * climate
    in_past = np.exp(of_past[own] * past + blind[own] * of_climate)
    used = recorded[own] * table + level * unrecorded_years[own] * in_past
    projection = Projection(
        began,
        assessed,
        consumed[own],
        wind.rate[own],
        used,
        level * np.exp(of_climate),
        wind.scatter[own],
        future,
        replace(regimes, factors=regimes.factors[:, own]),
    )
    remaining, draws = projection.years_until(allowed)
    of_rate = np.hypot(wind.error, wind.climate_error)[own]
    of_wind = np.hypot(of_rate, projection.future_error(remaining))
    undated = regimes.at(timeline.days * WINDOWS_PER_DAY) == 1
    lacking = ((normal.damage - timeline.damage) * undated).sum(axis=0)
    held_back = ratio(lacking, normal.damage.sum(axis=0))[own]
    design_end = began + life.design_years * WINDOWS_PER_YEAR
    target = window_number(date(life.target_year, 1, 1)) if life.target_year else design_end
    unrecorded *= wind.rate
    bases = {"recorded": by_day, "hindcast": unrecorded * known, "assumed": unrecorded * ~known}
    lived = Past(days, bases)
    return RemainingLife(
        projection, wind, remaining, draws, of_wind, held_back, own, design_end, target, lived
    )


def _past(
    timeline: Timeline, began: int, assessed: int
) -> tuple[NDArray[np.int64], Floats, Floats]:
    """The days lived, and by day and signal the unrecorded years and the recorded damage."""
    days = np.arange(began // WINDOWS_PER_DAY, -(-assessed // WINDOWS_PER_DAY))
    lived = np.isin(timeline.days, days)
    length = np.minimum(assessed - days * WINDOWS_PER_DAY, WINDOWS_PER_DAY).astype(float)
    gaps = np.repeat(length[:, None], timeline.windows.shape[1], axis=1)
    rows, recorded = np.searchsorted(days, timeline.days[lived]), np.zeros(gaps.shape)
    gaps[rows] -= timeline.windows[lived]
    recorded[rows] = timeline.damage[lived]
    return days, gaps.clip(0) / WINDOWS_PER_YEAR, recorded


def _sources(estimate: Estimate, years: Floats) -> list[int]:
    """The long-term wind may come from elsewhere than the record's, and move the hot spot."""
    bearings = [s for s, name in enumerate(estimate.signals) if bearing_of(name) is not None]
    return [
        _least(bearings, years) if name == HOT_SPOT else s
        for s, name in enumerate(estimate.signals)
    ]


def _least(signals: list[int], years: Floats) -> int:
    return min(signals, key=np.nan_to_num(years, nan=np.inf, posinf=np.inf).__getitem__, default=0)


def governing_place(estimate: Estimate, years: Floats) -> int:
    """The place with the fewest years left."""
    return _least(estimate.places, years)


def dates(window: int, years: NDArray[np.floating]) -> list[str]:
    """The dates so many years after a window."""
    start = window_start(window).astype("datetime64[D]")
    return [
        str(start + np.timedelta64(round(y * 365.25), "D")) if abs(y) < _LONGEST_YEARS else ""
        for y in years
    ]


def _ends(draws: Floats, method: Literal["linear", "nearest"]) -> Floats:
    """Each signal's 5th and 95th percentile. NumPy sorts faster than it selects them."""
    ordered = np.sort(np.ascontiguousarray(draws.T)).T
    places = np.array([0.05, 0.95]) * (len(draws) - 1)
    if method == "nearest":
        ends = ordered[np.rint(places).astype(int)]
    else:
        low, high = ordered[places.astype(int)], ordered[places.astype(int) + 1]
        ends = low + (high - low) * (places % 1)[:, None]
    return np.where(np.isnan(ordered[-1]), np.nan, ends)


def signal_rows(estimate: Estimate, left: RemainingLife | None) -> pd.DataFrame:
    """The turbine's rows of turbines.csv. Without `left` the life columns are empty."""
    low, high = _ends(estimate.draws, "linear")
    blank = np.full(len(low), np.nan)
    # The nearest draw, since interpolating between infinite lives gives no number.
    least, most = _ends(left.draws, "nearest") if left else (blank, blank)
    remaining, assessed = (left.remaining, left.projection.assessed) if left else (blank, 0)
    reaching = (
        (left.draws * WINDOWS_PER_YEAR >= left.target - assessed).mean(axis=0) if left else blank
    )
    return pd.DataFrame(
        {
            "turbine": estimate.turbine,
            "signal": estimate.signals,
            "role": estimate.role,
            "annual_damage": estimate.annual,
            "annual_damage_p05": low,
            "annual_damage_p95": high,
            "low_frequency_factor": estimate.low_frequency,
            "consumed_damage": left.projection.consumed if left else blank,
            "remaining_years": remaining,
            "remaining_years_p05": least,
            "remaining_years_p95": most,
            "uncovered_share": estimate.uncovered,
            "filled_share": estimate.filled,
            "bearing_deg": estimate.bearings_deg[left.sources if left else slice(None)],
            "long_term_annual_damage": left.projection.rate if left else blank,
            "long_term_uncovered_share": estimate.long_term_uncovered if left else blank,
            "end_of_life": dates(assessed, remaining),
            "end_of_life_p05": dates(assessed, least),
            "end_of_life_p95": dates(assessed, most),
            "target_probability": np.where(np.isnan(remaining), np.nan, reaching),
        }
    )


def low_end(assessed: int, target: float, draws: Floats) -> dict[str, float | str]:
    """The columns of life.csv that follow from draws of the least life of all places."""
    least = np.percentile(draws, [5], method="nearest")
    return {
        "remaining_years_p05": least[0],
        "end_of_life_p05": dates(assessed, least)[0],
        "target_probability": (draws * WINDOWS_PER_YEAR >= target - assessed).mean(),
    }


def design_years_left(life: pd.DataFrame) -> pd.Series:
    """For rows of life.csv, the years from the assessment to the end of the design life."""
    return (pd.to_datetime(life["design_end"]) - pd.to_datetime(life["assessed"])).dt.days / 365.25
