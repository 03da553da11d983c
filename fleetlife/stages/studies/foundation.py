"""The foundation study of a job."""

from typing import Any

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import some_of
from fleetlife.scada.conditions import Conditions, concatenate
from fleetlife.settings.studies import Foundation, SharedSettings
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.bending import scan_leader
from fleetlife.stages.studies.inputs import Farm, needs_gauges, warn_if_brief, warn_if_unzeroed
from fleetlife.stages.studies.task_cache import joined
from fleetlife.studies.foundation.bars import bar_rows
from fleetlife.studies.foundation.fatigue import (
    CYCLES,
    POWER_SUM,
    VIBRATIONS,
    carried,
    count_moment,
    fit_power_bins,
    goodman_del,
)
from fleetlife.studies.foundation.health import (
    common_swing_microstrain,
    stiffness_figures,
    stiffness_warnings,
)
from fleetlife.studies.results import Plot, Series, StudyResult, by_turbine
from fleetlife.studies.tilt import mean_moment_mnm, mean_tilt_rad, modulus_m3
from fleetlife.windows import WINDOW_S, WINDOWS_PER_YEAR

_MUCH_UNSEEN = 0.1
_KNOWN = ("power", "wind_speed")
_SHOWN = {
    "Turbine": "turbine",
    "Stiffness (GN·m/rad)": "stiffness_gnm_per_rad",
    "Of late": "recent_stiffness_gnm_per_rad",
    "Alarm": "alarm",
    "DEL of a year (MN·m)": "annual_del_mnm",
    "Share of design life a year": "annual_design_share",
}
_BARS_SHOWN = {
    "Turbine": "turbine",
    "Bar": "bar",
    "Period": "period",
    "Correlation": "correlation",
    "Slope": "slope",
    "Damage a year": "annual_damage",
}


def missing_inputs(shared: SharedSettings, settings: Foundation) -> list[str]:
    return needs_gauges(shared, section=True)


def study(farm: Farm, settings: Foundation) -> StudyResult:
    rows: dict[str, dict[str, Any]] = {}
    seen: dict[str, tuple[Conditions, Floats]] = {}
    months, points, bars = [], [], []
    for leader in farm.gauged:
        warn_if_unzeroed(farm, leader)
        warn_if_brief(farm, leader)
        counting = settings, modulus_m3(leader)
        sums = joined(
            scan_leader("foundation", leader, count_moment, counting, farm.cluster), "sums"
        )
        stiffness, by_month, pairs = _stiffness(farm, leader, settings)
        rows[leader.name] = {
            "role": "leader",
            "stiffness_gnm_per_rad": np.nan,
            **_measured(sums, settings),
            "peak_mean_moment_mnm": pd.Series(np.abs(mean_moment_mnm(leader))).max(),
            "daily_common_swing_microstrain": common_swing_microstrain(leader),
            **stiffness,
        }
        if stiffness:
            months.append(by_month.assign(turbine=leader.name)[["turbine", *by_month]])
            points.append(Series(leader.name, pairs["moment_mnm"], pairs["tilt_mrad"], "points"))
        bars += list(bar_rows(farm, leader, settings))
        if conditions := farm.conditions(leader.name):
            own, scada = conditions.matching(leader.measured.windows)
            use = ~np.isnan(sums[own, POWER_SUM]) & conditions.known(_KNOWN)[scada]
            seen[leader.name] = conditions.take(scada[use]), sums[own[use]]
    binned = _power_binned(farm, seen, settings)
    if unseen := [name for name, own in binned.items() if own["unseen_time_share"] > _MUCH_UNSEEN]:
        farm.warn(
            f"{some_of(unseen)}: over {_MUCH_UNSEEN:.0%} of the time is at powers and winds that "
            "no leader measured, so the foundation's DEL may be far off. Measure for longer."
        )
    for name, figures in binned.items():
        rows[name] = rows.get(name, {"role": "follower"}) | figures

    tables = {"foundation": pd.DataFrame([{"turbine": name} | row for name, row in rows.items()])}
    plots = []
    if months:
        tables["foundation_months"] = pd.concat(months)
        trend = by_turbine(tables["foundation_months"], "month", "stiffness_gnm_per_rad")
        caption = "10-minute means. A bend shows gapping."
        plots = [
            Plot("Overturning moment (MN·m)", "Tilt (mrad)", caption, points),
            Plot("", "Stiffness (GN·m/rad)", "By month.", trend, least_span=0.2),
        ]
    if bars:
        tables["foundation_bars"] = pd.DataFrame(bars)
    text = (
        f"Stiffness is the slope of moment against tilt. The DEL (m = {settings.slope:g}, "
        f"{settings.n_eq:,.0f} cycles) is carried to each turbine through its power history."
    )
    shown = {"foundation": _SHOWN, "foundation_bars": _BARS_SHOWN}
    return StudyResult("Foundation", text, tables, shown, plots)


