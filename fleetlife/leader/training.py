"""The leaders' windows that have both sound strain and SCADA."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats, ratio
from fleetlife.leader.stress_ratios import StressRatios
from fleetlife.scada.conditions import Conditions, concatenate
from fleetlife.settings.site import Site
from fleetlife.signals.flags import Flag


class DamageRecord(Protocol):
    """A leader's measured damage, in the store or in memory."""

    @property
    def leader(self) -> str: ...
    @property
    def signals(self) -> tuple[str, ...]: ...
    @property
    def windows(self) -> NDArray[np.int64]: ...
    def load(self, *names: str) -> Arrays:
        """`damage`, `damage_continuous`, `coverage` and `flags`, by window and signal."""


@dataclass(frozen=True)
class Fleet:
    """Leaders, and how to get the conditions of each turbine that they stand for."""

    leaders: tuple[DamageRecord, ...]
    conditions: dict[str, Callable[[], Conditions]]
    by: tuple[str, ...]
    least_coverage: float
    site: Site
    stress: StressRatios = field(default_factory=StressRatios)

    @property
    def signals(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for leader in self.leaders for name in leader.signals))


@dataclass(frozen=True)
class Training:
    """Damage is by signal and window, NaN where that signal is not sound."""

    conditions: Conditions
    leader: NDArray[np.int64]
    damage: Floats
    continuous: Floats

    def take(self, rows: Any) -> "Training":
        parts = self.leader[rows], self.damage[:, rows], self.continuous[:, rows]
        return Training(self.conditions.take(rows), *parts)


def sound_damage(
    measured: DamageRecord, signals: Sequence[str], least_coverage: float
) -> tuple[Floats, Floats]:
    """Window and continuous damage by signal and window, scaled up to full coverage."""
    record = measured.load("damage", "damage_continuous", "coverage", "flags")
    sound = (record["coverage"] >= least_coverage - 1e-6) & (
        record["flags"] & Flag.CLIPPED.value == 0
    )
    share = np.where(sound, record["coverage"], np.nan)
    damage, continuous = np.full((2, len(signals), len(share)), np.nan)
    rows = [signals.index(name) for name in measured.signals]
    damage[rows] = (record["damage"] / share).T
    continuous[rows] = (record["damage_continuous"] / share).T
    return damage, continuous


def load_training(fleet: Fleet, leaders: Sequence[int] = ()) -> Training:
    """The training windows of some of the fleet's leaders, by default all.

    Their damage is that of the structure that the model stands for.
    """
    parts = []
    for number in leaders or range(len(fleet.leaders)):
        measured = fleet.leaders[number]
        conditions = fleet.conditions[measured.leader]()
        damage, continuous = sound_damage(measured, fleet.signals, fleet.least_coverage)
        damage, continuous = (
            x / fleet.stress.factor(measured.leader) for x in (damage, continuous)
        )
        own, scada = conditions.matching(measured.windows)
        usable = (conditions.known(fleet.by) & ~conditions.filled)[scada]
        usable &= ~np.isnan(damage[:, own]).all(axis=0)
        own, scada = own[usable], scada[usable]
        leader = np.full(len(own), number)
        parts.append(Training(conditions.take(scada), leader, damage[:, own], continuous[:, own]))
    return Training(
        concatenate([part.conditions for part in parts]),
        np.concatenate([part.leader for part in parts]),
        np.hstack([part.damage for part in parts]),
        np.hstack([part.continuous for part in parts]),
    )


def low_frequency_factors(damage: Floats, continuous: Floats) -> Floats:
    """For each signal, the unbroken record's damage over the sum of its windows'."""
    windows = np.nansum(damage, axis=1)
    return ratio(np.nansum(continuous, axis=1), windows, 1.0)


def signals_by_coverage(training: Training) -> list[tuple[list[int], NDArray[np.bool_]]]:
    """Signals that are sound in the same windows, and those windows."""
    groups: dict[bytes, tuple[list[int], NDArray[np.bool_]]] = {}
    for signal, sound in enumerate(~np.isnan(training.damage)):
        if sound.any():
            groups.setdefault(sound.tobytes(), ([], sound))[0].append(signal)
    return list(groups.values())
