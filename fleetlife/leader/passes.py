"""Fits that are written as passes over the leaders' blocks, so that no process needs them all.

A fit is a generator. It yields a function of one block, and is sent the sum of that function's
results over all blocks, or None if there is no block. What it returns is the fit. Fits that run
`together` share their passes, so the blocks are read as often as the longest of them needs.
"""

from collections.abc import Callable, Generator, Hashable, Iterable, Sequence
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.leader.blocks import Block, Wanted
from fleetlife.scada.conditions import Conditions, concatenate

T = TypeVar("T")
Summand = Callable[[Block], Any]
Passes = Generator[Summand, Any, T]
_HALF = 16  # Of a float32's bits.


def add(a: Any, b: Any) -> Any:
    """Tuples add by place and dicts by key. Sets and lists are joined, and None is nothing."""
    if a is None or b is None:
        return b if a is None else a
    if isinstance(a, tuple):
        return tuple(map(add, a, b))
    if isinstance(a, dict):
        return a | b | {key: add(a[key], b[key]) for key in a.keys() & b.keys()}
    return a | b if isinstance(a, set) else a + b


def summed(summand: Summand, blocks: Iterable[Block]) -> Any:
    return reduce(add, (summand(block) for block in blocks if len(block)), None)


def run(fit: Passes[T], total: Callable[[Summand], Any]) -> T:
    """Take a fit to its end. `total` makes one pass."""
    answer = None
    while True:
        try:
            summand = fit.send(answer)
        except StopIteration as end:
            result: T = end.value
            return result
        answer = total(summand)


def run_on(fit: Passes[T], *blocks: Block) -> T:
    return run(fit, partial(summed, blocks=blocks))


def one_pass(summand: Callable[..., Any], *arguments: Any) -> Passes[Any]:
    """The sum of `summand(*arguments, block)`."""
    return (yield partial(summand, *arguments))


def together(*fits: Passes[Any]) -> Passes[list[Any]]:
    results: list[Any] = [None] * len(fits)
    answers: dict[int, Any] = dict.fromkeys(range(len(fits)))
    while True:
        summands = {}
        for number, answer in answers.items():
            try:
                summands[number] = fits[number].send(answer)
            except StopIteration as end:
                results[number] = end.value
        if not summands:
            return results
        answers = (yield partial(_each, summands)) or dict.fromkeys(summands)


def _each(summands: dict[int, Summand], block: Block) -> dict[int, Any]:
    return {number: summand(block) for number, summand in summands.items()}


def within(fit: Passes[T], wanted: Wanted, *arguments: Hashable) -> Passes[T]:
    """The fit, on only the windows that are wanted."""
    answer = None
    while True:
        try:
            summand = fit.send(answer)
        except StopIteration as end:
            result: T = end.value
            return result
        answer = yield partial(_within, summand, wanted, arguments)


def _within(summand: Summand, wanted: Wanted, arguments: tuple[Any, ...], block: Block) -> Any:
    return summed(summand, [block.where(wanted, *arguments)])


def spaced_sample(
    step_for: Callable[[int], int],
) -> Passes[tuple[Conditions, Floats, NDArray[np.int64]] | None]:
    """The conditions, damage and leader of every so many windows, counted leader after leader."""
    if not (sizes := (yield _size)):
        return None
    ends = np.cumsum([sizes[key] for key in sorted(sizes)]).tolist()
    starts = dict(zip(sorted(sizes), [0, *ends], strict=False))
    parts = yield partial(_spaced, starts, step_for(ends[-1]))
    conditions, damage, leader = zip(*(parts[key] for key in sorted(parts)), strict=True)
    return concatenate(list(conditions)), np.hstack(damage), np.concatenate(leader)


def _size(block: Block) -> dict[tuple[int, int], int]:
    return {block.key: len(block)}


def _spaced(starts: dict[tuple[int, int], int], step: int, block: Block) -> Any:
    own = block.take(np.arange(-starts[block.key] % step, len(block), step))
    return {block.key: (own.conditions, own.damage, np.full(len(own), block.leader))}


def percentiles(
    values: Callable[[Conditions], NDArray[Any]],
    levels: Sequence[float],
    group: Callable[[Conditions], NDArray[np.intp]] | None = None,
) -> Passes[dict[int, Floats]]:
    """Exact percentiles of float32 values, for each group that has any, or else under 0.

    One pass counts the values by their upper bits, and a second by all their bits where a
    percentile lies (radix selection).
    """
    if not (coarse := (yield partial(_tally, values, group, None))):
        return {}
    keys, counts = _in_order(coarse)
    ends = np.cumsum(counts)
    groups, first = np.unique(keys >> _HALF, return_index=True)
    places = (np.add.reduceat(counts, first)[:, None] - 1) * (np.array(levels) / 100)
    ranks = (ends - counts)[first, None] + np.array([np.floor(places), np.ceil(places)], int)
    holding = np.searchsorted(ends, ranks, side="right")

    fine, fine_counts = _in_order((yield partial(_tally, values, group, np.unique(keys[holding]))))
    fine_ends = np.cumsum(fine_counts)
    before = (fine_ends - fine_counts)[np.searchsorted(fine, keys[holding] << _HALF)]
    found = fine[np.searchsorted(fine_ends, before + ranks - (ends - counts)[holding], "right")]
    bits = ((found & 0xFFFFFFFF) - 2**31).astype(np.int32)
    low, high = _ordered(bits).view(np.float32).astype(float)
    return dict(zip(groups.tolist(), low + (high - low) * (places % 1), strict=True))


def _ordered(bits: NDArray[np.int32]) -> NDArray[np.int32]:
    """A float32's bits as an integer that sorts as it does, and back again."""
    return np.asarray(bits ^ ((bits >> 31) & 0x7FFFFFFF))


def _tally(values: Any, group: Any, uppers: NDArray[np.int64] | None, block: Block) -> Any:
    bits = np.ascontiguousarray(values(block.conditions), np.float32).view(np.int32)
    keys = _ordered(bits).astype(np.int64) + 2**31
    keys += group(block.conditions).astype(np.int64) << 32 if group else 0
    keys = keys >> _HALF if uppers is None else keys[np.isin(keys >> _HALF, uppers)]
    return dict(zip(*(x.tolist() for x in np.unique(keys, return_counts=True)), strict=True))


def _in_order(tally: dict[int, int]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    keys, counts = np.array(sorted(tally.items())).T
    return keys, counts


def column_percentiles(name: str, levels: Sequence[float]) -> Passes[Floats]:
    return (yield from percentiles(partial(Conditions.column, name=name), levels))[0]
