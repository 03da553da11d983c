"""The fitted model as damage_table.csv."""

import numpy as np
import pandas as pd

from fleetlife.leader.model.fit import Model, SignalModel
from fleetlife.leader.training import Training
from fleetlife.scada.conditions import STATE_NAMES, Conditions

SECTION_MEAN = "section_mean"


def damage_table(model: Model, training: Training) -> pd.DataFrame:
    """A row for each signal and cell, in the states that the leaders were in.

    `damage` is the table's value at the middle of the cell, and `measured` the leaders' mean in it.
    """
    frames = []
    for part in model.parts:
        table, sound = part.table, ~np.isnan(training.damage[part.rows[0]])
        cell = table.cells.of(training.conditions.take(sound))
        bounds = table.cells.bounds().assign(windows=table.windows, filled=table.windows == 0)
        seen = bounds["state"].isin(bounds["state"][table.windows > 0])
        measured = training.damage[part.rows][:, sound]
        names = [SECTION_MEAN] if part.rose else [model.signals[row] for row in part.rows]
        measured = measured.mean(axis=0, keepdims=True) if part.rose else measured
        for name, values, own in zip(
            names, _at_middles(part, bounds, model.by), measured, strict=True
        ):
            mean = np.bincount(cell, own, len(bounds)) / np.where(
                table.windows, table.windows, np.nan
            )
            frames.append(bounds.assign(damage=values, measured=mean)[seen])
            frames[-1].insert(0, "signal", name)
    return pd.concat(frames, ignore_index=True)


def _at_middles(part: SignalModel, bounds: pd.DataFrame, by: tuple[str, ...]) -> np.ndarray:
    if (values := getattr(part.table, "values", None)) is not None:
        return np.asarray(values)
    middles = {}
    for name in by:
        edges = bounds[[f"{name}_from", f"{name}_to"]].replace([np.inf, -np.inf], np.nan)
        middles[name] = edges.mean(axis=1).to_numpy(np.float32)  # An open cell: at its one edge.
    state = bounds["state"].map(STATE_NAMES.index).to_numpy(np.int8)
    cell = np.arange(len(bounds))
    return part.tabled(Conditions(cell, state, np.zeros(len(cell), bool), middles), cell)
