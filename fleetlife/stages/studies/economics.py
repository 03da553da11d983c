"""The economics study of a job."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import require_known, some_of
from fleetlife.life.remaining import design_years_left
from fleetlife.settings.economics import Economics, Scenario
from fleetlife.settings.studies import SharedSettings
from fleetlife.stages.studies.inputs import Farm, lacking
from fleetlife.studies.economics.decision import decide, drawn
from fleetlife.studies.economics.money import RATES, Plant
from fleetlife.studies.economics.plant import farm_plants
from fleetlife.studies.economics.tables import Row, risk_rows, scenario_rows, sensitivity_rows
from fleetlife.studies.results import Plot, Series, StudyResult

_USUAL_DESIGN_YEARS = 20
_SHOWN = {
    "economics_turbines": {
        "Turbine": "turbine",
        "Decision": "decision",
        "Years": "extension_years",
        "Repairs": "repairs",
        "Expected NPV": "expected_npv",
        "Chance of profit": "profit_probability",
    },
    "economics_risk": {
        "Extension (years)": "extension_years",
        "LCOE₂, 10 %": "lcoe2_p10",
        "50 %": "lcoe2_p50",
        "90 %": "lcoe2_p90",
        "Chance of profit": "profit_probability",
    },
}


def missing_inputs(shared: SharedSettings, settings: Economics) -> list[str]:
    gross = settings.gross_mwh_per_turbine or settings.yield_model
    return lacking(
        {
            "turbines (or SCADA)": settings.turbines or shared.has_scada,
            "rated_mw (or SCADA)": settings.rated_mw or shared.has_scada,
            "gross_mwh_per_turbine or yield_model (or SCADA)": gross or shared.has_scada,
        }
    )


def study(farm: Farm, settings: Economics) -> StudyResult:
    design_years = (
        max(round(farm.shared.life.design_years), 1) if farm.shared.life else _USUAL_DESIGN_YEARS
    )
    plant, turbines = farm_plants(farm, settings, design_years)
    central, seed = settings.central.model_dump(), farm.shared.seed
    _warn_of_pounds(farm, settings)
    rows = {
        "economics": scenario_rows(plant, settings, design_years),
        "economics_turbines": _decisions(farm, settings, turbines),
        "economics_risk": risk_rows(*drawn(central, plant, seed), settings),
        "economics_sensitivity": sensitivity_rows(central, plant, settings),
    }
    tables = {name: pd.DataFrame(own) for name, own in rows.items()}
    capped = "Each turbine's extension is capped by its remaining life."
    if not farm.remaining_draws:
        capped = "No fatigue life is known, so nothing caps the extension."
        farm.warn(f"Economics: {capped.lower()} Check that the structures will last.")
    text = f"LCOE₂ is the cost of a MWh from the extension alone, in {settings.currency}. {capped}"
    plot = _plot(tables["economics"], settings.currency)
    return StudyResult("Economics of extension", text, tables, _SHOWN, [plot])


def _warn_of_pounds(farm: Farm, settings: Economics) -> None:
    given = {*settings.central.model_fields_set, *RATES}
    defaults = [key for key, cost in Scenario() if cost and key not in given]
    if defaults and settings.currency.upper() not in ("GBP", "£"):
        farm.warn(
            f"studies.economics.central leaves {some_of(defaults)} at defaults in pounds, which "
            f"were taken as {settings.currency}. Give your own."
        )


def _plot(table: pd.DataFrame, currency: str) -> Plot:
    plain = table[table["replaced"] == "none"]
    series = [
        Series(str(name), own["extension_years"], own["lcoe2"])
        for name, own in plain.groupby("scenario")
    ]
    central = plain[plain["scenario"] == "central"]
    series.append(Series("threshold", central["extension_years"], central["threshold"], "line"))
    return Plot("Extension (years)", f"LCOE₂ ({currency}/MWh)", "Without a retrofit.", series)


def _decisions(farm: Farm, settings: Economics, turbines: dict[str, Plant]) -> Iterator[Row]:
    problem = f"{farm.shared.job_url}: studies.economics.repairs: SCADA has no turbine"
    require_known(settings.repairs, turbines, problem)
    for name, plant in turbines.items():
        life_years, waiting_years = _life(farm, name)
        if np.isnan(life_years).any():
            yield {"turbine": name, "decision": "no life estimate"}
            continue
        draws = drawn(settings.central.model_dump(), plant, farm.shared.seed)
        parts = sorted(set(settings.repairs.get(name, ())))
        found = decide(*draws, settings, parts, life_years, waiting_years)
        yield {"turbine": name, **found, "capped_by_life": bool(farm.remaining_draws)}


def _life(farm: Farm, turbine: str) -> tuple[Floats, float]:
    """Draws of the remaining years, and the years until the extension begins."""
    if not farm.remaining_draws:
        return np.array([np.inf]), 0
    if turbine not in farm.remaining_draws:
        return np.array([np.nan]), 0
    waiting = design_years_left(farm.tables["life"].set_index("turbine").loc[[turbine]])
    return farm.remaining_draws[turbine], max(waiting.iloc[0], 0)
