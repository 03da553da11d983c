"""Each leader's foundation as measured, and every turbine's moment DEL and worst bar."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.studies import Foundation, SharedSettings
from fleetlife.studies.foundation import fleet, moment_del
from fleetlife.studies.foundation.bars import bar_rows
from fleetlife.studies.foundation.health import stiffness_figures, stiffness_findings
from fleetlife.studies.results import Plot, Series, StudyResult, by_turbine, with_turbine
from fleetlife.studies.samples import LEAST_COVERAGE
from fleetlife.studies.tilt import Vectors, modulus_m3
from fleetlife.tables import Tables, stack_tables
from fleetlife.windows import WINDOW_S, WINDOWS_PER_YEAR

_MUCH_UNSEEN = 0.1
_ROUTES = {
    "fleet_leader": "by the fleet-leader model",
    "power": "through its power history, which does not show wakes",
}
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


@dataclass(frozen=True)
class FoundationRecord:
    """One leader by window. `record` has `windows`, `coverage` and the mean `bending` in MPa.

    `sums` are from `count_moment`, and `bars` has each bar's `count_bar`.
    """

    record: Arrays
    sums: Floats
    tilt_rad: Vectors | None
    bars: dict[str, Floats]
    common_swing_microstrain: float


@dataclass(frozen=True)
class MeasuredFoundation:
    """One leader's columns of foundation.csv, its other tables, and a year's sum of n S**m."""

    figures: dict[str, Any]
    tables: list[Tables]
    points: list[Series]
    findings: list[Finding]
    yearly: float


def as_measured(
    shared: SharedSettings, settings: Foundation, name: str, own: FoundationRecord
) -> MeasuredFoundation:
    parts, points, findings = [], [], []
    # The moment points the way that it pushes the top: away from the side in tension.
    moment = -modulus_m3(shared.towers[name]) * (own.record["bending"] @ [1, 1j])
    moment = np.where(own.record["coverage"][:, 0] >= LEAST_COVERAGE, moment, np.nan)
    figures = {
        "role": "leader",
        "stiffness_gnm_per_rad": np.nan,
        **_measured(own.sums, settings),
        "peak_mean_moment_mnm": pd.Series(np.abs(moment)).max(),
        "daily_common_swing_microstrain": own.common_swing_microstrain,
    }
    if own.tilt_rad is None:
        facts = f"{name}: has no tilt, so the foundation study gives it no stiffness."
        findings.append(advised("stiffness-without-tilt", name, facts))
    else:
        windows = own.record["windows"]
        row, months, pairs = stiffness_figures(windows, moment, own.tilt_rad, settings)
        figures |= row
        findings += list(stiffness_findings(name, row, settings))
        parts.append(with_turbine(name, foundation_months=months))
        if row:
            points.append(Series(name, pairs["moment_mnm"], pairs["tilt_mrad"], "points"))
    for bar, counted in own.bars.items():
        found = bar_rows(own.record, counted, shared.leaders[name].bars[bar].bearing_deg)
        table = pd.DataFrame([{"bar": bar} | row for row in found])
        parts.append(with_turbine(name, foundation_bars=table))
        if table.empty:
            facts = f"{name}: bar {bar} has too few sound windows for a result."
            findings.append(advised("bar-too-few-windows", name, facts))
    yearly = pd.Series(own.sums[:, moment_del.POWER_SUM]).mean() * WINDOWS_PER_YEAR
    return MeasuredFoundation(figures, parts, points, findings, yearly)


def assess(
    shared: SharedSettings,
    settings: Foundation,
    leaders: Mapping[str, MeasuredFoundation],
    binned: Mapping[str, dict[str, float]],
    towers: Tables,
) -> StudyResult:
    """From the leaders' figures, each turbine's `power_binned_figures`, and the tower's tables."""
    rows = {name: own.figures for name, own in leaders.items()}
    parts = [part for own in leaders.values() for part in own.tables]
    points = [series for own in leaders.values() for series in own.points]
    findings = [found for own in leaders.values() for found in own.findings]
    bars = stack_tables(*parts).get("foundation_bars")
    worst = {} if bars is None else fleet.worst_bars(shared, settings, towers, bars)
    binned = {name: figures for name, figures in binned.items() if figures}
    for carried in (binned, _moments(shared, settings, leaders, binned, towers), worst):
        for name, figures in carried.items():
            rows[name] = rows.get(name, {"role": "follower"}) | figures
    findings += list(_moment_findings(shared, settings, list(leaders), binned))

    table = pd.DataFrame([{"turbine": name} | row for name, row in rows.items()])
    tables, plots = stack_tables({"foundation": table}, *parts), []
    if points:
        trend = by_turbine(tables["foundation_months"], "month", "stiffness_gnm_per_rad")
        caption = "10-minute means. A bend shows gapping."
        plots = [
            Plot("Overturning moment (MN·m)", "Tilt (mrad)", caption, points),
            Plot("", "Stiffness (GN·m/rad)", "By month.", trend, least_span=0.2),
        ]
    text = (
        f"Stiffness is the slope of moment against tilt. The DEL (m = {settings.slope:g}, "
        f"{settings.n_eq:,.0f} cycles) is carried to each turbine {_ROUTES[settings.route]}."
    )
    shown = {"foundation": _SHOWN, "foundation_bars": _BARS_SHOWN}
    return StudyResult("Foundation", text, tables, shown, plots, findings)


