"""A user's table of design damage per 10 minutes, for bins that no leader has measured."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import require_known, require_rows
from fleetlife.leader.model.bins import Cells
from fleetlife.scada.conditions import STATE_NAMES

DEFAULTS = {"signal": "fore_aft", "state": "production"}


def design_table(design: pd.DataFrame, name: str, signals: Collection[str]) -> pd.DataFrame:
    """Checked columns wind_speed, damage, signal and state; the last two have defaults."""
    design = design.assign(**{key: value for key, value in DEFAULTS.items() if key not in design})
    require_rows(
        name,
        design["damage"].between(0, 1) & (design["wind_speed"] >= 0),
        "needs a wind speed in m/s and a damage per 10 minutes between 0 and 1.",
    )
    design["state"] = design["state"].str.lower()
    require_known(design["signal"], signals, f"{name}: no leader has the signal")
    require_known(design["state"], STATE_NAMES, f"{name}: unknown state")
    return design


def design_values(design: pd.DataFrame, signal: str, cells: Cells) -> Floats:
    """Each cell's design damage: the table at the bin's middle, NaN for bins beyond the table."""
    bounds = cells.bounds()
    low, high = bounds["wind_speed_from"].to_numpy(), bounds["wind_speed_to"].to_numpy()
    values = np.full(cells.size, np.nan)
    for state, rows in design[design["signal"] == signal].groupby("state"):
        damage = rows.groupby("wind_speed")["damage"].max()
        inside = (bounds["state"] == state) & (high > damage.index[0]) & (low <= damage.index[-1])
        values[inside] = np.interp(((low + high) / 2)[inside], damage.index, damage)
    return values
