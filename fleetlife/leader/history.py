"""One turbine's damage through its SCADA record: measured where it can be, else predicted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.blocks import runs
from fleetlife.leader.census import known_sums
from fleetlife.leader.model.fit import Model
from fleetlife.leader.model.smooth import SmoothTable
from fleetlife.leader.training import Fleet, sound_damage
from fleetlife.scada.conditions import Conditions
from fleetlife.signals.section import bearing_of
from fleetlife.windows import WINDOWS_PER_DAY

_LEAST_OWN_WINDOWS = 7 * WINDOWS_PER_DAY


@dataclass(frozen=True)
class Timeline:
    """By day since 1970 and signal: the windows that are accounted for, and their damage."""

    days: NDArray[np.int64]
    windows: Floats
    damage: Floats


@dataclass(frozen=True)
class History:
    """Arrays by signal and window, over the windows whose conditions are known.

    `damage` is that of each window alone; `low_frequency` is the factor for slower cycles. The
    `timeline` has the factor in it, and also what was measured when there was no SCADA.
    `scale` is the factor on the model's predictions from the turbine's stress ratio.
    """

    conditions: Conditions
    damage: Floats
    measured: NDArray[np.bool_]
    unseen: NDArray[np.bool_]
    low_frequency: Floats
    timeline: Timeline
    scale: float = 1.0


def load_history(fleet: Fleet, model: Model, low_frequency: Floats, turbine: str) -> History:
    """`low_frequency` holds the fleet's factors; a leader's own take their place."""
    own = None
    if leader := next((leader for leader in fleet.leaders if leader.leader == turbine), None):
        kinds = "damage", "damage_continuous"
        alone, continuous = sound_damage(leader, model.signals, fleet.least_coverage, *kinds)
        own = leader.windows, alone, ratio(known_sums(continuous), known_sums(alone), 1.0)
        del continuous
    conditions = fleet.conditions[turbine]()
    known = conditions.known(fleet.by)
    conditions = conditions if known.all() else conditions.take(np.flatnonzero(known))
    return turbine_history(conditions, model, low_frequency, own, fleet.stress.factor(turbine))


def turbine_history(
    conditions: Conditions,
    model: Model,
    low_frequency: Floats,
    own: tuple[NDArray[np.int64], Floats, Floats] | None = None,
    scale: float = 1.0,
) -> History:
    """`own` is a leader's windows, their sound damage, and its low-frequency factors."""
    damage, unseen = model.predict(conditions)
    if scale != 1:
        damage *= scale
    measured = np.zeros(damage.shape, bool)
    parts = [(conditions.windows, damage)]
    if own:
        windows, alone, factors = own
        rows, places = conditions.matching(windows)
        in_scada = np.full(damage.shape, np.nan)
        for placed, signal in zip(in_scada, alone, strict=True):
            placed[places] = signal[rows]
        measured = ~np.isnan(in_scada)
        if isinstance(model.parts[0].table, SmoothTable):
            damage *= _own_level(model.signals, damage, in_scada)[:, None]
        np.copyto(damage, in_scada, where=measured)
        low_frequency = np.where(measured.any(axis=1), factors, low_frequency)
        parts.append((np.delete(windows, rows), np.delete(alone, rows, axis=1)))
        unseen &= ~measured
    timeline = _timeline(parts, low_frequency)
    return History(conditions, damage, measured, unseen, low_frequency, timeline, scale)


def _own_level(signals: tuple[str, ...], predicted: Floats, measured: Floats) -> Floats:
    """By signal, a leader's measured damage over the model's, where a week shows it to be more.

    The bearings share one level, which is that of fore-aft if the leader measures none of them.
    """
    both = ~(np.isnan(predicted) | np.isnan(measured))
    both &= both.sum(axis=1, keepdims=True) >= _LEAST_OWN_WINDOWS
    sums = np.array([np.sum(own, axis=1, where=both) for own in (measured, predicted)])
    bearings = [s for s, name in enumerate(signals) if bearing_of(name) is not None]
    shown = bearings if both[bearings].any() else [s == "fore_aft" for s in signals]
    sums[:, bearings] = sums[:, shown].sum(axis=1, keepdims=True)
    return np.maximum(ratio(sums[0], sums[1]), 1)


def _timeline(parts: list[tuple[NDArray[np.int64], Floats]], low_frequency: Floats) -> Timeline:
    by_part = [runs(windows // WINDOWS_PER_DAY) for windows, _ in parts]
    days = np.unique(np.concatenate([own for own, _ in by_part]))
    counts, sums = np.zeros((2, len(days), len(low_frequency)))
    for (own, first), (_, damage) in zip(by_part, parts, strict=True):
        if not len(rows := np.searchsorted(days, own)):
            continue
        for s, row in enumerate(damage):
            total, count = np.add.reduceat(row, first), np.diff(first, append=len(row))
            if np.isnan(total).any():
                known = ~np.isnan(row)
                total = np.add.reduceat(np.where(known, row, 0), first)
                count = np.add.reduceat(known, first, dtype=np.int32)
            counts[rows, s] += count
            sums[rows, s] += total
    return Timeline(days, counts, sums * low_frequency)
