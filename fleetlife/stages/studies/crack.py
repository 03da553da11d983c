"""The crack study of a job."""

import numpy as np
import pandas as pd

from fleetlife.settings.studies import Crack, SharedSettings
from fleetlife.stages.studies.inputs import Farm, check_record
from fleetlife.studies.crack import assessment
from fleetlife.studies.results import StudyResult


def requirements(shared: SharedSettings, settings: Crack) -> dict[str, object]:
    measured = any(
        (own.gauges or own.signals) and not own.has_dels for own in shared.leaders.values()
    )
    has = {"a leader's tower stress, or equivalent_range_mpa": measured or settings.cycles_per_year}
    crack_mm = settings.half_length_mm or shared.tower.wall_thickness_mm
    return has | {"detectable_length_mm, initial_crack_mm or tower.wall_thickness_mm": crack_mm}


def study(farm: Farm, settings: Crack) -> StudyResult:
    peaks_mpa, spectra = {}, {}
    if not settings.equivalent_range_mpa:
        for leader in (own for own in farm.leaders if not own.setup.has_dels):
            peak = "" if settings.largest_stress_mpa else "the stress that breaks a crack"
            check_record(farm, leader, zero=bool(peak), by_time=peak)
            ends = np.vstack([*leader.measured.load("min", "max").values()])
            peaks_mpa[leader.name] = pd.DataFrame(abs(ends), None, leader.measured.signals).max()
        spectra = assessment.annual_spectra(farm.shared, farm.tables, peaks_mpa)
    turbines = list(farm.turbines or farm.shared.leaders or ["any"])
    return assessment.assess(farm.shared, settings, turbines, spectra)
