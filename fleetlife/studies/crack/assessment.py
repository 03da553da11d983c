"""Years from a detectable crack to fracture, at the place on each tower that breaks first."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.life.details import detail_fatigue
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.settings.studies import Crack, SharedSettings
from fleetlife.studies.crack.paris import critical_crack_m, cycles_to_fracture
from fleetlife.studies.crack.spectra import Spectrum
from fleetlife.studies.results import Plot, Series, StudyResult, advised

_YEARLY_CYCLES = 1e6
_LARGEST_MARGIN = 1.05
_MOST_PLOTTED = 5
_COLUMNS = [
    *("turbine", "detail", "equivalent_range_mpa", "cycles_per_year", "largest_stress_mpa"),
    *("initial_crack_mm", "critical_crack_mm", "years_to_fracture", "inspections"),
]
_SHOWN = {
    "Turbine": "turbine",
    "Where": "detail",
    "Largest stress (MPa)": "largest_stress_mpa",
    "Detectable crack (mm)": "initial_crack_mm",
    "Critical crack (mm)": "critical_crack_mm",
    "Years to fracture": "years_to_fracture",
    "Inspections before it": "inspections",
}


class _Crack(NamedTuple):
    """A detectable crack at one detail of one turbine, and the load on it."""

    turbine: str
    detail: str
    equivalent_range_mpa: float
    cycles_per_year: float
    largest_stress_mpa: float
    initial_crack_mm: float


def assess(
    shared: SharedSettings, settings: Crack, turbines: list[str], spectra: dict[str, Spectrum]
) -> StudyResult:
    """From the turbines' `annual_spectra`, or from the load that the settings give."""
    cracks = list(_cracks(shared, settings, turbines, spectra))
    table = pd.DataFrame([_row(crack, settings) for crack in cracks], columns=_COLUMNS)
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
    fastest = [_growth(cracks[row], settings) for row in table.index[:_MOST_PLOTTED]]
    plot = Plot("Years", "Crack (mm)", "The turbines in which it grows fastest.", fastest)
    return StudyResult("Crack growth", text, {"crack": table}, {"crack": _SHOWN}, [plot], findings)


def _cracks(
    shared: SharedSettings, settings: Crack, turbines: list[str], spectra: dict[str, Spectrum]
) -> Iterator[_Crack]:
    """One for each turbine under a given load; or else at its gauges' section and each detail."""
    given = settings.equivalent_range_mpa, settings.cycles_per_year, settings.largest_stress_mpa
    for turbine in turbines if all(given) else spectra:
        towers = [shared.towers[name] for name in shared.leaders_for(turbine, shared.leaders)]
        # The thickest wall hides the longest crack.
        wall_mm = max(tower.wall_thickness_mm or 0 for tower in towers or [shared.tower])
        if given[0] and given[1] and given[2]:
            initial_mm = settings.initial_crack_mm or 2 * wall_mm
            yield _Crack(turbine, "as given", given[0], given[1], given[2], initial_mm)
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
            initial_mm = settings.initial_crack_mm or 2 * own_mm
            yield _Crack(turbine, name, ratio * range_mpa, _YEARLY_CYCLES, largest_mpa, initial_mm)


def _critical_mm(crack: _Crack, settings: Crack) -> float:
    toughness = settings.toughness_mpa_root_m, settings.toughness_ratio
    return 1000 * critical_crack_m(crack.largest_stress_mpa, *toughness)


def _years(crack: _Crack, size_mm: float, settings: Crack) -> float:
    """Years until the crack has that size."""
    sizes_m = crack.initial_crack_mm / 1000, size_mm / 1000
    law = settings.paris_c, settings.paris_m
    return cycles_to_fracture(*sizes_m, crack.equivalent_range_mpa, *law) / crack.cycles_per_year


def _row(crack: _Crack, settings: Crack) -> tuple[Any, ...]:
    critical_mm = _critical_mm(crack, settings)
    years = _years(crack, critical_mm, settings)
    return *crack, critical_mm, years, int(12 * years / settings.inspection_months)


def _growth(crack: _Crack, settings: Crack) -> Series:
    sizes_mm = np.linspace(
        crack.initial_crack_mm, max(_critical_mm(crack, settings), crack.initial_crack_mm), 30
    )
    return Series(crack.turbine, [_years(crack, mm, settings) for mm in sizes_mm], sizes_mm, "line")
