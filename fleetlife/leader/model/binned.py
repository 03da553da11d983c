"""The damage table as published by Noppe et al. 2020: one statistic in each bin."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats, ratio
from fleetlife.kernels.extrapolation import add_resampled
from fleetlife.leader.blocks import Block
from fleetlife.leader.model.bins import Cells, quartile_cells
from fleetlife.leader.model.design_table import design_values
from fleetlife.leader.passes import Passes, one_pass, together
from fleetlife.scada.conditions import State

_PICKS_AT_ONCE = 2_000_000
_DAMAGES_AT_ONCE, _CELLS_AT_ONCE = 8_000_000, 64
FROM_DESIGN = -1


@dataclass(frozen=True)
class BinnedTable:
    """Damage per window by signal and cell.

    `source` is the measured cell that each value comes from: itself, a neighbour, or FROM_DESIGN.
    """

    cells: Cells
    windows: NDArray[np.intp]
    values: Floats
    source: NDArray[np.intp]

    def predict(self, block: Block) -> Floats:
        return self.values[:, self.cells.of_block(block)]


def fit_binned(
    series: list[int],
    by: tuple[str, ...],
    signals: list[str],
    percentile: float | None,
    design: pd.DataFrame | None,
) -> Passes[BinnedTable]:
    cells = yield from quartile_cells(by)
    windows, sums = yield from together(one_pass(cells.count), one_pass(cells.sums, series))
    values = ratio(sums, windows, np.nan)
    if percentile is not None:
        for batch in cell_batches(windows, len(series)):
            for number, own in (yield from samples_by_cell(cells, batch, series)):
                values[:, number] = _ranked(own, percentile)
    source = np.array([_sources(row.reshape(cells.shape)) for row in values])
    filled = np.take_along_axis(values, source, axis=1)
    if design is not None:
        designed = np.array([design_values(design, signal, cells) for signal in signals])
        use = (windows == 0) & ~np.isnan(designed)
        filled[use], source[use] = designed[use], FROM_DESIGN
    return BinnedTable(cells, windows, filled, source)


def cell_batches(windows: NDArray[np.intp], signals: int) -> Iterator[NDArray[np.intp]]:
    """The measured cells, in lots whose windows and draws fit in memory."""
    cells = np.flatnonzero(windows)
    while len(cells):
        fitting = np.cumsum(windows[cells[:_CELLS_AT_ONCE]]) * signals <= _DAMAGES_AT_ONCE
        batch, cells = np.split(cells, [max(fitting.sum(), 1)])
        yield batch


def samples_by_cell(
    cells: Cells, batch: NDArray[np.intp], series: list[int]
) -> Passes[list[tuple[int, Floats]]]:
    """Each of some cells, with its damages by window and signal."""
    found = yield from one_pass(_samples, cells, batch, series)
    return [
        (cell, np.vstack([own for _, own in sorted(found.pop(cell).items())]))
        for cell in batch.tolist()
    ]


def _samples(cells: Cells, batch: NDArray[np.intp], series: list[int], block: Block) -> Any:
    cell = cells.of_block(block)
    rows = {own: np.flatnonzero(cell == own) for own in batch.tolist()}
    return {
        own: {block.key: np.ascontiguousarray(block.damage[np.ix_(np.array(series), picked)].T)}
        for own, picked in rows.items()
    }


def _rank(windows: int, percentile: float) -> int:
    return max(ceil(windows * percentile / 100 - 1e-9), 1)


def _ranked(damage: Floats, percentile: float) -> Floats:
    return np.asarray(np.sort(damage, axis=0)[_rank(len(damage), percentile) - 1])


def _sources(values: Floats) -> NDArray[np.intp]:
    """Empty cells take the largest of their neighbours in the same state, ring by ring."""
    source = np.arange(values.size).reshape(values.shape)
    best = np.nan_to_num(values, nan=-1.0)
    measured = (best >= 0).reshape(len(State), -1).any(axis=1)
    while (best[measured] < 0).any():
        empty, before, origin = best < 0, best.copy(), source.copy()
        for axis in range(1, values.ndim):
            for step in (-1, 1):
                beside = np.clip(np.arange(values.shape[axis]) + step, 0, values.shape[axis] - 1)
                value = np.take(before, beside, axis)
                better = empty & (value > best)
                best[better], source[better] = value[better], np.take(origin, beside, axis)[better]
    # A state that no leader was in borrows production, or whichever state was measured.
    source[~measured] = source[measured.argmax()]
    return source.reshape(-1)


def bootstrap_cell(
    draws: int, percentile: float | None, item: tuple[tuple[int, ...], Floats]
) -> Floats:
    """A cell's statistic, by draw and signal, from its windows redrawn with replacement."""
    key, damage = item
    random, windows = np.random.default_rng(key), len(damage)
    if percentile is not None:
        # The k-th smallest of n uniform draws is Beta(k, n + 1 - k), so no sorting is needed.
        rank = _rank(windows, percentile)
        places = (random.beta(rank, windows + 1 - rank, draws) * windows).astype(int)
        return np.asarray(np.sort(damage, axis=0)[np.minimum(places, windows - 1)])
    step = max(_PICKS_AT_ONCE // windows, 1)
    sums = np.zeros((draws, damage.shape[1]))
    for own in np.split(sums, range(step, draws, step)):
        add_resampled(
            damage, random.integers(windows, size=(len(own), windows), dtype=np.uint32), own
        )
    return sums / windows
