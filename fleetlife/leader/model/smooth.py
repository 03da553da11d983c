"""The default damage table: a smooth surface for each state, scaled to the measured sum."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fleetlife.arrays import Floats
from fleetlife.leader.model.bins import Cells, fixed_cells
from fleetlife.leader.model.surface import VARIANCE_POWER, Surface, fit_surface
from fleetlife.scada.conditions import Conditions, State

_LEAST_FOR_A_SURFACE = 30
_ALIKE = {State.IDLING: State.PARKED, State.PARKED: State.IDLING}


@dataclass(frozen=True)
class StateFit:
    """One state's fit. A state with few windows has another's surface, times its own `ratio`.

    `total` and `gradient` are the fitted damage, and its derivatives, summed over training windows.
    """

    surface: Surface
    ratio: float
    own_surface: bool
    total: float
    gradient: Floats


@dataclass(frozen=True)
class SmoothTable:
    """One signal. `windows` counts the training windows in each of the `cells`."""

    cells: Cells
    windows: NDArray[np.intp]
    states: tuple[StateFit, ...]

    def _by_state(self, conditions: Conditions) -> Iterator[tuple[StateFit, Any, Any, Floats]]:
        for state, fit in enumerate(self.states):
            rows = np.flatnonzero(conditions.state == state)
            design = fit.surface.terms.design(conditions.take(rows))
            yield fit, rows, design, fit.ratio * fit.surface.at(design)

    def predict(self, conditions: Conditions) -> Floats:
        """Damage by signal, of which there is one, and window."""
        damage = np.empty((1, len(conditions)))
        for _, rows, _, values in self._by_state(conditions):
            damage[0, rows] = values
        return damage

    def exposure(self, conditions: Conditions, group: NDArray[np.intp], groups: int) -> Floats:
        """Derivatives of each group of windows' predicted sum with respect to the fit's parameters.

        `exposure @ influence.T` is the change in those sums, to first order, when the training
        damage changes.
        """
        parts = []
        for fit, rows, design, values in self._by_state(conditions):
            sums = _summing(group[rows], values, groups)
            share = sums.sum(axis=1)[:, None] / (fit.total or np.inf)
            parts += [(sums @ design).toarray() - share * fit.gradient, share]
        return np.hstack(parts)

    def influence(
        self, conditions: Conditions, change: Floats, group: NDArray[np.intp], groups: int
    ) -> Floats:
        """The change in the parameters when each group of training windows gains `change`."""
        parts = []
        for fit, rows, design, _ in self._by_state(conditions):
            surface, moved = fit.surface, np.zeros((groups, design.shape[1]))
            if fit.own_surface and surface.scale:
                weights = (surface.at(design) / surface.scale + 1e-26) ** (1 - VARIANCE_POWER)
                sums = _summing(group[rows], weights * change[rows] / surface.scale, groups)
                moved = (sums @ design).toarray() @ surface.response
            parts += [moved, np.bincount(group[rows], change[rows], groups)[:, None]]
        return np.hstack(parts)


def _summing(group: NDArray[np.intp], weights: Floats, groups: int) -> Any:
    return sparse.csc_array(
        (weights, group, np.arange(len(group) + 1)), shape=(groups, len(group))
    ).tocsr()


def fit_smooth(conditions: Conditions, damage: Floats, by: tuple[str, ...]) -> SmoothTable:
    counts = np.bincount(conditions.state, minlength=len(State))
    main = int(
        counts.argmax() if counts[State.PRODUCTION] < _LEAST_FOR_A_SURFACE else State.PRODUCTION
    )
    data = [
        (conditions.take(rows), damage[rows]) for rows in (conditions.state == s for s in State)
    ]
    surfaces = {
        int(state): fit_surface(*data[state], by)
        for state in State
        if counts[state] >= _LEAST_FOR_A_SURFACE or state == main
    }
    states = []
    for state, (own, measured) in zip(State, data, strict=True):
        source = next(s for s in (state, _ALIKE.get(state), main) if s in surfaces)
        assert source is not None
        surface = surfaces[source]
        design = surface.terms.design(own)
        fitted = surface.at(design)
        ratio = measured.sum() / fitted.sum() if fitted.sum() > 0 else 1.0
        parts = source == state, ratio * fitted.sum(), ratio * (design.T @ fitted)
        states.append(StateFit(surface, float(ratio), *parts))
    cells = fixed_cells(conditions, by)
    return SmoothTable(
        cells, np.bincount(cells.of(conditions), minlength=cells.size), tuple(states)
    )
