"""A long series of wind set against the farm's own: its lag, its correlation and its trend."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.errors import InputError
from fleetlife.findings import Finding, advised
from fleetlife.leader.climates import LEAST_YEARS
from fleetlife.leader.hindcast import (
    CELLS,
    MONTH_DAYS,
    Reference,
    cell_of,
    month_of,
    seasonal_mean,
    whole_years,
)
from fleetlife.scada.farm import FarmConditions
from fleetlife.settings.life import Period
from fleetlife.tables import Tables
from fleetlife.windows import WINDOW_NS, WINDOWS_PER_DAY, window_number

SEASONS = ("Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov")
_HOUR = 6  # Windows.
_EARLIEST_NS = int(np.datetime64("1900", "ns").astype(int))
_FASTEST_M_S = 75
_LONGEST_LAG = 14 * _HOUR  # The furthest that a time zone is from UTC.
_LEAST_FOR_A_LAG = 14 * WINDOWS_PER_DAY
_TURBINES_COMPARED = 4
_WHOLE_SHARE = 0.7  # Of a month, for its mean to count.
_POOR_CORRELATION, _STEEP_TREND, _TREND_CHANCE = 0.7, 0.02, 0.05
_LARGE_STEP, _STEP_ERRORS = 0.08, 4.5  # In the logarithm of speed, and in standard errors.
_LONG_LAG_MINUTES, _SHIFT_MINUTES = 120, 40


@dataclass(frozen=True)
class WindSeries:
    """A value every `step` windows, the first at the time `first` in windows. NaN in gaps."""

    first: float
    step: int
    speed: Floats
    direction_deg: Floats

    @property
    def times(self) -> Floats:
        return self.first + self.step * np.arange(len(self.speed), dtype=float)


def wind_series(rows: pd.DataFrame, name: str, period: Period) -> WindSeries:
    """From `time_ns`, and `wind_speed` with or without `direction`, or else `u` and `v`.

    Steps under an hour are averaged to hours. A speed that stays the same for a day is a gap.
    """
    rows = rows.reindex(columns=["time_ns", "wind_speed", "direction", "u", "v"])
    u, v = rows.pop("u"), rows.pop("v")
    rows = rows.fillna({"wind_speed": np.hypot(u, v), "direction": np.degrees(np.arctan2(-u, -v))})
    within = rows["time_ns"].between(_EARLIEST_NS, period.windows.stop * WINDOW_NS - 1)
    rows = rows[within & rows["wind_speed"].between(0, _FASTEST_M_S)]
    if not rows["time_ns"].is_unique:
        if (rows.groupby("time_ns")["wind_speed"].nunique() > 1).mean() > 0.5:
            raise InputError(
                f"{name}: most times have several wind speeds. Keep one place and one height."
            )
        rows = rows.drop_duplicates("time_ns", keep="last")
    rows = rows.sort_values("time_ns")
    lasting = rows["time_ns"].groupby((rows["wind_speed"].diff() != 0).cumsum())
    rows = rows[lasting.transform("last") - lasting.transform("first") < 144 * WINDOW_NS]
    if len(rows) < 2:
        raise InputError(
            f"{name}: needs times with a changing wind speed from 0 to {_FASTEST_M_S} m/s, before "
            "the end of any life.period. Check the columns and their units."
        )
    time = rows["time_ns"].to_numpy() / WINDOW_NS
    if (step := max(round(np.median(np.diff(time))), _HOUR)) > WINDOWS_PER_DAY:
        raise InputError(
            f"{name}: has a row every {step / WINDOWS_PER_DAY:.3g} days, too seldom to follow a "
            "storm. Give hourly values, or at least daily ones."
        )
    slot = ((time - time[0] + 0.5) // step).astype(int)
    speed, angle = rows["wind_speed"].to_numpy(float), rows["direction"].to_numpy(float)
    angle = np.radians(np.where(np.abs(angle) <= 360, angle, np.nan))
    count, total, east, north = (
        np.bincount(slot, np.nan_to_num(x)).astype(float)
        for x in (np.ones(len(slot)), speed, np.sin(angle), np.cos(angle))
    )
    direction = np.where(east**2 + north**2 > 0, np.degrees(np.arctan2(east, north)), np.nan)
    first = float(np.mean(time - slot * step))
    return WindSeries(first, step, ratio(total, count, np.nan), direction)


def against_farm(
    series: WindSeries, farm: FarmConditions
) -> tuple[Reference | None, Tables, list[Finding]]:
    """The series as cells, in step with the farm's clock; None if it lacks a calendar month."""
    first_window, on_site = _farm_wind(farm)
    lags, seasons = _lags(series, first_window, on_site)
    known = ~np.isnan(series.speed)
    direction = series.direction_deg
    # A vane with long gaps would put them all in one sector, so it is not used.
    directed = np.isnan(direction[known]).mean() < 0.1
    direction = (
        pd.Series(direction).ffill().bfill().to_numpy() if directed else np.zeros(len(known))
    )
    cell = np.full(len(known) + 1, -1, np.int16)  # The last stands for all times outside.
    cell[:-1][known] = cell_of(series.speed[known], series.speed[known].mean(), direction[known])

    month = month_of((series.times[known] // WINDOWS_PER_DAY).astype(int))
    first_month, month = int(month[0]), month - month[0]
    counts = np.bincount(month * CELLS + cell[:-1][known], minlength=(month[-1] + 1) * CELLS)
    counts = counts.reshape(-1, CELLS)
    calendar = (first_month + np.arange(len(counts))) % 12
    whole = (
        counts.sum(axis=1) * series.step >= _WHOLE_SHARE * WINDOWS_PER_DAY * MONTH_DAYS[calendar]
    )
    counts[~whole] = 0
    means = ratio(np.bincount(month, series.speed[known]).astype(float), counts.sum(axis=1), np.nan)
    years = whole_years(means[:, None])[:, 0]
    trend, chance = _trend(means, calendar)
    summary = {
        "first_month": str(np.datetime64(first_month, "M")),
        "last_month": str(np.datetime64(first_month + len(counts) - 1, "M")),
        "years": whole.sum() / 12,
        "mean_wind_speed_m_s": series.speed[known].mean(),
        "yearly_scatter": years.std(ddof=1) / years.mean() if len(years) > 1 else np.nan,
        "trend_per_decade": trend,
    }
    tables = {"reference_wind": pd.DataFrame([summary]), "reference_lags": seasons}
    if lacking := 12 - len(set(calendar[whole])):
        facts = f"The reference wind lacks {lacking} of the 12 calendar months, so it is not used."
        return None, tables, [advised("reference-unused", (), facts)]

    by_calendar = (calendar == np.arange(12)[:, None]) @ counts.astype(float) * series.step
    shares = seasonal_mean(by_calendar.sum(axis=1, keepdims=True), by_calendar)
    windows = first_window + np.arange(len(on_site))
    slot = np.rint((windows + 0.5 + lags[_season(windows)] - series.first) / series.step)
    cells = cell[np.where((slot >= 0) & (slot < len(known)), slot, -1).astype(int)]
    reference = Reference(first_window, cells, first_month, counts.astype(np.uint16), shares)
    findings = list(_findings(seasons, whole.sum() / 12, trend, chance))
    if all(own.code != "reference-trend" for own in findings):
        findings += _step_findings(means, calendar, first_month)
    return reference, tables, findings


def _farm_wind(farm: FarmConditions) -> tuple[int, Floats]:
    """The start of the farm's first week, and from then the mean wind of its best records."""
    scada = farm.tables["scada"]
    best = scada["turbine"][(scada["usable"] - scada["filled"]).nlargest(_TURBINES_COMPARED).index]
    records = [farm.conditions[name]() for name in best]
    windows = np.concatenate([own.windows for own in records])
    wind = np.concatenate([own.values["wind_speed"] for own in records])
    first = window_number(farm.tables["availability"]["week"].min().date())
    known = np.isfinite(wind)
    total, count = (
        np.bincount(windows[known] - first, weights, farm.stop_window - first).astype(float)
        for weights in (wind[known], None)
    )
    return first, ratio(total, count, np.nan)


def _season(windows: NDArray[np.int64]) -> NDArray[np.int64]:
    return (month_of(windows // WINDOWS_PER_DAY) + 1) % 12 // 3


def _lags(
    series: WindSeries, first_window: int, on_site: Floats
) -> tuple[NDArray[np.int64], pd.DataFrame]:
    """By season, the windows by which the farm's wind comes before the series', and their table.

    A season with too little overlap takes the lag of the whole year.
    """
    smooth = pd.Series(on_site).rolling(series.step, center=True).mean().to_numpy()
    smooth = np.pad(smooth, _LONGEST_LAG, constant_values=np.nan)
    at = np.floor(series.times + 1e-6).astype(int) - first_window
    rows = (at >= 0) & (at < len(on_site)) & ~np.isnan(series.speed)
    at, x, season = at[rows], series.speed[rows], _season(at[rows] + first_window)
    member = np.vstack([season == np.arange(4)[:, None], np.ones(len(at))])
    candidates = np.array(sorted(range(-_LONGEST_LAG, _LONGEST_LAG + 1), key=abs))
    sums = np.empty((6, len(member), len(candidates)))
    for k, lag in enumerate(candidates):
        y = smooth[at + _LONGEST_LAG - lag]
        both = ~np.isnan(y)
        y, own = np.where(both, y, 0), x * both
        sums[..., k] = np.array([both, own, y, own**2, y**2, own * y]) @ member.T
    n, sx, sy, sxx, syy, sxy = sums
    spread = np.sqrt(((n * sxx - sx**2) * (n * syy - sy**2)).clip(0))
    correlation = ratio(n * sxy - sx * sy, spread)
    enough = n[:, 0] * series.step >= _LEAST_FOR_A_LAG
    best = correlation.argmax(axis=1) * enough[-1]
    best = np.where(enough, best, best[-1])
    table = {
        "season": [*SEASONS, "all"],
        "overlap_days": n[:, 0] * series.step / WINDOWS_PER_DAY,
        "lag_minutes": 10 * candidates[best],
        "correlation": correlation[np.arange(len(best)), best],
    }
    return candidates[best[:-1]], pd.DataFrame(table)[enough]


def _trend(monthly: Floats, calendar: NDArray[np.int64]) -> tuple[float, float]:
    """The relative change of the yearly mean in ten years, and the chance of one so steep."""
    from scipy.special import stdtr

    means = pd.Series(monthly)
    relative = means / means.groupby(calendar).transform("mean")
    years = relative.groupby(np.arange(len(means)) // 12).agg(["mean", "count"]).query("count > 6")
    if len(years) < LEAST_YEARS or not years["mean"].std():
        return np.nan, 1.0
    (slope, _), covariance = np.polyfit(years.index, years["mean"], 1, cov=True)
    return 10 * slope, 2 * stdtr(len(years) - 2, -abs(slope) / np.sqrt(covariance[0, 0]))


def _step_findings(
    monthly: Floats, calendar: NDArray[np.int64], first_month: int
) -> Iterator[Finding]:
    """The clearest change of level. Near the end, where SCADA overlaps, no trend shows it."""
    logs = pd.Series(np.log(np.where(monthly > 0, monthly, np.nan)))
    departures = (logs - logs.groupby(calendar).transform("median")).dropna()
    if (count := len(departures)) < 12 * LEAST_YEARS:
        return
    x, before = (departures - departures.mean()).to_numpy(), np.arange(2, count - 1)
    weight = before * (count - before) / count
    step = -np.cumsum(x)[before - 1] / weight
    k = int(np.argmax(explained := weight * step**2))
    # Windy months come in runs, so the scatter is that of stretches as long as the shorter side.
    months = int(min(before[k], count - before[k], 24))
    rest = pd.Series(x - step[k] * (np.arange(count) >= before[k]))
    scatter = max(rest.var(), months * rest.rolling(months).mean().var())
    if abs(step[k]) > _LARGE_STEP and explained[k] > _STEP_ERRORS**2 * scatter:
        month = np.datetime64(first_month + int(departures.index[before[k]]), "M")
        facts = (
            f"From {month} on, the reference wind is {np.expm1(step[k]):+.0%} off its level before."
        )
        yield advised("reference-step", (), facts)


def _findings(lags: pd.DataFrame, years: float, trend: float, chance: float) -> Iterator[Finding]:
    if years < 2 * LEAST_YEARS:
        yield advised("reference-short", (), f"The reference wind covers {years:.3g} years.")
    if abs(trend) > _STEEP_TREND and chance < _TREND_CHANCE:
        facts = f"The reference wind changes by {trend:+.1%} in ten years."
        yield advised("reference-trend", (), facts)
    if lags.empty:
        return
    if (correlation := lags["correlation"].iloc[-1]) < _POOR_CORRELATION:
        facts = f"The reference wind has a correlation of {correlation:.2f} with the farm's."
        yield advised("reference-correlation-poor", (), facts)
        return
    # Under two months of a season give its lag only roughly.
    minutes = lags["lag_minutes"][(lags["overlap_days"] > 60) | (lags["season"] == "all")]
    if minutes.abs().max() >= _LONG_LAG_MINUTES or np.ptp(minutes) >= _SHIFT_MINUTES:
        each = ", ".join(f"{row.season} {row.lag_minutes}" for row in lags[:-1].itertuples())
        facts = f"The farm's wind comes before the reference's by these minutes: {each}."
        yield advised("reference-lag", (), facts)
