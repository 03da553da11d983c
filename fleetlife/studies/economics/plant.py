"""The farm's size and yields: as given, modelled, or measured from SCADA."""

import numpy as np
import pandas as pd

from fleetlife.errors import InputError
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.economics import Economics
from fleetlife.settings.studies import SharedSettings
from fleetlife.studies.economics.energy import gross_yield_mwh
from fleetlife.studies.economics.money import Plant

_NO_POWER = "studies.economics: SCADA has no power. Give rated_mw and a yield, or name the column."


def highest_power_kw(conditions: Conditions) -> float:
    return float(pd.Series(conditions.column("power")).quantile(0.999))


def farm_plants(
    shared: SharedSettings,
    settings: Economics,
    scada: pd.DataFrame,
    highest_kw: pd.Series,
    design_years: int,
) -> tuple[Plant, dict[str, Plant]]:
    """The whole farm as so many mean turbines, and each turbine of `highest_kw` on its own."""
    turbines = list(highest_kw.index) or ["any", *settings.repairs]
    count = settings.turbines or len(turbines)
    rated_mw = pd.Series(settings.rated_mw or _rated_mw(shared, highest_kw), turbines)
    gross_mwh, aged_years = pd.Series(settings.gross_mwh_per_turbine, turbines, float), design_years
    if model := settings.yield_model:
        modelled = {mw: gross_yield_mwh(mw, **model.model_dump()) for mw in rated_mw.unique()}
        gross_mwh = rated_mw.map(modelled)
    elif not settings.gross_mwh_per_turbine:
        # A measured yield has its losses and its ageing in it already.
        net_share = (1 - settings.central.wake_loss) * settings.central.availability
        gross_mwh, aged_years = _measured_mwh(scada) / net_share, 0
    each = {
        name: Plant(1, rated_mw[name], gross_mwh[name], aged_years, farm_share=1 / count)
        for name in turbines
    }
    return Plant(count, rated_mw.mean(), gross_mwh.mean(), aged_years), each


def _rated_mw(shared: SharedSettings, highest_kw: pd.Series) -> pd.Series:
    """Each turbine's rating, as the median of its group's highest powers."""
    if not (median_kw := highest_kw.median()) > 0:
        raise InputError(_NO_POWER)
    return highest_kw.groupby(shared.group_of).transform("median").fillna(median_kw) / 1000


def _measured_mwh(scada: pd.DataFrame) -> pd.Series:
    energy = scada.set_index("turbine")["annual_energy_mwh"].replace(0, np.nan)
    if energy.isna().all():
        raise InputError(_NO_POWER)
    return energy.fillna(energy.mean())
