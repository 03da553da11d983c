"""One turbine's rows of the tables of life, at one detail."""

import numpy as np
import pandas as pd

from fleetlife.arrays import ratio
from fleetlife.leader.climates import EXPLAINED, HELD_OUT, HINDCAST, OVERLAP_YEARS
from fleetlife.leader.estimates import Estimate
from fleetlife.life.remaining import RemainingLife, dates, signal_rows
from fleetlife.settings.life import GAUGE_SECTION, Life
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_YEAR, window_start

_LENGTHS = 24


def turbine_tables(
    estimate: Estimate,
    worst: int,
    group: str,
    detail: str,
    life: Life | None = None,
    left: RemainingLife | None = None,
) -> Tables:
    """`worst` is the signal that governs."""
    rows = signal_rows(estimate, left)
    governing = rows.iloc[[worst]].copy()
    governing.insert(1, "detail", detail)
    ends = [left.projection.assessed, left.design_end] if left else [np.nan] * 2
    assessed, design_end = dates(0, np.array(ends) / WINDOWS_PER_YEAR)
    tables = {"details": governing.assign(group=group, assessed=assessed, design_end=design_end)}
    if left and life and life.wind_scenarios:
        tables["scenarios"] = _scenarios(estimate, left, worst, life).assign(detail=detail)
    if detail == GAUGE_SECTION:
        spreads = estimate.spreads | ({"future_wind": left.climate} if left else {})
        tables |= {"turbines": rows, "uncertainty": rows[["turbine", "signal"]].assign(**spreads)}
        tables["convergence"] = _convergence(estimate, worst)
        if left and HINDCAST in estimate.climates:
            tables |= _reference_tables(estimate, left, worst)
    return tables


def _reference_tables(estimate: Estimate, left: RemainingLife, worst: int) -> Tables:
    s, own, wind = left.sources[worst], estimate.climates, left.wind
    labels = {"turbine": estimate.turbine, "signal": estimate.signals[worst]}
    fit = {
        "overlap_days": own[OVERLAP_YEARS][s] * 365.25,
        "held_out_error": own[HELD_OUT][0, s],
        "held_out_error_without": own[HELD_OUT][1, s],
        "explained_share": own[EXPLAINED][s],
        "weight": wind.weight[s],
        "long_term_over_record": wind.rate[s] / (estimate.annual[s] or np.nan),
        "yearly_scatter": wind.scatter[s],
    }
    months = window_start(left.projection.began).astype("datetime64[M]") + np.arange(
        len(wind.hindcast)
    )
    year = months.astype("datetime64[Y]").astype(int) + 1970
    years = pd.Series(wind.rate[s] * wind.hindcast[:, s]).groupby(year).agg(["mean", "count"])
    years = years[years["count"] == 12]
    hindcast = {"year": years.index, "annual_damage": years["mean"].to_numpy()}
    return {
        "reference_fit": pd.DataFrame([labels | fit]),
        "hindcast": pd.DataFrame(labels | hindcast),
    }


def _scenarios(estimate: Estimate, left: RemainingLife, s: int, life: Life) -> pd.DataFrame:
    own, factors = left.projection, life.wind_scenarios
    unknown = np.full(len(own.rate), np.nan)
    rates = own.rate * np.array([estimate.climates.get(factor, unknown) for factor in factors])
    years = ratio(1 / life.design_fatigue_factor - own.consumed, rates, np.inf)
    remaining = own.schedule.calendar_years(own.assessed, years)[:, s]
    columns = {"turbine": estimate.turbine, "signal": estimate.signals[s], "wind_factor": factors}
    # Future wind cannot change how long ago a life ended.
    return pd.DataFrame(columns).assign(
        annual_damage=rates[:, s],
        remaining_years=remaining if left.remaining[s] > 0 else left.remaining[s],
    )


def _convergence(estimate: Estimate, s: int) -> pd.DataFrame:
    """What the whole life would have been put at, had the record ended on each of some days."""
    timeline = estimate.timeline
    rows = np.unique(
        np.linspace(0, len(timeline.days) - 1, _LENGTHS if len(timeline.days) else 0).astype(int)
    )
    windows, damage = (np.cumsum(x[:, s])[rows] for x in (timeline.windows, timeline.damage))
    annual = ratio(damage, windows, np.nan) * WINDOWS_PER_YEAR
    columns = {
        "turbine": estimate.turbine,
        "signal": estimate.signals[s],
        "days": timeline.days[rows] - timeline.days[:1] + 1,
        "annual_damage": annual,
        "total_life_years": ratio(np.ones(1), annual, np.inf),
    }
    return pd.DataFrame(columns)
