"""The crack study of a job."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.life.details import detail_fatigue
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.settings.studies import Crack, SharedSettings
from fleetlife.stages.studies.inputs import Farm, lacking, warn_if_brief, warn_if_unzeroed
from fleetlife.studies.crack.paris import critical_crack_m, cycles_to_fracture
from fleetlife.studies.crack.spectra import Spectrum, annual_spectra
from fleetlife.studies.results import Plot, Series, StudyResult

_YEARLY_CYCLES = 1e6
_LARGEST_MARGIN = 1.05
_MOST_DRAWN = 5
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


@dataclass(frozen=True)
class _Load:
    equivalent_range_mpa: float
    cycles_per_year: float
    largest_stress_mpa: float


@dataclass(frozen=True)
class _Place:
    turbine: str
    detail: str
    load: _Load
    initial_mm: float


def missing_inputs(shared: SharedSettings, settings: Crack) -> list[str]:
    measured = any(
        leader.gauges or "fore_aft" in leader.signals for leader in shared.leaders.values()
    )
    crack_mm = settings.initial_crack_mm or shared.tower.wall_thickness_mm
    return lacking(
        {
            "a leader's tower stress, or equivalent_range_mpa": measured or _given_load(settings),
            "initial_crack_mm or tower.wall_thickness_mm": crack_mm,
        }
    )


def study(farm: Farm, settings: Crack) -> StudyResult:
    turbines = list(farm.condition_urls or farm.shared.leaders or ["any"])
    found = [(_row(place, settings), place) for place in _places(farm, settings, turbines)]
    table = pd.DataFrame([row for row, _ in found], columns=_COLUMNS)
    table = table.sort_values(["years_to_fracture", "turbine"]).drop_duplicates("turbine")

    if blank := [turbine for turbine in turbines if turbine not in set(table["turbine"])]:
        farm.warn(f"No crack growth for {some_of(blank)}: no tower damage is known.")
    if len(late := table["turbine"][table["inspections"] < 1]):
        farm.warn(
            f"At {some_of(late)} a detectable crack could break the wall within one inspection "
            "interval."
        )
    text = (
        "From a detectable crack to fracture, against an inspection every "
        f"{settings.inspection_months:g} months. One extreme load can end it sooner."
    )
    fastest = [_growth(found[row][1], settings) for row in table.index[:_MOST_DRAWN]]
    plot = Plot("Years", "Crack (mm)", "The turbines in which it grows fastest.", fastest)
    return StudyResult("Crack growth", text, {"crack": table}, {"crack": _SHOWN}, [plot])


def _given_load(settings: Crack) -> _Load | None:
    if settings.equivalent_range_mpa and settings.cycles_per_year and settings.largest_stress_mpa:
        return _Load(
            settings.equivalent_range_mpa, settings.cycles_per_year, settings.largest_stress_mpa
        )
    return None


def _places(farm: Farm, settings: Crack, turbines: list[str]) -> Iterator[_Place]:
    """Each turbine under the given load; or else its gauges' section and each of the details."""
    shared = farm.shared
    if given := _given_load(settings):
        for turbine in turbines:
            initial_mm = settings.initial_crack_mm or 2 * _wall_mm(farm, turbine)
            yield _Place(turbine, "as given", given, initial_mm)
        return
    for leader in farm.leaders:
        warn_if_brief(farm, leader)
        if not settings.largest_stress_mpa:
            warn_if_unzeroed(farm, leader)
    for turbine, spectrum in annual_spectra(farm).items():
        wall_mm, leaders = _wall_mm(farm, turbine), farm.sources(turbine, shared.leaders)
        places = {GAUGE_SECTION: (1.0, wall_mm)}
        for name, detail in (shared.life.details if shared.life else {}).items():
            factor = max(
                detail_fatigue(shared.fatigue, detail, shared.towers[leader]).stress_factor
                for leader in leaders
            )
            places[name] = (
                factor / shared.fatigue.stress_factor,
                detail.wall_thickness_mm or wall_mm,
            )
        for name, (ratio, own_mm) in places.items():
            initial_mm = settings.initial_crack_mm or 2 * own_mm
            yield _Place(turbine, name, _load(spectrum, ratio, settings), initial_mm)


def _load(spectrum: Spectrum, stress_ratio: float, settings: Crack) -> _Load:
    power_sum = float(spectrum.cycles @ spectrum.ranges_mpa**settings.paris_m)
    range_mpa = (power_sum / _YEARLY_CYCLES) ** (1 / settings.paris_m)
    measured_mpa = _LARGEST_MARGIN * max(spectrum.peak_mpa, spectrum.ranges_mpa.max() / 2)
    largest_mpa = settings.largest_stress_mpa or stress_ratio * measured_mpa
    return _Load(stress_ratio * range_mpa, _YEARLY_CYCLES, largest_mpa)


def _wall_mm(farm: Farm, turbine: str) -> float:
    """The thickest wall among the leaders that speak for the turbine, which hides the most."""
    towers = [farm.shared.towers[name] for name in farm.sources(turbine, farm.shared.leaders)]
    return max(tower.wall_thickness_mm or 0 for tower in towers or [farm.shared.tower])


def _critical_mm(place: _Place, settings: Crack) -> float:
    toughness = settings.toughness_mpa_root_m, settings.toughness_ratio
    return 1000 * critical_crack_m(place.load.largest_stress_mpa, *toughness)


def _years(place: _Place, size_mm: float, settings: Crack) -> float:
    """Until the crack has that size."""
    sizes_m, load = (place.initial_mm / 1000, size_mm / 1000), place.load
    law = settings.paris_c, settings.paris_m
    return cycles_to_fracture(*sizes_m, load.equivalent_range_mpa, *law) / load.cycles_per_year


def _row(place: _Place, settings: Crack) -> dict[str, Any]:
    critical_mm = _critical_mm(place, settings)
    years = _years(place, critical_mm, settings)
    return {
        "turbine": place.turbine,
        "detail": place.detail,
        **vars(place.load),
        "initial_crack_mm": place.initial_mm,
        "critical_crack_mm": critical_mm,
        "years_to_fracture": years,
        "inspections": int(12 * years / settings.inspection_months),
    }


def _growth(place: _Place, settings: Crack) -> Series:
    sizes_mm = np.linspace(
        place.initial_mm, max(_critical_mm(place, settings), place.initial_mm), 30
    )
    return Series(place.turbine, [_years(place, mm, settings) for mm in sizes_mm], sizes_mm, "line")
