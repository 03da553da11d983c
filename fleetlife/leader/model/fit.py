"""Damage of every signal as a function of conditions, fitted to the leaders."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.model.binned import BinnedTable, fit_binned
from fleetlife.leader.model.design_table import design_values
from fleetlife.leader.model.rose import LEAST_BEARINGS, Rose, fit_rose
from fleetlife.leader.model.selection import choose_inputs
from fleetlife.leader.model.smooth import SmoothTable, fit_smooth
from fleetlife.leader.training import Training, signals_by_coverage
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.fatigue import Fatigue
from fleetlife.signals.section import bearing_of


@dataclass(frozen=True)
class Method:
    """How to fit: the job's settings and its design table."""

    settings: Extrapolation
    design: pd.DataFrame | None = None
    fatigue: Fatigue | None = None  # What the damage was counted with, where that is known.


@dataclass(frozen=True)
class SignalModel:
    """The damage table of the signals in `rows`. With a rose, it is that of the bearings' mean."""

    rows: list[int]
    table: BinnedTable | SmoothTable
    rose: Rose | None = None
    design: Floats | None = None  # By cell; NaN where it has no say. A rose takes fore-aft's.
    level: float = 1.0  # See `_with_ringless_leaders`.

    def tabled(self, conditions: Conditions, cell: NDArray[np.intp]) -> Floats:
        damage = self.level * self.table.predict(conditions)
        if self.design is not None:
            designed = self.design[cell] / (self.rose.along_nacelle(conditions) if self.rose else 1)
            damage = np.where(np.isnan(designed), damage, designed)
        return damage


@dataclass(frozen=True)
class Model:
    signals: tuple[str, ...]
    by: tuple[str, ...]
    parts: list[SignalModel]

    def predict(self, conditions: Conditions) -> tuple[Floats, NDArray[np.bool_]]:
        """Damage by signal and window, and where it rests on conditions that no leader saw."""
        damage = np.full((len(self.signals), len(conditions)), np.nan)
        unseen = np.zeros(damage.shape, bool)
        for part in self.parts:
            cell = part.table.cells.of(conditions)
            tabled = part.tabled(conditions, cell)
            damage[part.rows] = part.rose.spread(conditions, tabled[0]) if part.rose else tabled
            unseen[part.rows] = part.table.windows[cell] == 0
        return damage, unseen


def fit_model(
    training: Training,
    signals: tuple[str, ...],
    by: tuple[str, ...],
    method: Method,
    *,
    wind_only: bool = False,
) -> Model:
    """The smooth table takes further inputs, unless `wind_only` or the job names dimensions."""
    parts = []
    for rows, sound in signals_by_coverage(training):
        conditions, damage = training.conditions.take(sound), training.damage[:, sound]
        if method.settings.method == "smooth":
            fit = partial(_fit_table, conditions, training.leader[sound], by, method, wind_only)
            parts += _smooth_models(conditions, damage, rows, signals, fit, method.design)
        else:
            names, percentile = [signals[row] for row in rows], method.settings.percentile
            table = fit_binned(conditions, damage[rows], by, names, percentile, method.design)
            parts.append(SignalModel(rows, table))
    return _with_ringless_leaders(Model(signals, by, parts), training)


def _with_ringless_leaders(model: Model, training: Training) -> Model:
    """The bearings raised by as much as leaders with fore-aft alone raise the fore-aft table.

    The bearings govern, so what those leaders measured would otherwise count for nothing.
    """
    bearings = [s for s, name in enumerate(model.signals) if bearing_of(name) is not None]
    if not bearings or "fore_aft" not in model.signals:
        return model
    s = model.signals.index("fore_aft")
    sound, ring = ~np.isnan(training.damage[s]), ~np.isnan(training.damage[bearings[0]])
    if np.isin(training.leader[sound], training.leader[ring]).all() or not (ring & sound).any():
        return model
    own = training.take(ring & sound)
    level = max(float(ratio(model.predict(own.conditions)[0][s].sum(), own.damage[s].sum())), 1)
    parts = [replace(p, level=level) if p.rows[0] in bearings else p for p in model.parts]
    return replace(model, parts=parts)


def _fit_table(
    conditions: Conditions,
    leader: NDArray[np.int64],
    by: tuple[str, ...],
    method: Method,
    wind_only: bool,
    damage: Floats,
) -> SmoothTable:
    if wind_only:
        return fit_smooth(conditions, damage, by)
    inputs = choose_inputs(conditions, damage, leader, by, named=method.settings.by is not None)
    return fit_smooth(conditions, damage, by, inputs)


def _smooth_models(
    conditions: Conditions,
    damage: Floats,
    rows: list[int],
    signals: tuple[str, ...],
    fit: Callable[[Floats], SmoothTable],
    design: pd.DataFrame | None,
) -> list[SignalModel]:

    def part(
        rows: list[int], measured: Floats, signal: str, rose: Rose | None = None
    ) -> SignalModel:
        table = fit(measured)
        if design is None:
            return SignalModel(rows, table, rose)
        designed = design_values(design, signal, table.cells)
        return SignalModel(rows, table, rose, np.where(table.windows, np.nan, designed))

    parts = []
    bearings = {row: bearing for row in rows if (bearing := bearing_of(signals[row])) is not None}
    step = 180 / max(len(bearings), 1)
    even = sorted(bearings.values()) == [
        k * step for k in range(max(len(bearings), LEAST_BEARINGS))
    ]
    if even and np.isfinite(conditions.column("yaw")).any():
        section, rows = damage[list(bearings)], [row for row in rows if row not in bearings]
        rose = fit_rose(conditions, section, np.array(list(bearings.values()), float))
        parts.append(part(list(bearings), section.mean(axis=0), "fore_aft", rose))
    return parts + [part([row], damage[row], signals[row]) for row in rows]
