"""Each leader's return loads and overhang moment, and each turbine's 50-year wind."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

from fleetlife.arrays import Floats
from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.life.details import detail_fatigue, details_of
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.instruments import Tower
from fleetlife.settings.studies import Extremes, SharedSettings
from fleetlife.studies.extremes import fits
from fleetlife.studies.extremes.loads import by_wind_bin, over_threshold, separate_peaks
from fleetlife.studies.results import Plot, Series, StudyResult, declared_table, with_turbine
from fleetlife.studies.tilt import modulus_m3
from fleetlife.tables import Tables, stack_tables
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
        "50-year wind, EWTS II": "ewts_reference_wind_m_s",
        "IEC class": "iec_class",
    },
}
LeaderLoads = tuple[Tables, list[Plot], list[Finding]]


def assess(
    leaders: list[LeaderLoads], overhangs: list[Tables], winds: Mapping[str, tuple[Any, ...]]
) -> StudyResult:
    """Put together the results of `leader_loads`, `overhang` and `wind_class`."""
    tables = {"extremes": pd.DataFrame(columns=list(_SHOWN["extremes"].values()))}
    tables |= stack_tables(*(own for own, _, _ in leaders), *overhangs)
    if rows := [(name, *row) for name, row in winds.items() if row]:
        tables["extremes_wind"] = declared_table("extremes_wind", rows)
    text = (
        "Bending stress at the gauges that is exceeded once in 1 and in 50 years of the recorded "
        "kind of operation. It does not cover storms or faults of a kind that the record lacks."
    )
    plots = [plot for _, own, _ in leaders for plot in own]
    findings = [found for _, _, own in leaders for found in own]
    if rows:
        wind = tables["extremes_wind"]
        if short := list(wind["turbine"][wind["record_years"] < 0.9]):
            facts = f"The IEC class of {some_of(short)} comes from under a year of wind."
            findings.append(advised("wind-class-record-short", short, facts))
    return StudyResult("Extreme loads", text, tables, _SHOWN, plots, findings)


def at_critical_section(settings: Extremes, shared: SharedSettings, leader: str) -> Extremes:
    """The settings, with `stress_ratio` no lower than the nominal ratio of any detail."""
    ratios, fatigue = [settings.stress_ratio], shared.fatigue
    for detail in details_of(leader, shared.groups, shared.details).values():
        factor = detail_fatigue(fatigue, detail, shared.towers[leader]).stress_factor
        ratios.append(factor / (detail.stress_factor or fatigue.stress_factor))
    return settings.model_copy(update={"stress_ratio": max(ratios)})


def leader_loads(
    name: str,
    windows: NDArray[np.int64],
    found: Floats,
    tower: Tower,
    settings: Extremes,
    seed: int,
    conditions: Conditions | None,
) -> LeaderLoads:
    """Return loads by both methods, from the `span_peaks` found in each window."""
    sound, findings = ~np.isnan(found[:, 0, 0]), []
    windows, found = windows[sound], found[sound]
    peaks, days = separate_peaks(windows, found)
    if len(np.unique(peaks[peaks > (settings.threshold_mpa or 0)])) <= fits.LEAST_PEAKS:
        facts = f"{name}: fewer than {fits.LEAST_PEAKS} peaks to fit, so there are no return loads."
        return {}, [], [advised("extremes-too-few-peaks", name, facts)]
    if len(windows) < 0.9 * WINDOWS_PER_YEAR:
        facts = f"{name}: return loads need three winter months of strain to be of use, and a year"
        findings.append(advised("extremes-record-short", name, f"{facts} to settle."))
    scan = fits.threshold_scan(peaks, len(windows))
    threshold = settings.threshold_mpa or fits.chosen_threshold(scan)
    rows, bins = [over_threshold(peaks, days, windows, threshold, seed)], pd.DataFrame()
    if conditions:
        running = conditions.known(("wind_speed",)) & (conditions.state == State.PRODUCTION)
        own, scada = conditions.take(running).matching(windows)
        wind = conditions.values["wind_speed"][running].astype(float)
        row, bins = by_wind_bin(found[own, 0, 0], wind[scada], wind, seed)
        rows += [row] if row else []
    table = pd.DataFrame(rows).assign(largest_mpa=peaks.max())
    stress_mpa = settings.stress_ratio * table[["load_50y_mpa", "largest_mpa"]].max(axis=1)
    table["critical_stress_mpa"], table["yield_share"] = stress_mpa, stress_mpa / settings.yield_mpa
    if (share := table["yield_share"].max()) >= 1:
        facts = f"{name}: the 50-year stress is {share:.0%} of the yield strength."
        findings.append(advised("extreme-stress-over-yield", name, facts))
    elif (
        share := settings.stress_ratio * table["load_50y_mpa_p95"].max() / settings.yield_mpa
    ) >= 1:
        facts = f"{name}: the high end of the 50-year stress is {share:.0%} of the yield strength."
        findings.append(advised("extreme-stress-near-yield", name, facts))
    table = _with_forces(table, tower)
    tables = with_turbine(name, extremes=table, extremes_scan=scan, extremes_bins=bins)
    return tables, list(_plots(name, peaks, threshold, len(windows), scan)), findings


def _with_forces(loads: pd.DataFrame, tower: Tower) -> pd.DataFrame:
    """The moments, and the forces at the hub where the heights are known."""
    hub_m, gauge_m = tower.hub_height_m, tower.gauge_height_m
    lever_m = hub_m - gauge_m if hub_m and gauge_m is not None else np.nan
    columns, section_m3 = {}, modulus_m3(tower)
    for years in fits.YEARS:
        moment_mnm = columns[f"moment_{years}y_mnm"] = loads[f"load_{years}y_mpa"] * section_m3
        columns[f"force_{years}y_kn"] = 1000 * moment_mnm / lever_m
    return loads.assign(**columns)


def _plots(
    name: str, peaks: Floats, threshold: float, windows: int, scan: pd.DataFrame
) -> Iterator[Plot]:
    fit = fits.fit_pareto(peaks, threshold)
    rank = np.unique(np.geomspace(1, fit[2], 80).astype(int))
    seen = windows / WINDOWS_PER_YEAR * (fit[2] + 1) / fit[2] / rank
    ordered = np.sort(peaks)[::-1][rank - 1]
    years = np.geomspace(seen.min(), 50, 60)
    loads = [fits.return_load(threshold, *fit, windows, y) for y in years]
    series = [Series("Peaks", seen, ordered, "points"), Series("Pareto fit", years, loads, "line")]
    caption = f"{name}: the peaks and their fit."
    yield Plot("Return period (years)", "Stress (MPa)", caption, series, log_x=True)
    chosen = Series("Chosen", [threshold], loads[-1:], "points")
    series = [Series("Scan", scan["threshold_mpa"], scan["load_50y_mpa"]), chosen]
    caption = f"{name}: a sound fit hardly changes with the threshold."
    yield Plot("Threshold (MPa)", "50-year stress (MPa)", caption, series)


def overhang(name: str, turns: pd.DataFrame, tower: Tower, settings: Extremes) -> Tables:
    """The rotor's overhang moment in each yaw turn, and the ice that would explain its change."""
    moment = 1000 * modulus_m3(tower) * turns.groupby("start")["amplitude_mpa"].median()
    ice = [fits.ice_mass_kg(own, moment.median(), settings.ice_lever_m) for own in moment]
    columns = {"start": moment.index, "overhang_knm": moment.to_numpy(), "ice_mass_kg": ice}
    return with_turbine(name, extremes_overhang=pd.DataFrame(columns))


def wind_class(conditions: Conditions) -> tuple[Any, ...]:
    """A turbine's columns of extremes_wind.csv; nothing from too few wind speeds."""
    wind = conditions.column("wind_speed").astype(float)
    if len(np.unique(wind := wind[wind > 0])) < fits.LEAST_PEAKS:
        return ()
    shape, _, scale = stats.gamma.fit(wind, floc=0)
    by_gamma, weibull = fits.reference_wind_m_s(shape, scale), fits.weibull_shape(wind)
    fifty = fits.ewts_reference_wind_m_s(wind.mean(), weibull)
    covering = fits.iec_class(max(fifty, wind.max()), wind.mean())
    years = len(wind) / WINDOWS_PER_YEAR
    return wind.mean(), by_gamma, covering, shape, scale, fifty, weibull, years
