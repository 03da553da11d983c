"""A block of windows, which remembers the subsets and designs that were worked out for it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.conditions import Conditions

BLOCK_WINDOWS = 2**16  # Fifteen months.
T = TypeVar("T")
# Takes a block and further arguments, and says which of its windows are wanted.
Wanted = Callable[..., NDArray[np.bool_]]


def _no_damage() -> Floats:
    return np.empty((0, 0))


@dataclass(frozen=True, eq=False)
class Block:
    """Some windows of one turbine. A leader's have damage, by signal and window, NaN if unsound.

    Signals are fitted and predicted side by side, and mostly need the same of the conditions.
    """

    conditions: Conditions
    damage: Floats = field(default_factory=_no_damage)
    continuous: Floats = field(default_factory=_no_damage)
    leader: int = 0
    shares: Floats | float = 1.0  # Of each state's windows, if these are a sample.
    _known: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.conditions)

    @property
    def key(self) -> tuple[int, int]:
        """The leader, and the stretch of time that the block begins in."""
        return self.leader, int(self.conditions.windows[0]) // BLOCK_WINDOWS

    def once(self, work: Callable[..., T], *arguments: Hashable) -> T:
        """`work(self, *arguments)`, done only the first time."""
        if (key := (work, arguments)) not in self._known:
            self._known[key] = work(self, *arguments)
        result: T = self._known[key]
        return result

    def rows(self, wanted: Wanted, *arguments: Hashable) -> NDArray[np.intp]:
        return self.once(_rows, wanted, *arguments)

    def where(self, wanted: Wanted, *arguments: Hashable) -> "Block":
        whole = len(self.rows(wanted, *arguments)) == len(self)
        return self if whole else self.once(_where, wanted, *arguments)

    def take(self, rows: slice | NDArray[np.intp]) -> "Block":
        damage, continuous = (
            x if not len(x) else x[:, rows] if isinstance(rows, slice) else x.take(rows, axis=1)
            for x in (self.damage, self.continuous)
        )
        conditions = self.conditions.take(rows)
        return replace(self, conditions=conditions, damage=damage, continuous=continuous)

    def cut(self) -> list["Block"]:
        """A block for each stretch of BLOCK_WINDOWS that has windows."""
        starts = runs(self.conditions.windows // BLOCK_WINDOWS)[1].tolist()
        return [self.take(slice(a, b)) for a, b in zip(starts, [*starts[1:], None], strict=False)]


def _rows(block: Block, wanted: Wanted, *arguments: Hashable) -> NDArray[np.intp]:
    return np.flatnonzero(wanted(block, *arguments))


def _where(block: Block, wanted: Wanted, *arguments: Hashable) -> Block:
    return block.take(block.rows(wanted, *arguments))


def is_sound(block: Block, *signals: int) -> NDArray[np.bool_]:
    return np.asarray(~np.isnan(block.damage[list(signals)]).any(axis=0))


def runs(ordered: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.intp]]:
    """The distinct values of a sorted array, and where each begins."""
    first = np.flatnonzero(np.diff(ordered, prepend=ordered[:1] - 1))
    return ordered[first], first
