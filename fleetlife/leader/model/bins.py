"""The bins of a damage table: state, wind speed, and any further dimensions."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.leader.blocks import Block
from fleetlife.leader.passes import Passes, column_percentiles, percentiles, together
from fleetlife.scada.conditions import STATE_NAMES, Conditions, State, is_angle

WIND_EDGES = np.array([0, *np.arange(1.5, 23), 24.5, 26.5, np.inf])
WIND_BINS = len(WIND_EDGES) - 1
TURBULENCE_EDGES: Floats = np.array([*np.arange(6, 22, 2), 24, 28, 32]) / 100
_SECTOR_EDGES = np.arange(30.0, 360, 30)
_QUARTILES = (25, 50, 75)


def bin_of(edges: Floats, values: NDArray[np.float32]) -> NDArray[np.intp]:
    """How many of the edges each value has reached; all of them for NaN.

    With so few edges, comparing with each is several times as fast as searching.
    """
    near = edges.astype(values.dtype)
    bins = np.full(len(values), len(edges), np.uint8)
    for edge in np.where(near < edges, np.nextafter(near, np.inf), near):
        bins -= (values < edge).view(np.uint8)
    return bins.astype(np.intp)


def wind_bin(wind_speed: NDArray[np.float32]) -> NDArray[np.intp]:
    return bin_of(WIND_EDGES[1:-1], wind_speed)


@dataclass(frozen=True, eq=False)
class Cells:
    """`edges` has each further dimension's inner edges, by state and wind bin."""

    edges: dict[str, Floats]

    @property
    def shape(self) -> tuple[int, ...]:
        return len(State), WIND_BINS, *(edges.shape[-1] + 1 for edges in self.edges.values())

    @property
    def size(self) -> int:
        return int(np.prod(self.shape))

    def of(self, conditions: Conditions) -> NDArray[np.intp]:
        """The cell of each window; all must be known."""
        row = cell = conditions.state.astype(np.intp) * WIND_BINS + wind_bin(
            conditions.values["wind_speed"]
        )
        for name, edges in self.edges.items():
            values = _folded(name, conditions.column(name))
            table = edges.reshape(-1, edges.shape[-1])
            if (table == table[0]).all():
                place = bin_of(table[0], values)
            else:
                place = np.sum([values >= column[row] for column in table.T], axis=0)
            cell = cell * (edges.shape[-1] + 1) + place
        return cell

    def of_block(self, block: Block) -> NDArray[np.intp]:
        return block.once(_cells_of, self)

    def count(self, block: Block) -> NDArray[np.intp]:
        return np.bincount(self.of_block(block), minlength=self.size)

    def sums(self, series: list[int], block: Block) -> Floats:
        """Some rows of damage, summed by cell."""
        cell = self.of_block(block)
        return np.array([np.bincount(cell, block.damage[s], self.size) for s in series])

    def bounds(self) -> pd.DataFrame:
        """A row for each cell, with its state and the limits of each dimension."""
        state, wind, *others = np.unravel_index(np.arange(self.size), self.shape)
        columns = {"state": np.take(STATE_NAMES, state)}
        columns |= {"wind_speed_from": WIND_EDGES[wind], "wind_speed_to": WIND_EDGES[wind + 1]}
        for (name, edges), place in zip(self.edges.items(), others, strict=True):
            ends = (0, 360) if is_angle(name) else (0 if name == "turbulence" else -np.inf, np.inf)
            padded = np.pad(edges, ((0, 0), (0, 0), (1, 1)), constant_values=((0, 0), (0, 0), ends))
            columns[f"{name}_from"] = padded[state, wind, place]
            columns[f"{name}_to"] = padded[state, wind, place + 1]
        return pd.DataFrame(columns)


def _cells_of(block: Block, cells: Cells) -> NDArray[np.intp]:
    return cells.of(block.conditions)


def _folded(name: str, values: NDArray[np.float32]) -> NDArray[np.float32]:
    return values % 360 if is_angle(name) else values


def _everywhere(edges: Floats) -> Floats:
    return np.asarray(np.tile(edges, (len(State), WIND_BINS, 1)))


def fixed_cells(by: tuple[str, ...]) -> Passes[Cells]:
    """The same edges in every wind bin: steps of turbulence, 30-degree sectors, else quartiles."""

    def edges(name: str) -> Passes[Floats]:
        if name == "turbulence":
            return TURBULENCE_EDGES
        if is_angle(name):
            return _SECTOR_EDGES
        return np.unique((yield from column_percentiles(name, _QUARTILES)))

    names = [name for name in by if name != "wind_speed"]
    found = yield from together(*map(edges, names))
    return Cells(dict(zip(names, map(_everywhere, found), strict=True)))


def quartile_cells(by: tuple[str, ...]) -> Passes[Cells]:
    """As published: turbulence is split at the leaders' quartiles within each wind bin."""
    if "turbulence" not in by:
        return (yield from fixed_cells(by))
    cells, overall, by_row = yield from together(
        fixed_cells(by),
        column_percentiles("turbulence", _QUARTILES),
        percentiles(partial(Conditions.column, name="turbulence"), _QUARTILES, Cells({}).of),
    )
    edges = _everywhere(overall)
    for row, quartiles in by_row.items():
        edges[divmod(row, WIND_BINS)] = quartiles
    return Cells(cells.edges | {"turbulence": edges})
