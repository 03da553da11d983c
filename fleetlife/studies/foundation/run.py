"""The foundation study of a job."""

from typing import Any

import numpy as np
import pandas as pd

from fleetlife.job.schema import Job
from fleetlife.job.studies import Foundation
from fleetlife.store.conditions import Conditions, concatenate
from fleetlife.studies.findings import Farm, Findings, Plot, Series, by_turbine, needs_gauges
from fleetlife.studies.foundation.bars import bar_rows
from fleetlife.studies.foundation.fatigue import (
    Floats,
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
from fleetlife.studies.scan import joined, scan_leader
from fleetlife.studies.tilt import mean_moment_mnm, mean_tilt_rad, modulus_m3
from fleetlife.windows import WINDOW_S, WINDOWS_PER_YEAR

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


def lacks(job: Job) -> list[str]:
    return needs_gauges(job, section=True)


def study(farm: Farm, settings: Foundation) -> Findings:
    rows: dict[str, dict[str, Any]] = {}
    months, points, bars, seen = [], [], [], {}
    for leader in farm.gauged:
        name, windows, moment = leader.site.leader, leader.measured.windows, mean_moment_mnm(leader)
        sums = joined(
            scan_leader(
                "foundation", leader, count_moment, (settings, modulus_m3(leader)), farm.cluster
            ),
            "sums",
        )
        row = rows[name] = {
            "role": "leader",
            "stiffness_gnm_per_rad": np.nan,
            **_measured(sums, settings),
        }
        row |= {
            "peak_mean_moment_mnm": pd.Series(np.abs(moment)).max(),
            "daily_common_swing_microstrain": common_swing_microstrain(leader),
        }
        if (tilt := mean_tilt_rad(farm, leader)) is None:
            farm.cluster.journal.warn(
                f"{name}: has no tilt, so the foundation study gives it no stiffness."
            )
        else:
            figures, by_month, pairs = stiffness_figures(windows, moment, tilt, settings)
            row |= figures
            for warning in stiffness_warnings(figures, settings):
                farm.cluster.journal.warn(f"{name}: {warning}")
            if figures:
                months.append(by_month.assign(turbine=name))
                points.append(Series(name, pairs["moment_mnm"], pairs["tilt_mrad"], "points"))
        bars += bar_rows(farm, leader, settings)
        if conditions := farm.conditions(name):
            _, own, scada = np.intersect1d(windows, conditions.windows, True, True)
            use = ~np.isnan(sums[own, 0]) & conditions.known(_KNOWN)[scada]
            seen[name] = conditions.take(scada[use]), sums[own[use]]
    for name, figures in _power_binned(farm, seen, settings).items():
        rows[name] = rows.get(name, {"role": "follower"}) | figures

    tables = {"foundation": pd.DataFrame([{"turbine": name} | row for name, row in rows.items()])}
    plots = []
    if months:
        tables["foundation_months"] = pd.concat(months)[
            ["turbine", "month", "stiffness_gnm_per_rad", "error"]
        ]
        trend = by_turbine(tables["foundation_months"], "month", "stiffness_gnm_per_rad")
        plots.append(
            Plot(
                "Overturning moment (MN·m)",
                "Tilt (mrad)",
                "10-minute means. A bend shows gapping.",
                points,
            )
        )
        plots.append(Plot("", "Stiffness (GN·m/rad)", "By month.", trend))
    if bars:
        tables["foundation_bars"] = pd.DataFrame(bars)
    text = (
        f"Stiffness is the slope of moment against tilt. The DEL (m = {settings.slope:g}, "
        f"{settings.n_eq:g} cycles) is carried to each turbine through its power history."
    )
    return Findings(
        "Foundation", text, tables, {"foundation": _SHOWN, "foundation_bars": _BARS_SHOWN}, plots
    )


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
    power, cycles = pd.Series(sums[:, 0]), np.nansum(sums[:, 1])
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
    group = {turbine: name for name, own in farm.job.groups.items() for turbine in own.turbines}
    seen = {name: own for name, own in seen.items() if len(own[1])}
    for turbine in farm.condition_urls:
        sources = (
            [seen[turbine]]
            if turbine in seen
            else [own for name, own in seen.items() if group.get(name) == group.get(turbine)]
        )
        conditions = farm.conditions(turbine)
        if not (
            sources and conditions and len(history := conditions.take(conditions.known(_KNOWN)))
        ):
            continue
        sums = np.vstack([own for _, own in sources])
        frequency_hz = float(np.median(sums[:, 6])) / WINDOW_S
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
            "cycles_over_vibration_cycles": sums[:, 1].mean() / (WINDOW_S * frequency_hz),
        }
    return figures
