"""What the leaders have measured, counted in one pass before anything is fitted."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.hashing import digest
from fleetlife.leader.blocks import BLOCK_WINDOWS, Block
from fleetlife.leader.passes import Passes
from fleetlife.scada.conditions import State
from fleetlife.windows import WINDOWS_PER_DAY


@dataclass(frozen=True)
class Census:
    """`windows` counts each leader's by state, and `sound` says which signals it has in any.

    `groups` are signals that are sound in the same windows. `quantities` are the conditions that
    any leader has, and `days` is the time that any covers. `damage` and `continuous` are sums by
    signal, and `with_yaw` says whether a signal is ever sound while the yaw is known.
    """

    windows: dict[int, NDArray[np.intp]]
    sound: dict[int, NDArray[np.bool_]]
    groups: list[list[int]]
    quantities: list[str]
    days: float
    damage: Floats
    continuous: Floats
    with_yaw: NDArray[np.bool_]

    @property
    def low_frequency(self) -> Floats:
        """For each signal, the unbroken record's damage over the sum of its windows'."""
        return ratio(self.continuous, self.damage, 1.0)


def take_census() -> Passes[Census | None]:
    """None if there is no window."""
    if not (sums := (yield _count)):
        return None
    windows, sound, patterns, quantities, covered, *by_signal = sums
    groups: dict[tuple[str, ...], list[int]] = {}
    for signal in np.flatnonzero(np.any(list(sound.values()), axis=0)).tolist():
        groups.setdefault(tuple(own[signal] for own in patterns), []).append(signal)
    days = sum(map(np.count_nonzero, covered.values())) / WINDOWS_PER_DAY
    return Census(windows, sound, list(groups.values()), sorted(quantities), days, *by_signal)


def _count(block: Block) -> tuple[Any, ...]:
    sound, covered = ~np.isnan(block.damage), np.zeros(BLOCK_WINDOWS, bool)
    covered[block.conditions.windows % BLOCK_WINDOWS] = True
    return (
        {block.leader: np.bincount(block.conditions.state, minlength=len(State))},
        {block.leader: sound.any(axis=1)},
        [[digest(own.tobytes()) for own in np.packbits(sound, axis=1)]],
        set(block.conditions.values),
        {block.key[1]: covered},
        known_sums(block.damage),
        known_sums(block.continuous),
        (sound & np.isfinite(block.conditions.column("yaw"))).any(axis=1),
    )


def known_sums(rows: Floats) -> Floats:
    """Each row's sum without its NaNs. Most rows have none, and no copy is made of those."""
    sums = np.asarray(rows.sum(axis=1))
    for row in np.flatnonzero(np.isnan(sums)):
        sums[row] = np.nansum(rows[row])
    return sums
