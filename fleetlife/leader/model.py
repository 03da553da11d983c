"""Damage of every signal as a function of conditions, fitted to the leaders."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.job.assessment import Extrapolation
from fleetlife.leader.binned import BinnedTable, fit_binned
from fleetlife.leader.training import Floats, Training, alike_signals
from fleetlife.store.conditions import Conditions


@dataclass(frozen=True)
class Method:
    """How to fit: the job's settings and its design table."""

    settings: Extrapolation
    design: pd.DataFrame | None = None


@dataclass(frozen=True)
class Model:
    """A table for each set of signals that were measured in the same windows."""

    signals: tuple[str, ...]
    by: tuple[str, ...]
    tables: list[tuple[list[int], BinnedTable]]

    def predict(self, conditions: Conditions) -> tuple[Floats, NDArray[np.bool_]]:
        """Damage by signal and window, and where it rests on conditions that no leader saw."""
        damage = np.full((len(self.signals), len(conditions)), np.nan)
        unseen = np.zeros(damage.shape, bool)
        for rows, table in self.tables:
            damage[rows] = table.predict(conditions)
            unseen[rows] = table.windows[table.cells.of(conditions)] == 0
        return damage, unseen


def fit_model(
    training: Training, signals: tuple[str, ...], by: tuple[str, ...], method: Method
) -> Model:
    tables = []
    for rows, sound in alike_signals(training):
        data = training.conditions.take(sound), training.damage[rows][:, sound]
        names = [signals[row] for row in rows]
        tables.append(
            (rows, fit_binned(*data, by, names, method.settings.percentile, method.design))
        )
    return Model(signals, by, tables)


def damage_table(model: Model) -> pd.DataFrame:
    """The tables for an engineer to read, in the states that the leaders were in."""
    frames = []
    for rows, table in model.tables:
        bounds = table.cells.bounds().assign(windows=table.windows, filled=table.windows == 0)
        seen = bounds["state"].isin(bounds["state"][table.windows > 0])
        for row, values in zip(rows, table.values, strict=True):
            frames.append(bounds.assign(damage=values)[seen])
            frames[-1].insert(0, "signal", model.signals[row])
    return pd.concat(frames, ignore_index=True)