def _moments(
    shared: SharedSettings,
    settings: Foundation,
    leaders: Mapping[str, MeasuredFoundation],
    binned: Mapping[str, dict[str, float]],
    towers: Tables,
) -> dict[str, dict[str, Any]]:
    """Each turbine's DELs at the gauges by the job's route, and its design shares at the base."""
    if settings.route == "power":
        keys = "power_route_annual_del_mnm", "power_route_history_del_mnm"
        dels = {name: [own[key] for key in keys] for name, own in binned.items()}
    else:
        yearly = {name: own.yearly for name, own in leaders.items()}
        sums = fleet.power_sums(shared, settings, towers, yearly)
        dels = {name: [_del_mnm(x, settings) for x in own] for name, own in sums.items()}
    found, design_mnm = {}, _del_mnm(_design_sum(settings), settings)
    for name, (annual, history) in dels.items():
        ratios = [fleet.base_ratio(shared.towers[n]) for n in shared.leaders_for(name, leaders)]
        ratio = np.nanmax([1, *ratios])
        found[name] = {
            "route": settings.route,
            "annual_del_mnm": annual,
            "history_del_mnm": history,
            "annual_design_share": (ratio * annual / design_mnm) ** settings.slope,
            "history_design_share": (ratio * history / design_mnm) ** settings.slope,
        }
    return found


def _moment_findings(
    shared: SharedSettings,
    settings: Foundation,
    leaders: list[str],
    binned: Mapping[str, dict[str, float]],
) -> Iterator[Finding]:
    unplaced = [name for name in leaders if np.isnan(fleet.base_ratio(shared.towers[name]))]
    if unplaced and settings.design_spectrum:
        facts = f"{some_of(unplaced)}: the moment at the gauges is taken for the foundation's."
        yield advised("foundation-moment-at-gauges", unplaced, facts)
    if settings.route != "power":
        return
    yield advised("foundation-by-power", (), "The foundation's DELs come from power alone.")
    if unseen := [name for name, row in binned.items() if row["unseen_time_share"] > _MUCH_UNSEEN]:
        facts = f"over {_MUCH_UNSEEN:.0%} of the time is at powers and winds that no leader"
        yield advised(
            "foundation-conditions-unseen", unseen, f"{some_of(unseen)}: {facts} measured."
        )


def _design_sum(settings: Foundation) -> float:
    """The design spectrum's sum of n S**m."""
    if not settings.design_spectrum:
        return np.nan
    lines = [(c.range_mnm, c.mean_mnm, c.cycles) for c in settings.design_spectrum]
    ranges, means, cycles = np.array(lines).T
    ultimate, reference = settings.ultimate_moment_mnm, settings.reference_mean_mnm
    corrected = moment_del.goodman_ranges(ranges, means, ultimate, reference)
    return float(cycles @ corrected**settings.slope)


def _del_mnm(power_sum: float, settings: Foundation) -> float:
    return float((power_sum / settings.n_eq) ** (1 / settings.slope))


def _measured(sums: Floats, settings: Foundation) -> dict[str, float]:
    power, cycles = pd.Series(sums[:, moment_del.POWER_SUM]), np.nansum(sums[:, moment_del.CYCLES])
    design_cycles = sum(line.cycles for line in settings.design_spectrum) or np.nan
    return {
        "measured_del_mnm": _del_mnm(power.sum(), settings),
        "scaled_design_del_mnm": _del_mnm(_design_sum(settings) * cycles / design_cycles, settings),
        "measured_annual_del_mnm": _del_mnm(power.mean() * WINDOWS_PER_YEAR, settings),
    }


def windows_with_scada(
    conditions: Conditions, windows: NDArray[np.int64], sums: Floats
) -> tuple[Conditions, Floats]:
    """The conditions and the `count_moment` sums of a leader's windows that have both."""
    own, scada = conditions.matching(windows)
    use = ~np.isnan(sums[own, moment_del.POWER_SUM]) & conditions.known(_KNOWN)[scada]
    return conditions.take(scada[use]), sums[own[use]]


def power_bins(
    settings: Foundation, sources: Sequence[Callable[[], tuple[Conditions, Floats]]]
) -> moment_del.PowerBins | None:
    """From calls that give some leaders' `windows_with_scada`, one at a time to spare memory."""
    power, vibrations = [np.empty(0, np.float32)], []
    for seen, sums in (load() for load in sources):
        power.append(seen.column("power"))
        vibrations.append(sums[:, moment_del.VIBRATIONS].astype(np.float32))
    if not len(powers := np.concatenate(power)):
        return None
    frequency_hz = float(np.median(np.concatenate(vibrations))) / WINDOW_S
    loaded = (load() for load in sources)
    return moment_del.fit_power_bins(loaded, powers, frequency_hz, settings)


def power_binned_figures(
    settings: Foundation, model: moment_del.PowerBins, conditions: Conditions
) -> dict[str, float]:
    """A turbine's DELs, from the `power_bins` of the leaders that stand for it."""
    if not (history := conditions.take(conditions.known(_KNOWN))):
        return {}
    mean, designed, unseen = moment_del.predict_power_sums(model, history)
    return {
        "power_route_annual_del_mnm": _del_mnm(mean * WINDOWS_PER_YEAR, settings),
        "power_route_history_del_mnm": _del_mnm(mean * len(history), settings),
        "unseen_time_share": unseen,
        "design_value_annual_del_mnm": _del_mnm(designed * WINDOWS_PER_YEAR, settings),
        "first_factor": model.factors[0],
        "second_factor": model.factors[1],
        "cycles_over_vibration_cycles": model.cycle_ratio,
    }
