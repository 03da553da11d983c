"""Every turbine's moment and bar damage, from the leaders' and the tower's fleet-leader results."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.settings.fatigue import build_curve
from fleetlife.settings.instruments import Tower
from fleetlife.settings.studies import Foundation, SharedSettings
from fleetlife.studies.tower_scaling import damage_factors, future_rate, worst_rows
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_YEAR


def base_ratio(tower: Tower) -> float:
    """The moment at height 0 over that at the gauges; NaN without the heights."""
    hub_m, gauge_m = tower.hub_height_m, tower.gauge_height_m
    return max(hub_m / (hub_m - gauge_m), 1) if hub_m and gauge_m is not None else np.nan


def power_sums(
    shared: SharedSettings, settings: Foundation, tables: Tables, yearly: Mapping[str, float]
) -> dict[str, tuple[float, float]]:
    """Each turbine's sum of n S**m in a year and over its SCADA record, from the leaders' `yearly`.

    The size of the moment turns with the nacelle, so it is scaled as fore-aft stress is.
    """
    leaders = [name for name, own in yearly.items() if own >= 0]

    def carried(rate: str) -> dict[str, float]:
        factors = damage_factors(shared, tables, leaders, rate, [settings.slope], "fore_aft")
        return {
            turbine: float(np.mean([yearly[name] * factor for name, factor in own.items()]))
            for turbine, own in factors.items()
            if own
        }

    if not (future := carried(future_rate(shared))):
        return {}
    past = carried("annual_damage")
    years = tables["scada"].set_index("turbine")["usable"] / WINDOWS_PER_YEAR
    return {name: (own, past.get(name, np.nan) * years[name]) for name, own in future.items()}


def worst_bars(
    shared: SharedSettings, settings: Foundation, tables: Tables, bars: pd.DataFrame
) -> dict[str, dict[str, Any]]:
    """Each turbine's worst bar, from the leaders' rows of foundation_bars.csv.

    The cycles that span windows are added in the tower's proportion.
    """
    whole = bars[bars["period"] == "all"].sort_values("annual_damage")
    worst = whole.drop_duplicates("turbine", keep="last").set_index("turbine")
    slopes, found = build_curve(settings.bar_curve).slopes, {}
    factors = damage_factors(shared, tables, list(worst.index), future_rate(shared), slopes)
    towers = worst_rows(tables["turbines"], "annual_damage") if factors else {}
    for turbine, own in factors.items():
        trials = [
            (worst["annual_damage"][name] * factor, worst["bar"][name])
            for name, factor in own.items()
        ]
        if trials:
            damage, bar = max(trials)
            slow = max(towers[turbine]["low_frequency_factor"], 1)
            found[turbine] = {"bar": bar, "bar_annual_damage": slow * damage}
    return found
