"""A user's table of design damage per 10 minutes, for bins that no leader has measured."""

from contextlib import closing

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, suggest
from fleetlife.job.schema import Job
from fleetlife.job.sources import Reading
from fleetlife.leader.cells import Cells
from fleetlife.leader.training import Floats
from fleetlife.locations import resolve
from fleetlife.readers.formats import open_tables
from fleetlife.store.conditions import STATE_NAMES

_DEFAULTS = {"signal": "fore_aft", "state": "production"}


def load_design_table(job: Job) -> pd.DataFrame | None:
    """Columns wind_speed, damage, signal and state; the last two may be left out of the file."""
    if (name := job.extrapolation.design_table) is None:
        return None
    with closing(open_tables(resolve(job.folder, name), Reading(), name)) as tables:
        table = next(tables)
        numbers = {key: table.require(key) for key in ("wind_speed", "damage")}
        labels = {key: column for key in _DEFAULTS if (column := table.find(key))}
        design = pd.concat(
            pd.DataFrame(
                {key: block.numbers[column] for key, column in numbers.items()}
                | _DEFAULTS
                | {
                    k: [str(v).strip() for v in block.labels[c].to_pylist()]
                    for k, c in labels.items()
                }
            )
            for block in table.read(list(numbers.values()), list(labels.values()))
        ).reset_index(drop=True)
    for fault in table.faults:
        raise InputError(fault)
    for row in np.flatnonzero(~(design["damage"].between(0, 1) & (design["wind_speed"] >= 0))):
        raise InputError(
            f"{name}, data row {row + 1}: needs a wind speed in m/s and a damage per 10 minutes "
            "between 0 and 1."
        )
    design["state"] = design["state"].str.lower()
    for state in set(design["state"]) - set(STATE_NAMES):
        raise InputError(f"{name}: unknown state {state!r}. {suggest(state, STATE_NAMES)}")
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