def _stiffness(
    farm: Farm, leader: Counted, settings: Foundation
) -> tuple[dict[str, Any], pd.DataFrame, pd.DataFrame]:
    if (tilt := mean_tilt_rad(farm, leader)) is None:
        farm.warn(f"{leader.name}: has no tilt, so the foundation study gives it no stiffness.")
        return {}, pd.DataFrame(), pd.DataFrame()
    found = stiffness_figures(leader.measured.windows, mean_moment_mnm(leader), tilt, settings)
    for warning in stiffness_warnings(found[0], settings):
        farm.warn(f"{leader.name}: {warning}")
    return found


def _design_sum(settings: Foundation) -> float:
    """The design spectrum's sum of n S**m."""
    if not settings.design_spectrum:
        return np.nan
    ranges, means, cycles = np.array(
        [(c.range_mnm, c.mean_mnm, c.cycles) for c in settings.design_spectrum]
    ).T
    load = goodman_del(
        ranges,
        means,
        cycles,
        slope=settings.slope,
        n_eq=1,
        ultimate=settings.ultimate_moment_mnm,
        reference_mean=settings.reference_mean_mnm,
    )
    return float(load**settings.slope)


def _load(power_sum: float, settings: Foundation) -> float:
    return float((power_sum / settings.n_eq) ** (1 / settings.slope))


def _measured(sums: Floats, settings: Foundation) -> dict[str, float]:
    power, cycles = pd.Series(sums[:, POWER_SUM]), np.nansum(sums[:, CYCLES])
    design_cycles = sum(line.cycles for line in settings.design_spectrum) or np.nan
    return {
        "measured_del_mnm": _load(power.sum(), settings),
        "scaled_design_del_mnm": _load(_design_sum(settings) * cycles / design_cycles, settings),
        "measured_annual_del_mnm": _load(power.mean() * WINDOWS_PER_YEAR, settings),
    }


def _power_binned(
    farm: Farm, seen: dict[str, tuple[Conditions, Floats]], settings: Foundation
) -> dict[str, dict[str, float]]:
    """A leader uses its own bins, and a follower those of all the leaders in its group."""
    figures = {}
    seen = {name: own for name, own in seen.items() if len(own[1])}
    for turbine in farm.condition_urls:
        sources = [seen[name] for name in farm.sources(turbine, seen)]
        conditions = farm.conditions(turbine)
        history = conditions.take(conditions.known(_KNOWN)) if conditions else None
        if not (sources and history):
            continue
        sums = np.vstack([own for _, own in sources])
        frequency_hz = float(np.median(sums[:, VIBRATIONS])) / WINDOW_S
        model = fit_power_bins(
            concatenate([own for own, _ in sources]), sums, frequency_hz, settings
        )
        mean, designed, unseen = carried(model, history)
        figures[turbine] = {
            "annual_del_mnm": _load(mean * WINDOWS_PER_YEAR, settings),
            "history_del_mnm": _load(mean * len(history), settings),
            "annual_design_share": mean * WINDOWS_PER_YEAR / _design_sum(settings),
            "history_design_share": mean * len(history) / _design_sum(settings),
            "unseen_time_share": unseen,
            "design_value_annual_del_mnm": _load(designed * WINDOWS_PER_YEAR, settings),
            "first_factor": model.factors[0],
            "second_factor": model.factors[1],
            "cycles_over_vibration_cycles": sums[:, CYCLES].mean() / (WINDOW_S * frequency_hz),
        }
    return figures
