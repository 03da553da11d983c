"""Years from a detectable crack to fracture, at the place on each tower that breaks first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from fleetlife.arrays import Floats
from fleetlife.errors import some_of
from fleetlife.fatigue.curves import SNCurve
from fleetlife.findings import advised
from fleetlife.life.details import detail_fatigue
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.settings.studies import Crack, SharedSettings
from fleetlife.signals.section import bearing_of
from fleetlife.studies.crack.paris import critical_crack_m, cycles_to_fracture
from fleetlife.studies.results import Plot, Series, StudyResult, declared_table
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_YEAR


@dataclass(frozen=True)
class Spectrum:
    """Factored ranges, their cycles in a year, and the largest tension on either side."""

    ranges_mpa: Floats
    cycles: Floats
    peak_mpa: float


_YEARLY_CYCLES = 1e6
_LARGEST_MARGIN = 1.05
_MOST_PLOTTED = 5
_SHOWN = {
    "Turbine": "turbine",
    "Where": "detail",
    "Largest stress (MPa)": "largest_stress_mpa",
    "Detectable crack (mm)": "initial_crack_mm",
    "Critical crack (mm)": "critical_crack_mm",
    "Years to fracture": "years_to_fracture",
    "Inspections before it": "inspections",
}


def annual_spectra(
    shared: SharedSettings, tables: Tables, peaks_mpa: Mapping[str, pd.Series]
) -> dict[str, Spectrum]:
    """The leaders' as measured; with SCADA, every turbine's, scaled to its own annual damage.

    `peaks_mpa` has each leader's largest absolute stress, by signal.
    """
    measured = _measured(tables, peaks_mpa, shared.fatigue.total_factor)
    if "turbines" not in tables:
        return measured
    spectra = {}
    rate = "long_term_annual_damage" if shared.life else "annual_damage"
    for turbine, row in _worst_rows(tables["turbines"], rate).items():
        if sources := [measured[name] for name in shared.leaders_for(turbine, measured)]:
            spectra[turbine] = _scaled(sources, shared.fatigue.sn_curve, row[rate])
    return spectra


def _worst_rows(table: pd.DataFrame, damage: str) -> dict[str, pd.Series]:
    """Each turbine's row of its worst bearing, or else of fore-aft, if it has any damage."""
    rows = table[table[damage] > 0]
    rows = rows.assign(fixed=rows["signal"].map(bearing_of).notna())
    rows = rows[rows["fixed"] | (rows["signal"] == "fore_aft")]
    worst = rows.sort_values(["fixed", damage]).drop_duplicates("turbine", keep="last")
    return {row["turbine"]: row for _, row in worst.iterrows()}


def _measured(
    tables: Tables, peaks_mpa: Mapping[str, pd.Series], factor: float
) -> dict[str, Spectrum]:
    spectra, counts = {}, tables["spectrum"]
    for turbine, row in _worst_rows(tables["measured"], "damage_continuous").items():
        own = counts[(counts["turbine"] == turbine) & (counts["signal"] == row["signal"])]
        years = row["windows"] * row["coverage"] / WINDOWS_PER_YEAR
        peak_mpa = factor * float(peaks_mpa[turbine][row["signal"]])
        ranges_mpa = factor * own["range_mpa"].to_numpy()
        spectra[turbine] = Spectrum(ranges_mpa, own["cycles"].to_numpy() / years, peak_mpa)
    return spectra


def _scaled(sources: list[Spectrum], curve: SNCurve, annual_damage: float) -> Spectrum:
    """Their mean, scaled in stress until it does that damage. The peak is never lowered."""
    ranges_mpa = np.concatenate([own.ranges_mpa for own in sources])
    cycles = np.concatenate([own.cycles for own in sources]) / len(sources)

    def excess(factor: float) -> float:
        endured = curve.cycles_to_failure(factor * ranges_mpa)
        return float((cycles / endured).sum() / annual_damage - 1)

    factor = brentq(excess, 1e-4, 1e4)
    peak_mpa = max(factor, 1) * max(own.peak_mpa for own in sources)
    return Spectrum(factor * ranges_mpa, cycles, peak_mpa)


