"""The leaders' windows that have both sound strain and SCADA."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.leader.blocks import Block, Wanted
from fleetlife.leader.passes import Passes, Summand, add, one_pass, run, summed
from fleetlife.leader.stress_ratios import StressRatios
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.site import Site
from fleetlife.signals.flags import Flag
from fleetlife.tasks import Keep, MapTasks, in_turn

T = TypeVar("T")
_MOST_TASKS = 32  # In a pass. The client holds each one's sums.
_TURNED_AT_ONCE = 2048  # Windows, which then stay in cache.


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

    def parts(self, names: Sequence[str]) -> Iterable[tuple[range, Arrays]]:
        """The same a stretch at a time, each with its rows."""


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

    def of_turbine(self, turbine: str) -> "Fleet":
        """With no more than a task on this turbine needs, and no other leader."""
        own = tuple(leader for leader in self.leaders if leader.leader == turbine)
        conditions = {turbine: self.conditions[turbine]}
        return replace(self, leaders=own, conditions=conditions, site=Site())


def sound_damage(
    measured: DamageRecord, signals: Sequence[str], least_coverage: float, *names: str
) -> list[Floats]:
    """Each named kind of damage by signal and window, scaled up to full coverage."""
    rows = [signals.index(name) for name in measured.signals]
    found = [np.empty((len(signals), len(measured.windows))) for _ in names]
    for damage in found:
        damage[[row for row in range(len(signals)) if row not in rows]] = np.nan
    for windows, part in measured.parts([*names, "coverage", "flags"]):
        for first in range(0, len(windows), _TURNED_AT_ONCE):
            own = slice(first, first + _TURNED_AT_ONCE)
            coverage, clipped = part["coverage"][own], part["flags"][own] & Flag.CLIPPED.value
            share = np.where((coverage >= least_coverage - 1e-6) & (clipped == 0), coverage, np.nan)
            for name, damage in zip(names, found, strict=True):
                damage[rows, windows[own].start : windows[own].stop] = (part[name][own] / share).T
    return found


@dataclass(frozen=True)
class Leader:
    """How a task gets one leader's training windows. `fleet` has that leader alone.

    Only the error model needs the `continuous` damage.
    """

    fleet: Fleet
    signals: tuple[str, ...]
    number: int
    continuous: bool = False

    @property
    def name(self) -> str:
        return self.fleet.leaders[0].leader

    def load(self) -> Block:
        """Its damage is that of the structure that the model stands for."""
        fleet, measured = self.fleet, self.fleet.leaders[0]
        names = ["damage", *["damage_continuous"] * self.continuous]
        kinds = sound_damage(measured, self.signals, fleet.least_coverage, *names)
        conditions = fleet.conditions[self.name]()
        own, scada = conditions.matching(measured.windows)
        usable = (conditions.known(fleet.by) & ~conditions.filled)[scada]
        usable &= ~np.take(np.isnan(kinds[0]).all(axis=0), own)
        own, factor = own[usable], fleet.stress.factor(self.name)
        if len(own) < kinds[0].shape[1] or factor != 1:
            for row in (row for damage in kinds for row in damage):  # In place, to spare memory.
                row[: len(own)] = row[own] / factor
        damage, *continuous = (kind[:, : len(own)] for kind in kinds)
        block = Block(conditions.take(scada[usable]), damage, leader=self.number)
        return replace(block, continuous=continuous[0]) if continuous else block

    def blocks(self) -> list[Block]:
        return self.load().cut()


def leaders_of(fleet: Fleet) -> list[Leader]:
    names, signals = [own.leader for own in fleet.leaders], fleet.signals
    return [Leader(fleet.of_turbine(name), signals, number) for number, name in enumerate(names)]


Source = Callable[[], Iterable[Block]]


@dataclass(frozen=True)
class Training:
    """Where the blocks are. In a pass each source is a task.

    With a `keep`, workers store the blocks and read them again in each pass. Without one they stay
    in this process, with all that was worked out for them.
    """

    sources: Sequence[Source]
    map_tasks: MapTasks = in_turn
    keep: Keep | None = None

    def run(self, fit: Passes[T]) -> T:
        return run(fit, self._total)

    def _total(self, summand: Summand) -> Any:
        return reduce(add, self.map_tasks(partial(_sum, summand), self.sources, "fit"), None)

    def where(self, wanted: Wanted, *arguments: Hashable) -> "Training":
        sources = [partial(_wanted, source, wanted, arguments) for source in self.sources]
        return replace(self, sources=sources)

    def narrowed(self, series: list[list[int]], quantities: list[str]) -> Passes["Training"]:
        """With the mean of each list of signals as its damage, and all `quantities` everywhere."""
        loaders = (yield from one_pass(_narrowed, series, quantities, self.keep)) or {}
        # By time first, so that a task's sums by week cover few weeks.
        ordered = [loaders[key] for key in sorted(loaders, key=lambda key: key[::-1])]
        size = -(-len(ordered) // _MOST_TASKS) or 1
        batches = [ordered[first : first + size] for first in range(0, len(ordered), size)]
        return replace(self, sources=[partial(_loaded, batch) for batch in batches])


def on_workers(leaders: Sequence[Leader], map_tasks: MapTasks, keep: Keep) -> Training:
    return Training([own.blocks for own in leaders], map_tasks, keep)


def in_this_process(blocks: Iterable[Block]) -> Training:
    return Training([partial(list, list(blocks))])


def _sum(summand: Summand, source: Source) -> Any:
    return summed(summand, source())


def _wanted(source: Source, wanted: Wanted, arguments: tuple[Any, ...]) -> Iterable[Block]:
    return (block.where(wanted, *arguments) for block in source())


def _loaded(loaders: list[Callable[[], Block]]) -> Iterable[Block]:
    return (load() for load in loaders)


def _narrowed(
    series: list[list[int]], quantities: list[str], keep: Keep | None, block: Block
) -> dict[tuple[int, int], Callable[[], Block]]:
    damage, continuous = (
        np.array([sum(x[row] for row in rows) / len(rows) for rows in series]) if len(x) else x
        for x in (block.damage, block.continuous)
    )
    values = {name: block.conditions.column(name) for name in quantities}
    conditions = replace(block.conditions, values=values)
    own = replace(block, conditions=conditions, damage=damage, continuous=continuous)
    return {own.key: kept(own, "block {}-{}".format(*own.key), keep) if keep else lambda: own}


def kept(block: Block, name: str, keep: Keep) -> Callable[[], Block]:
    """Store a block, and give the call that loads it."""
    arrays = block.conditions.as_arrays() | {"windows": block.conditions.windows}
    arrays |= {"damage": block.damage, "continuous": block.continuous}
    return partial(_from_arrays, keep(name, arrays), block.leader, block.shares)


def _from_arrays(load: Callable[[], Arrays], leader: int, shares: Floats | float) -> Block:
    arrays = load()
    values = dict(zip(arrays["names"].tolist(), arrays["values"], strict=True))
    conditions = Conditions(arrays["windows"], arrays["state"], arrays["filled"], values)
    return Block(conditions, arrays["damage"], arrays["continuous"], leader, shares)
