"""The farm's size and yields: as given, modelled, or measured from SCADA."""

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, some_of
from fleetlife.job.decisions import Economics
from fleetlife.studies.economics.energy import gross_yield_mwh
from fleetlife.studies.economics.money import Plant
from fleetlife.studies.findings import Farm
from fleetlife.windows import WINDOWS_PER_YEAR

_NO_POWER = "studies.economics: SCADA has no power. Give rated_mw and a yield, or name the column."


def farm_plant(
    farm: Farm, settings: Economics, design_years: int
) -> tuple[Plant, dict[str, float]]:
    """The whole farm, and the gross yield of each turbine in SCADA."""
    turbines = settings.turbines or len(farm.condition_urls)
    rated_mw = settings.rated_mw or _rated_mw(farm)
    gross_mwh = settings.gross_mwh_per_turbine
    if settings.yield_model:
        gross_mwh = gross_yield_mwh(rated_mw, **settings.yield_model.model_dump())
    if gross_mwh:
        plant = Plant(turbines, rated_mw, gross_mwh, aged_years=design_years)
        return plant, dict.fromkeys(farm.condition_urls, gross_mwh)
    # A measured yield has its losses and its ageing in it already.
    yields = _measured_mwh(farm) / (1 - settings.central.wake_loss) / settings.central.availability
    return Plant(turbines, rated_mw, float(yields.mean()), aged_years=0), yields.to_dict()


def _rated_mw(farm: Farm) -> float:
    records = filter(None, map(farm.conditions, farm.condition_urls))
    tops_kw = [pd.Series(record.column("power")).quantile(0.999) for record in records]
    if not (rated_kw := pd.Series(tops_kw, dtype=float).median()) > 0:
        raise InputError(_NO_POWER)
    return float(rated_kw) / 1000


def _measured_mwh(farm: Farm) -> pd.Series:
    scada = farm.tables["scada"].set_index("turbine")
    energy = scada["annual_energy_mwh"].replace(0, np.nan)
    if energy.isna().all():
        raise InputError(_NO_POWER)
    if len(blank := energy.index[energy.isna()]):
        farm.warn(
            f"{some_of(blank)}: with no power in SCADA, economics takes the farm's mean yield."
        )
    if scada["usable"].max() < 0.9 * WINDOWS_PER_YEAR:
        farm.warn(
            "The economics study takes its yield from under a year of SCADA, so the season biases "
            "it."
        )
    return energy.fillna(energy.mean())
