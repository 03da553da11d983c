"""The crack study of a job."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.job.decisions import Crack
from fleetlife.job.schema import Job
from fleetlife.studies.crack.paris import critical_crack_m, cycles_to_fracture
from fleetlife.studies.crack.spectra import Spectrum, annual_spectra
from fleetlife.studies.findings import Farm, Findings, Plot, Series, lacking

_YEARLY_CYCLES = 1e6
_LARGEST_MARGIN = 1.05
_MOST_DRAWN = 5
_COLUMNS = [
    *("turbine", "equivalent_range_mpa", "cycles_per_year", "largest_stress_mpa"),
    *("initial_crack_mm", "critical_crack_mm", "years_to_fracture", "inspections"),
]
_SHOWN = {
    "Turbine": "turbine",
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


def lacks(job: Job, settings: Crack) -> list[str]:
    measured = any(leader.gauges or "fore_aft" in leader.signals for leader in job.leaders.values())
    crack_mm = settings.initial_crack_mm or job.tower.wall_thickness_mm
    return lacking(
        {
            "a leader's tower stress, or equivalent_range_mpa": measured or _given_load(settings),
            "initial_crack_mm or tower.wall_thickness_mm": crack_mm,
        }
    )


def study(farm: Farm, settings: Crack) -> Findings:
    turbines = list(farm.condition_urls or farm.job.leaders or ["any"])
    if given := _given_load(settings):
        loads = dict.fromkeys(turbines, given)
    else:
        loads = {name: _load(own, settings) for name, own in annual_spectra(farm).items()}
    rows, curves = [], {}
    for turbine, load in loads.items():
        initial_mm = settings.initial_crack_mm or 2 * _wall_mm(farm, turbine)
        critical_mm = 1000 * critical_crack_m(
            load.largest_stress_mpa, settings.toughness_mpa_root_m, settings.toughness_ratio
        )
        sizes_mm = np.linspace(initial_mm, max(critical_mm, initial_mm), 30)
        years = [_years(initial_mm, size_mm, load, settings) for size_mm in sizes_mm]
        inspections = int(12 * years[-1] / settings.inspection_months)
        rows.append(
            (turbine, *vars(load).values(), initial_mm, critical_mm, years[-1], inspections)
        )
        curves[turbine] = Series(turbine, years, sizes_mm, "line")
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values(["years_to_fracture", "turbine"])

    if blank := [turbine for turbine in turbines if turbine not in loads]:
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
    fastest = [curves[turbine] for turbine in table["turbine"][:_MOST_DRAWN]]
    plot = Plot("Years", "Crack (mm)", "The turbines in which it grows fastest.", fastest)
    return Findings("Crack growth", text, {"crack": table}, {"crack": _SHOWN}, [plot])


def _given_load(settings: Crack) -> _Load | None:
    if settings.equivalent_range_mpa and settings.cycles_per_year and settings.largest_stress_mpa:
        return _Load(
            settings.equivalent_range_mpa, settings.cycles_per_year, settings.largest_stress_mpa
        )
    return None


def _load(spectrum: Spectrum, settings: Crack) -> _Load:
    power_sum = float(spectrum.cycles @ spectrum.ranges_mpa**settings.paris_m)
    measured_mpa = max(spectrum.peak_mpa, spectrum.ranges_mpa.max() / 2)
    largest_mpa = settings.largest_stress_mpa or _LARGEST_MARGIN * measured_mpa
    return _Load(
        (power_sum / _YEARLY_CYCLES) ** (1 / settings.paris_m), _YEARLY_CYCLES, largest_mpa
    )


def _wall_mm(farm: Farm, turbine: str) -> float:
    """The thickest wall among the leaders that speak for the turbine, which hides the most."""
    towers = [farm.job.tower_of(name) for name in farm.sources(turbine, farm.job.leaders)]
    return max(tower.wall_thickness_mm or 0 for tower in towers or [farm.job.tower])


def _years(initial_mm: float, size_mm: float, load: _Load, settings: Crack) -> float:
    cycles = cycles_to_fracture(
        initial_mm / 1000,
        size_mm / 1000,
        load.equivalent_range_mpa,
        settings.paris_c,
        settings.paris_m,
    )
    return cycles / load.cycles_per_year
