"""The farm's size and yields: as given, modelled, or measured from SCADA."""

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, some_of
from fleetlife.settings.economics import Economics
from fleetlife.stages.studies.inputs import Farm
from fleetlife.studies.economics.energy import gross_yield_mwh
from fleetlife.studies.economics.money import Plant
from fleetlife.windows import WINDOWS_PER_YEAR

_NO_POWER = "studies.economics: SCADA has no power. Give rated_mw and a yield, or name the column."


def farm_plants(
    farm: Farm, settings: Economics, design_years: int
) -> tuple[Plant, dict[str, Plant]]:
    """The whole farm as so many mean turbines, and each turbine in SCADA on its own."""
    turbines = list(farm.condition_urls) or ["any", *settings.repairs]
    count = settings.turbines or len(turbines)
    rated_mw = pd.Series(settings.rated_mw, turbines) if settings.rated_mw else _rated_mw(farm)
    gross_mwh, aged_years = pd.Series(settings.gross_mwh_per_turbine, turbines, float), design_years
    if model := settings.yield_model:
        modelled = {mw: gross_yield_mwh(mw, **model.model_dump()) for mw in rated_mw.unique()}
        gross_mwh = rated_mw.map(modelled)
    elif not settings.gross_mwh_per_turbine:
        # A measured yield has its losses and its ageing in it already.
        kept = (1 - settings.central.wake_loss) * settings.central.availability
        gross_mwh, aged_years = _measured_mwh(farm) / kept, 0
    if farm.shared.groups and (settings.rated_mw or model or settings.gross_mwh_per_turbine):
        farm.warn(
            "The economics study gives every group the same rating or yield. Leave those out to "
            "take each group's from SCADA."
        )
    each = {
        name: Plant(1, rated_mw[name], gross_mwh[name], aged_years, farm_share=1 / count)
        for name in turbines
    }
    return Plant(count, rated_mw.mean(), gross_mwh.mean(), aged_years), each


def _rated_mw(farm: Farm) -> pd.Series:
    """Each turbine's, as the middle of its group's highest powers."""
    tops_kw = {
        name: pd.Series(conditions.column("power")).quantile(0.999)
        for name in farm.condition_urls
        if (conditions := farm.conditions(name))
    }
    tops = pd.Series(tops_kw, list(farm.condition_urls), float)
    if not tops.median() > 0:
        raise InputError(_NO_POWER)
    return tops.groupby(farm.group_of).transform("median").fillna(tops.median()) / 1000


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
