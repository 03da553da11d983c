"""The bins of a damage table: state, wind speed, and any further dimensions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.conditions import STATE_NAMES, Conditions, State, is_angle

WIND_EDGES = np.array([0, *np.arange(1.5, 23), 24.5, 26.5, np.inf])
WIND_BINS = len(WIND_EDGES) - 1
TURBULENCE_EDGES: Floats = np.array([*np.arange(6, 22, 2), 24, 28, 32]) / 100
_SECTOR_EDGES = np.arange(30.0, 360, 30)


def wind_bin(wind_speed: NDArray[np.float32]) -> NDArray[np.intp]:
    return np.searchsorted(WIND_EDGES[1:-1], wind_speed, side="right")


@dataclass(frozen=True)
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
                place = np.searchsorted(table[0], values, side="right")
            else:
                place = np.sum([values >= column[row] for column in table.T], axis=0)
            cell = cell * (edges.shape[-1] + 1) + place
        return cell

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


def _folded(name: str, values: NDArray[np.float32]) -> NDArray[np.float32]:
    return values % 360 if is_angle(name) else values


def _everywhere(edges: Floats) -> Floats:
    return np.asarray(np.tile(edges, (len(State), WIND_BINS, 1)))


def fixed_cells(conditions: Conditions, by: tuple[str, ...]) -> Cells:
    """The same edges in every wind bin: steps of turbulence, 30-degree sectors, else quartiles."""

    def edges(name: str) -> Floats:
        if name == "turbulence":
            return TURBULENCE_EDGES
        if is_angle(name):
            return _SECTOR_EDGES
        return np.unique(np.percentile(conditions.column(name).astype(float), [25, 50, 75]))

    return Cells({name: _everywhere(edges(name)) for name in by if name != "wind_speed"})


def quartile_cells(conditions: Conditions, by: tuple[str, ...]) -> Cells:
    """As published: turbulence is split at the leaders' quartiles within each wind bin."""
    cells = fixed_cells(conditions, by)
    if "turbulence" not in by:
        return cells
    turbulence = conditions.column("turbulence").astype(float)
    edges = _everywhere(np.percentile(turbulence, [25, 50, 75]))
    rows = Cells({}).of(conditions)
    for row in np.unique(rows):
        edges[divmod(row, WIND_BINS)] = np.percentile(turbulence[rows == row], [25, 50, 75])
    return Cells(cells.edges | {"turbulence": edges})
