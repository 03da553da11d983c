"""Damage of every signal as a function of conditions, fitted to the leaders."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.blocks import Block, is_sound
from fleetlife.leader.census import Census, take_census
from fleetlife.leader.model.binned import BinnedTable, fit_binned
from fleetlife.leader.model.design_table import design_values
from fleetlife.leader.model.rose import LEAST_BEARINGS, Rose, fit_rose
from fleetlife.leader.model.selection import Inputs, inputs_of
from fleetlife.leader.model.smooth import SmoothTable, fit_smooth
from fleetlife.leader.passes import Passes, one_pass, together, within
from fleetlife.leader.training import Training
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
    """The damage table of the signals in `rows`. With a rose, it is that of the bearings' mean.

    It was fitted to the rows `series` of the fit's training, in the windows where `sound` is.
    """

    rows: list[int]
    series: list[int]
    sound: int
    table: BinnedTable | SmoothTable
    rose: Rose | None = None
    design: Floats | None = None  # By cell; NaN where it has no say. A rose takes fore-aft's.
    level: float = 1.0  # See `_with_ringless_leaders`.

    def tabled(self, block: Block, cell: NDArray[np.intp] | None = None) -> Floats:
        damage = self.level * self.table.predict(block)
        if self.design is not None:
            designed = self.design[self.table.cells.of_block(block) if cell is None else cell]
            designed = designed / (self.rose.along_nacelle(block.conditions) if self.rose else 1)
            damage = np.where(np.isnan(designed), damage, designed)
        return damage


@dataclass(frozen=True)
class Model:
    signals: tuple[str, ...]
    by: tuple[str, ...]
    parts: list[SignalModel]

    def damage(self, block: Block) -> Floats:
        """By signal and window."""
        damage = np.full((len(self.signals), len(block)), np.nan)
        for part in self.parts:
            tabled = part.tabled(block)
            if part.rose:
                part.rose.spread(block.conditions, tabled[0], [damage[row] for row in part.rows])
            else:
                damage[part.rows] = tabled
        return damage

    def predict(self, conditions: Conditions) -> tuple[Floats, NDArray[np.bool_]]:
        """Damage by signal and window, and where it rests on conditions that no leader saw."""
        block, unseen = Block(conditions), np.zeros((len(self.signals), len(conditions)), bool)
        for part in self.parts:
            unseen[part.rows] = (part.table.windows == 0)[part.table.cells.of_block(block)]
        return self.damage(block), unseen

    def for_prediction(self) -> "Model":
        """Without the matrices that only its errors need, which are most of its size."""
        parts = [
            replace(p, table=p.table.for_prediction()) if isinstance(p.table, SmoothTable) else p
            for p in self.parts
        ]
        return replace(self, parts=parts)


@dataclass(frozen=True)
class Fit:
    """A model, and its training with only the rows of damage that its tables were fitted to."""

    model: Model
    training: Training
    census: Census


def fit_model(
    training: Training,
    signals: tuple[str, ...],
    by: tuple[str, ...],
    method: Method,
    *,
    wind_only: bool = False,
) -> Fit | None:
    """The smooth table takes further inputs, unless `wind_only` or the job names dimensions.

    None if there is no window to train on.
    """
    if not (census := training.run(take_census())):
        return None
    smooth = method.settings.method == "smooth"
    rings = [
        _ring(rows, signals) if smooth and census.with_yaw[rows[0]] else {}
        for rows in census.groups
    ]
    # The signals whose mean is each row of the narrowed damage, and those rows by group.
    series: list[list[int]] = []
    groups = []
    for rows, ring in zip(census.groups, rings, strict=True):
        own = [list(ring)] * bool(ring) + [[row] for row in rows if row not in ring]
        groups.append(dict(enumerate(own, len(series))))
        series += own
    rings = [ring for ring in rings if ring]
    narrow, *found = training.run(
        together(
            training.narrowed(series, census.quantities),
            *(fit_rose(list(ring), np.array(list(ring.values()), float)) for ring in rings),
        )
    )
    roses = {min(ring): rose for ring, rose in zip(rings, found, strict=True)}
    fits = [
        _smooth_models(own, signals, by, method, roses, wind_only=wind_only)
        if smooth
        else _binned_model(own, signals, by, method)
        for own in groups
    ]
    fits = [within(fit, is_sound, min(own)) for fit, own in zip(fits, groups, strict=True)]
    model = Model(signals, by, list(chain.from_iterable(narrow.run(together(*fits)))))
    return Fit(narrow.run(_with_ringless_leaders(model, census)), narrow, census)


def _ring(rows: list[int], signals: tuple[str, ...]) -> dict[int, int]:
    """The bearings among some signals, if there are enough and they go evenly round."""
    bearings = {row: bearing for row in rows if (bearing := bearing_of(signals[row])) is not None}
    step = 180 / max(len(bearings), 1)
    even = [k * step for k in range(max(len(bearings), LEAST_BEARINGS))]
    return bearings if sorted(bearings.values()) == even else {}


def _binned_model(
    group: dict[int, list[int]], signals: tuple[str, ...], by: tuple[str, ...], method: Method
) -> Passes[list[SignalModel]]:
    rows, percentile = [row for (row,) in group.values()], method.settings.percentile
    names = [signals[row] for row in rows]
    table = yield from fit_binned(list(group), by, names, percentile, method.design)
    return [SignalModel(rows, list(group), min(group), table)]


def _smooth_models(
    group: dict[int, list[int]],
    signals: tuple[str, ...],
    by: tuple[str, ...],
    method: Method,
    roses: dict[int, Rose],
    *,
    wind_only: bool,
) -> Passes[list[SignalModel]]:
    inputs = dict.fromkeys(group, Inputs())
    if not wind_only:
        inputs = yield from inputs_of(list(group), by, named=method.settings.by is not None)
    parts = []
    for (series, rows), table in zip(
        group.items(), (yield from fit_smooth(inputs, by)), strict=True
    ):
        rose, designed = roses.get(rows[0]), None
        if method.design is not None:
            signal = "fore_aft" if rose else signals[rows[0]]
            designed = design_values(method.design, signal, table.cells)
            designed = np.where(table.windows, np.nan, designed)
        parts.append(SignalModel(rows, [series], min(group), table, rose, designed))
    return parts


def _with_ringless_leaders(model: Model, census: Census) -> Passes[Model]:
    """The bearings raised by as much as leaders with fore-aft alone raise the fore-aft table.

    The bearings govern, so what those leaders measured would otherwise count for nothing.
    """
    bearings = [s for s, name in enumerate(model.signals) if bearing_of(name) is not None]
    if not bearings or "fore_aft" not in model.signals:
        return model
    s, part_of = model.signals.index("fore_aft"), {s: p for p in model.parts for s in p.rows}
    ringless = any(own[s] and not own[bearings[0]] for own in census.sound.values())
    if not ringless or bearings[0] not in part_of:
        return model
    compared = one_pass(_predicted_and_measured, part_of[s], part_of[s].rows.index(s))
    sums = yield from within(compared, is_sound, part_of[s].sound, part_of[bearings[0]].sound)
    level = max(float(ratio(*sums)), 1) if sums else 1.0
    parts = [replace(p, level=level) if p.rows[0] in bearings else p for p in model.parts]
    return replace(model, parts=parts)


def _predicted_and_measured(part: SignalModel, k: int, block: Block) -> tuple[float, float]:
    return part.tabled(block)[k].sum(), block.damage[part.series[k]].sum()
