"""Years from a detectable crack to fracture, at the place on each tower that breaks first."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import some_of
from fleetlife.fatigue.curves import SNCurve
from fleetlife.findings import advised
from fleetlife.life.details import detail_fatigue, details_of
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.settings.studies import Crack, SharedSettings
from fleetlife.studies.crack.paris import critical_crack_m, cycles_to_fracture
from fleetlife.studies.results import Plot, Series, StudyResult, declared_table
from fleetlife.studies.tower_scaling import future_rate, stress_scale, worst_rows, yearly_cycles
from fleetlife.tables import Tables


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
    "Detectable length, tip to tip (mm)": "detectable_length_mm",
    "Critical length (mm)": "critical_length_mm",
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
    rate = future_rate(shared)
    for turbine, row in worst_rows(tables["turbines"], rate).items():
        if sources := [measured[name] for name in shared.leaders_for(turbine, measured)]:
            spectra[turbine] = _scaled(sources, shared.fatigue.sn_curve, row[rate])
    return spectra


def _measured(
    tables: Tables, peaks_mpa: Mapping[str, pd.Series], factor: float
) -> dict[str, Spectrum]:
    """The worst place's cycles with the largest stress of any, which may lie at another bearing."""
    return {
        name: Spectrum(*yearly_cycles(tables, row, factor), factor * float(peaks_mpa[name].max()))
        for name, row in worst_rows(tables["measured"], "damage_continuous").items()
        if name in peaks_mpa
    }


def _scaled(sources: list[Spectrum], curve: SNCurve, annual_damage: float) -> Spectrum:
    """Their mean, scaled in stress until it does that damage. The peak is never lowered."""
    ranges_mpa = np.concatenate([own.ranges_mpa for own in sources])
    cycles = np.concatenate([own.cycles for own in sources]) / len(sources)
    factor = stress_scale(ranges_mpa, cycles, curve, annual_damage)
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
    plot = Plot(
        "Years", "Length, tip to tip (mm)", "The turbines in which it grows fastest.", fastest
    )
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
        for name, detail in details_of(turbine, shared.groups, shared.details).items():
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
    """The load, the two half-lengths, the years and inspections between, and the two lengths."""
    initial_mm = settings.half_length_mm or 2 * wall_mm
    toughness = settings.toughness_mpa_root_m, settings.toughness_ratio
    critical_mm = 1000 * critical_crack_m(largest_mpa, *toughness)
    law = settings.paris_c, settings.paris_m
    years = cycles_to_fracture(initial_mm / 1000, critical_mm / 1000, range_mpa, *law) / per_year
    inspections = int(12 * years / settings.inspection_months)
    halves = initial_mm, critical_mm
    return range_mpa, per_year, largest_mpa, *halves, years, inspections, *(2 * a for a in halves)


def _growth(row: Any, settings: Crack) -> Series:
    sizes_m = np.linspace(1, max(row.critical_crack_mm / row.initial_crack_mm, 1), 30)
    sizes_m *= row.initial_crack_mm / 1000
    law = row.equivalent_range_mpa, settings.paris_c, settings.paris_m
    years = [cycles_to_fracture(sizes_m[0], size, *law) / row.cycles_per_year for size in sizes_m]
    return Series(row.turbine, years, 2000 * sizes_m, "line")
