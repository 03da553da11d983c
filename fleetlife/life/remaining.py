"""One turbine's consumed damage and remaining years, with their intervals."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.leader.climates import LONG_TERM, WINDIER, WINDIER_BY
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.history import Timeline
from fleetlife.life.rates import seasonal_rate, yearly_scatter
from fleetlife.settings.life import Life
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR, window_number, window_start

USUAL_WIND_SCATTER = 0.06
_LONGEST_YEARS = 1000  # A date further off than this is left blank.
_SHORTEST_RECORD_YEARS = 0.1


@dataclass(frozen=True)
class RemainingLife:
    """Arrays by signal. `draws` of remaining years run over draws first.

    `climate` is the relative standard deviation of the future rate that the wind adds.
    """

    long_term: Floats
    consumed: Floats
    remaining: Floats
    draws: Floats
    climate: Floats
    assessed: int
    design_end: float
    target: float


def remaining_life(
    estimate: Estimate, life: Life, commissioned: date, stop_window: int, seed: int
) -> RemainingLife:
    """The past is the record where there is one, and the long-term rate elsewhere."""
    began = window_number(commissioned)
    assessed = window_number(life.assessed) if life.assessed else stop_window
    if assessed < began:
        raise InputError(
            f"commissioned, {commissioned}, is after the date of assessment. Correct it."
        )
    timeline = estimate.timeline
    since = timeline.days >= began // WINDOWS_PER_DAY
    if since.any():  # Before that, SCADA shows a turbine that is not yet at work.
        timeline = Timeline(timeline.days[since], timeline.windows[since], timeline.damage[since])
    long_term = seasonal_rate(timeline)
    if LONG_TERM in estimate.climates:
        long_term = estimate.annual * estimate.climates[LONG_TERM]
    lived = (timeline.days >= began // WINDOWS_PER_DAY) & (
        timeline.days * WINDOWS_PER_DAY < assessed
    )
    recorded = timeline.damage[lived].sum(axis=0)
    unrecorded_years = (
        np.maximum(assessed - began - timeline.windows[lived].sum(axis=0), 0) / WINDOWS_PER_YEAR
    )
    consumed = recorded + long_term * unrecorded_years
    allowed = 1 / life.design_fatigue_factor
    remaining = ratio(allowed - consumed, long_term, np.inf)

    # The record's mean may be off the climate's, and the years to come may be off both.
    scatter = _yearly_scatter(estimate, life)
    record_years = np.maximum(
        timeline.windows.sum(axis=0) / WINDOWS_PER_YEAR, _SHORTEST_RECORD_YEARS
    )
    of_mean = scatter / np.sqrt(record_years) * (life.weibull is None)
    of_past, of_future = (
        scatter / np.sqrt(np.maximum(years, 1)) for years in (unrecorded_years, remaining)
    )
    mean, past, future = np.random.default_rng([seed, int(digest("wind"), 16)]).standard_normal(
        (3, len(estimate.draws), 1)
    )
    table = ratio(estimate.draws, estimate.annual, 1.0)
    rate = long_term * table * np.exp(of_mean * mean)
    used = recorded * table + rate * unrecorded_years * np.exp(of_past * past)
    draws = ratio(allowed - used, rate * np.exp(of_future * future), np.inf)

    design_end = began + life.design_years * WINDOWS_PER_YEAR
    target = window_number(date(life.target_year, 1, 1)) if life.target_year else design_end
    return RemainingLife(
        long_term,
        consumed,
        remaining,
        draws,
        np.hypot(of_mean, of_future),
        assessed,
        design_end,
        target,
    )


def _yearly_scatter(estimate: Estimate, life: Life) -> Floats:
    if life.annual_wind_scatter is None and (seen := yearly_scatter(estimate.timeline)) is not None:
        return seen
    growth = ratio(estimate.climates[WINDIER], estimate.climates.get(LONG_TERM, np.ones(1)), 1.0)
    wind = USUAL_WIND_SCATTER if life.annual_wind_scatter is None else life.annual_wind_scatter
    return np.asarray(wind * np.abs(np.log(np.maximum(growth, 1e-3))) / np.log(WINDIER_BY))


def dates(window: int, years: NDArray[np.floating]) -> list[str]:
    """The dates so many years after a window."""
    start = window_start(window).astype("datetime64[D]")
    return [
        str(start + np.timedelta64(round(y * 365.25), "D")) if abs(y) < _LONGEST_YEARS else ""
        for y in years
    ]


def signal_rows(estimate: Estimate, left: RemainingLife | None) -> pd.DataFrame:
    """The turbine's rows of turbines.csv. Without an remaining_life the life columns are empty."""
    low, high = np.percentile(estimate.draws, [5, 95], axis=0)
    blank = np.full(len(low), np.nan)
    # The nearest draw, since interpolating between infinite lives gives no number.
    least, most = (
        np.percentile(left.draws, [5, 95], axis=0, method="nearest") if left else (blank, blank)
    )
    remaining, assessed = (left.remaining, left.assessed) if left else (blank, 0)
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
            "consumed_damage": left.consumed if left else blank,
            "remaining_years": remaining,
            "remaining_years_p05": least,
            "remaining_years_p95": most,
            "uncovered_share": estimate.uncovered,
            "filled_share": estimate.filled,
            "bearing_deg": estimate.bearings_deg,
            "long_term_annual_damage": left.long_term if left else blank,
            "long_term_uncovered_share": estimate.long_term_uncovered if left else blank,
            "end_of_life": dates(assessed, remaining),
            "end_of_life_p05": dates(assessed, least),
            "end_of_life_p95": dates(assessed, most),
            "target_probability": np.where(np.isnan(remaining), np.nan, reaching),
        }
    )


def design_years_left(life: pd.DataFrame) -> pd.Series:
    """For rows of life.csv, the years from the assessment to the end of the design life."""
    return (pd.to_datetime(life["design_end"]) - pd.to_datetime(life["assessed"])).dt.days / 365.25
