"""The fitted model as damage_table.csv."""

import numpy as np
import pandas as pd

from fleetlife.leader.blocks import Block, is_sound
from fleetlife.leader.model.fit import Model, SignalModel
from fleetlife.leader.passes import Passes, one_pass, together, within
from fleetlife.scada.conditions import STATE_NAMES, Conditions

SECTION_MEAN = "section_mean"


def damage_table(model: Model) -> Passes[pd.DataFrame]:
    """A row for each signal and cell, in the states that the leaders were in.

    `damage` is the table's value at the middle of the cell, and `measured` the leaders' mean in it.
    """
    frames = []
    sums = yield from together(
        *(within(one_pass(p.table.cells.sums, p.series), is_sound, p.sound) for p in model.parts)
    )
    for part, measured in zip(model.parts, sums, strict=True):
        table = part.table
        bounds = table.cells.bounds().assign(windows=table.windows, filled=table.windows == 0)
        seen = bounds["state"].isin(bounds["state"][table.windows > 0])
        names = [SECTION_MEAN] if part.rose else [model.signals[row] for row in part.rows]
        for name, values, own in zip(
            names, _at_middles(part, bounds, model.by), measured, strict=True
        ):
            mean = own / np.where(table.windows, table.windows, np.nan)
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
    return part.tabled(Block(Conditions(cell, state, np.zeros(len(cell), bool), middles)), cell)