def assess(
    shared: SharedSettings, settings: Crack, turbines: list[str], spectra: dict[str, Spectrum]
) -> StudyResult:
    """From the turbines' `annual_spectra`, or from the load that the settings give."""
    table = declared_table("crack", list(_rows(shared, settings, turbines, spectra)))
    table = table.sort_values(["years_to_fracture", "turbine"]).drop_duplicates("turbine")
    findings = []
    if blank := [turbine for turbine in turbines if turbine not in set(table["turbine"])]:
        facts = f"No crack growth for {some_of(blank)}: no tower damage is known."
        findings.append(advised("crack-without-load", blank, facts))
    if late := list(table["turbine"][table["inspections"] < 1]):
        facts = f"At {some_of(late)} a detectable crack could break the wall within one inspection"
        findings.append(advised("critical-crack-near", late, f"{facts} interval."))
    text = (
        "From a detectable crack to fracture, against an inspection every "
        f"{settings.inspection_months:g} months. One extreme load can end it sooner."
    )
    fastest = [_growth(row, settings) for row in table.head(_MOST_PLOTTED).itertuples()]
    plot = Plot("Years", "Crack (mm)", "The turbines in which it grows fastest.", fastest)
    return StudyResult("Crack growth", text, {"crack": table}, {"crack": _SHOWN}, [plot], findings)


def _rows(
    shared: SharedSettings, settings: Crack, turbines: list[str], spectra: dict[str, Spectrum]
) -> Iterator[tuple[Any, ...]]:
    """A row for each turbine under a given load; or else for its gauges and each detail."""
    given: Any = (
        settings.equivalent_range_mpa,
        settings.cycles_per_year,
        settings.largest_stress_mpa,
    )
    for turbine in turbines if all(given) else spectra:
        towers = [shared.towers[name] for name in shared.leaders_for(turbine, shared.leaders)]
        # The thickest wall hides the longest crack.
        wall_mm = max(tower.wall_thickness_mm or 0 for tower in towers or [shared.tower])
        if all(given):
            yield turbine, "as given", *_fracture(settings, wall_mm, *given)
            continue
        details, fatigue = {GAUGE_SECTION: (1.0, wall_mm)}, shared.fatigue
        for name, detail in (shared.life.details if shared.life else {}).items():
            factor = max(detail_fatigue(fatigue, detail, tower).stress_factor for tower in towers)
            details[name] = factor / fatigue.stress_factor, detail.wall_thickness_mm or wall_mm
        spectrum = spectra[turbine]
        power_sum = float(spectrum.cycles @ spectrum.ranges_mpa**settings.paris_m)
        range_mpa = (power_sum / _YEARLY_CYCLES) ** (1 / settings.paris_m)
        measured_mpa = _LARGEST_MARGIN * max(spectrum.peak_mpa, spectrum.ranges_mpa.max() / 2)
        for name, (ratio, own_mm) in details.items():
            largest_mpa = settings.largest_stress_mpa or ratio * measured_mpa
            load = ratio * range_mpa, _YEARLY_CYCLES, largest_mpa
            yield turbine, name, *_fracture(settings, own_mm, *load)


def _fracture(
    settings: Crack, wall_mm: float, range_mpa: float, per_year: float, largest_mpa: float
) -> tuple[float, ...]:
    """The load, the detectable and critical cracks, and the years and inspections between."""
    initial_mm = settings.initial_crack_mm or 2 * wall_mm
    toughness = settings.toughness_mpa_root_m, settings.toughness_ratio
    critical_mm = 1000 * critical_crack_m(largest_mpa, *toughness)
    law = settings.paris_c, settings.paris_m
    years = cycles_to_fracture(initial_mm / 1000, critical_mm / 1000, range_mpa, *law) / per_year
    inspections = int(12 * years / settings.inspection_months)
    return range_mpa, per_year, largest_mpa, initial_mm, critical_mm, years, inspections


def _growth(row: Any, settings: Crack) -> Series:
    sizes_m = np.linspace(1, max(row.critical_crack_mm / row.initial_crack_mm, 1), 30)
    sizes_m *= row.initial_crack_mm / 1000
    law = row.equivalent_range_mpa, settings.paris_c, settings.paris_m
    years = [cycles_to_fracture(sizes_m[0], size, *law) / row.cycles_per_year for size in sizes_m]
    return Series(row.turbine, years, 1000 * sizes_m, "line")
