"""The extremes study of a job."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from fleetlife.arrays import Floats
from fleetlife.scada.conditions import State
from fleetlife.settings.instruments import Tower
from fleetlife.settings.studies import Extremes, SharedSettings
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.damage.turns import yaw_turns
from fleetlife.stages.studies.bending import scan_leader
from fleetlife.stages.studies.inputs import Farm, needs_gauges, warn_if_unzeroed
from fleetlife.stages.studies.task_cache import joined
from fleetlife.studies.extremes.fits import (
    LEAST_PEAKS,
    YEARS,
    chosen_threshold,
    fit_pareto,
    ice_mass_kg,
    iec_class,
    reference_wind_m_s,
    return_load,
    threshold_scan,
)
from fleetlife.studies.extremes.loads import by_wind_bin, over_threshold, separate_peaks, span_peaks
from fleetlife.studies.results import Plot, Series, StudyResult
from fleetlife.studies.tilt import modulus_m3
from fleetlife.windows import WINDOWS_PER_YEAR

_SHOWN = {
    "extremes": {
        "Leader": "turbine",
        "Method": "method",
        "Largest seen (MPa)": "largest_mpa",
        "1 year": "load_1y_mpa",
        "50 years": "load_50y_mpa",
        "5 %": "load_50y_mpa_p05",
        "95 %": "load_50y_mpa_p95",
        "Share of yield": "yield_share",
    },
    "extremes_wind": {
        "Turbine": "turbine",
        "Mean wind (m/s)": "mean_wind_m_s",
        "50-year wind": "reference_wind_m_s",
        "IEC class": "iec_class",
    },
}


def missing_inputs(shared: SharedSettings, settings: Extremes) -> list[str]:
    return needs_gauges(shared, section=True)


def study(farm: Farm, settings: Extremes) -> StudyResult:
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    plots: list[Plot] = []
    loads = farm.cluster.side_by_side(
        lambda leader: _leader_loads(farm, leader, settings), farm.gauged
    )
    for leader, (tables, own) in zip(farm.gauged, loads, strict=True):
        plots += own
        tables["extremes_overhang"] = _overhang(farm, leader, settings)
        for name, table in tables.items():
            if len(table):
                parts[name].append(table.assign(turbine=leader.name)[["turbine", *table]])
    tables = {"extremes": pd.DataFrame(columns=list(_SHOWN["extremes"].values()))}
    tables |= {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    if winds := list(_winds(farm)):
        tables["extremes_wind"] = pd.DataFrame(winds)
    text = (
        "Bending stress at the gauges that is exceeded once in 1 and in 50 years of the recorded "
        "kind of operation. It does not cover storms or faults of a kind that the record missing_inputs."
    )
    return StudyResult("Extreme loads", text, tables, _SHOWN, plots)


def _leader_loads(
    farm: Farm, leader: Counted, settings: Extremes
) -> tuple[dict[str, pd.DataFrame], list[Plot]]:
    name, seed = leader.name, farm.shared.seed
    warn_if_unzeroed(farm, leader)
    found = joined(scan_leader("extremes", leader, span_peaks, None, farm.cluster), "peaks")
    sound = ~np.isnan(found[:, 0, 0])
    windows, found = leader.measured.windows[sound], found[sound]
    peaks, days = separate_peaks(windows, found)
    if len(np.unique(peaks[peaks > (settings.threshold_mpa or 0)])) <= LEAST_PEAKS:
        farm.warn(f"{name}: fewer than {LEAST_PEAKS} peaks to fit, so there are no return loads.")
        return {}, []
    if len(windows) < 0.9 * WINDOWS_PER_YEAR:
        farm.warn(
            f"{name}: return loads need three winter months of strain to be of use, and a year to "
            "settle."
        )
    scan = threshold_scan(peaks, len(windows))
    threshold = settings.threshold_mpa or chosen_threshold(scan)
    rows = farm.cluster.map(over_threshold, [(peaks, days, windows, threshold, seed)], "fit")
    bins = pd.DataFrame()
    if conditions := farm.conditions(name):
        producing = conditions.take(
            conditions.known(("wind_speed",)) & (conditions.state == State.PRODUCTION)
        )
        own, scada = producing.matching(windows)
        wind = producing.values["wind_speed"].astype(float)
        item = found[own, 0, 0], wind[scada], wind, seed
        ((row, bins),) = farm.cluster.map(by_wind_bin, [item], "fit")
        if row:
            rows.append(row)
    table = _with_strength_check(pd.DataFrame(rows).assign(largest_mpa=peaks.max()), settings)
    if (share := table["yield_share"].max()) >= 1:
        farm.warn(
            f"{name}: the 50-year stress is {share:.0%} of the yield strength. Check the fits in "
            "extremes.csv."
        )
    tables = {
        "extremes": _with_forces(table, farm.shared.towers[name], modulus_m3(leader)),
        "extremes_scan": scan,
        "extremes_bins": bins,
    }
    return tables, list(_plots(name, peaks, threshold, len(windows), scan))


def _with_strength_check(loads: pd.DataFrame, settings: Extremes) -> pd.DataFrame:
    stress_mpa = settings.stress_ratio * loads[["load_50y_mpa", "largest_mpa"]].max(axis=1)
    return loads.assign(critical_stress_mpa=stress_mpa, yield_share=stress_mpa / settings.yield_mpa)


def _with_forces(loads: pd.DataFrame, tower: Tower, section_m3: float) -> pd.DataFrame:
    """The moments, and the forces at the hub where the heights are known."""
    lever_m = np.nan
    if tower.hub_height_m and tower.gauge_height_m is not None:
        lever_m = tower.hub_height_m - tower.gauge_height_m
    columns = {}
    for years in YEARS:
        moment_mnm = columns[f"moment_{years}y_mnm"] = loads[f"load_{years}y_mpa"] * section_m3
        columns[f"force_{years}y_kn"] = 1000 * moment_mnm / lever_m
    return loads.assign(**columns)


def _plots(
    name: str, peaks: Floats, threshold: float, windows: int, scan: pd.DataFrame
) -> Iterator[Plot]:
    fit = fit_pareto(peaks, threshold)
    rank = np.unique(np.geomspace(1, fit[2], 80).astype(int))
    seen = windows / WINDOWS_PER_YEAR * (fit[2] + 1) / fit[2] / rank
    ordered = np.sort(peaks)[::-1][rank - 1]
    years = np.geomspace(seen.min(), 50, 60)
    line = Series(
        "Pareto fit", years, [return_load(threshold, *fit, windows, y) for y in years], "line"
    )
    yield Plot(
        "Return period (years)",
        "Stress (MPa)",
        f"{name}: the peaks and their fit.",
        [Series("Peaks", seen, ordered, "points"), line],
        log_x=True,
    )
    chosen = Series("Chosen", [threshold], line.y[-1:], "points")
    yield Plot(
        "Threshold (MPa)",
        "50-year stress (MPa)",
        f"{name}: a sound fit hardly changes with the threshold.",
        [Series("Scan", scan["threshold_mpa"], scan["load_50y_mpa"]), chosen],
    )


def _overhang(farm: Farm, leader: Counted, settings: Extremes) -> pd.DataFrame:
    turns = yaw_turns(leader.site, leader.setup, leader.spans, farm.cluster)
    moment = 1000 * modulus_m3(leader) * turns.groupby("start")["amplitude_mpa"].median()
    ice = [ice_mass_kg(own, moment.median(), settings.ice_lever_m) for own in moment]
    return pd.DataFrame(
        {"start": moment.index, "overhang_knm": moment.to_numpy(), "ice_mass_kg": ice}
    )


def _winds(farm: Farm) -> Iterator[dict[str, Any]]:
    for turbine in farm.condition_urls:
        conditions = farm.conditions(turbine)
        wind = conditions.column("wind_speed").astype(float) if conditions else np.empty(0)
        if len(np.unique(wind := wind[wind > 0])) < LEAST_PEAKS:
            continue
        shape, _, scale = stats.gamma.fit(wind, floc=0)
        fifty = reference_wind_m_s(shape, scale)
        yield {
            "turbine": turbine,
            "mean_wind_m_s": wind.mean(),
            "reference_wind_m_s": fifty,
            "iec_class": iec_class(fifty, wind.mean()),
            "gamma_shape": shape,
            "gamma_scale_m_s": scale,
        }
