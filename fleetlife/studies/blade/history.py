"""Root damage through one turbine's SCADA record, and on through the years."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.studies import Blade
from fleetlife.store.conditions import load_conditions
from fleetlife.studies.blade.cells import FIRST_QUANTILE, MEAN, QUANTILES, VARIANCE, summed_entries
from fleetlife.studies.blade.root import MomentCurve, root_damage
from fleetlife.windows import WINDOWS_PER_YEAR

_KNOWN = ("wind_speed", "turbulence")
_YEARS = np.arange(1, 41)
_CURVE_MARGIN_M_S = 0.5


@dataclass(frozen=True)
class BladeModel:
    """`calibration` is measured over modelled high-cycle damage, or 1 without blade gauges."""

    settings: Blade
    curve: MomentCurve
    cells: Floats
    calibration: float


def producing(conditions: Conditions) -> Conditions:
    running = np.isin(conditions.state, [State.PRODUCTION, State.CURTAILED])
    return conditions.take(conditions.known(_KNOWN) & running)


def blade_history(model: BladeModel, url: str) -> tuple[dict[str, float], pd.DataFrame] | None:
    """A turbine's columns of blade.csv and its rows of blade_years.csv, if it has turbulence."""
    conditions = load_conditions(url)
    if not len(running := producing(conditions)):
        return None
    per_year = WINDOWS_PER_YEAR / conditions.known(_KNOWN).sum()
    wind, curve = running.column("wind_speed"), model.curve
    low = float(root_damage(model.settings, curve.at(wind)[None])[0])
    sums = summed_entries(model.cells, wind, running.column("turbulence"))
    high = model.calibration * sums[MEAN]
    off_curve = np.abs(wind - wind.clip(*curve.wind_m_s[[0, -1]])) > _CURVE_MARGIN_M_S
    row = {
        "annual_damage": (low + high) * per_year,
        "low_cycle_damage": low,
        "high_cycle_damage": high,
        "annual_deviation_if_independent": model.calibration * (sums[VARIANCE] * per_year) ** 0.5,
        "time_share_off_curve": off_curve.mean(),
    }
    by_quantile = (low + model.calibration * sums[FIRST_QUANTILE:]) * per_year
    return row, _over_the_years(by_quantile, model.settings.critical_damage)


def _over_the_years(annual_by_quantile: Floats, critical_damage: float) -> pd.DataFrame:
    columns = {
        "year": _YEARS,
        "damage_p50": _YEARS * np.interp(0.5, QUANTILES, annual_by_quantile),
        "damage_p90": _YEARS * np.interp(0.9, QUANTILES, annual_by_quantile),
        "critical_probability": (np.outer(_YEARS, annual_by_quantile) >= critical_damage).mean(1),
    }
    return pd.DataFrame(columns)
