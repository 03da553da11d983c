"""The economics study of a job."""

import pandas as pd

from fleetlife.settings.economics import Economics
from fleetlife.settings.studies import SharedSettings
from fleetlife.stages.studies.inputs import Farm
from fleetlife.studies.economics import assessment
from fleetlife.studies.economics.assessment import highest_power_kw
from fleetlife.studies.results import StudyResult


def requirements(shared: SharedSettings, settings: Economics) -> dict[str, object]:
    gross = settings.gross_mwh_per_turbine or settings.yield_model
    return {
        "turbines (or SCADA)": settings.turbines or shared.has_scada,
        "rated_mw (or SCADA)": settings.rated_mw or shared.has_scada,
        "gross_mwh_per_turbine or yield_model (or SCADA)": gross or shared.has_scada,
    }


def study(farm: Farm, settings: Economics) -> StudyResult:
    powers = {} if settings.rated_mw else farm.map_conditions(highest_power_kw, "ratings")
    highest_kw = pd.Series(powers, list(farm.turbines), float)
    return assessment.assess(farm.shared, settings, farm.tables, highest_kw, farm.remaining_draws)
