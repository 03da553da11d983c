"""The default damage table: a smooth surface for each state, scaled to the measured sum.

It is fitted with all its further inputs and again with fewer. Each window takes the fullest fit
whose inputs it has.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.leader.model.bins import Cells, fixed_cells
from fleetlife.leader.model.curtailment import Curtailment, leaders_curtailment
from fleetlife.leader.model.curves import VARIANCE_POWER, Design
from fleetlife.leader.model.selection import Inputs, needed
from fleetlife.leader.model.surface import Surface, fit_curtailed, fit_surface
from fleetlife.leader.responses import ACCELERATION
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.metocean import WAVES

_LEAST_FOR_A_SURFACE, _LEAST_FOR_INPUTS = 30, 100
_ALIKE = {State.IDLING: State.PARKED, State.PARKED: State.IDLING}
_NO_INPUTS = Inputs()


@dataclass(frozen=True)
class StateFit:
    """One state's fit with some inputs. A state with few windows has another's surface.

    Damage is `ratio` times the surface, plus `excess` times its square root. `total` and `gradient`
    are the fitted damage, and its derivatives, summed over training windows.
    """

    state: State
    inputs: tuple[str, ...]
    surface: Surface
    own_surface: bool
    ratio: float
    excess: float
    total: float
    gradient: Floats

    def at(self, design: Design) -> Floats:
        values = self.surface.at(design)
        return self.ratio * values + (self.excess * np.sqrt(values) if self.excess else 0)


@dataclass(frozen=True)
class SmoothTable:
    """One signal. `windows` counts the training windows in each of the `cells`."""

    cells: Cells
    windows: NDArray[np.intp]
    fits: tuple[StateFit, ...]
    inputs: Inputs
    curtailment: Curtailment

    def _by_fit(
        self, conditions: Conditions, *, training: bool = False
    ) -> Iterator[tuple[StateFit, NDArray[np.intp], Design | None]]:
        """Each fit's windows and their design. In `training` a window counts for several fits."""
        conditions = self.curtailment.with_depth(conditions)
        state, left = self.curtailment.states(conditions), np.ones(len(conditions), bool)
        known = {own: conditions.known(needed(own)) for own in self.inputs.fallbacks}
        for fit in self.fits:
            rows = np.flatnonzero((state == fit.state) & known[fit.inputs] & left)
            left[rows] = training
            yield fit, rows, fit.surface.terms.design(conditions.take(rows)) if len(rows) else None

    def predict(self, conditions: Conditions) -> Floats:
        """Damage by signal, of which there is one, and window."""
        damage = np.full((1, len(conditions)), np.nan)
        for fit, rows, design in self._by_fit(conditions):
            if design:
                damage[0, rows] = fit.at(design)
        return damage

    def exposure(self, conditions: Conditions, group: NDArray[np.intp], groups: int) -> Floats:
        """Derivatives of each group of windows' predicted sum with respect to the fit's parameters.

        `exposure @ influence.T` is the change in those sums, to first order, when the training
        damage changes. Each fit has a column for each coefficient, and then one for its sum.
        """
        parts = []
        for fit, rows, design in self._by_fit(conditions):
            parts.append(own := np.zeros((groups, len(fit.gradient) + 1)))
            if design:
                values = fit.at(design)
                own[:, -1] = np.bincount(group[rows], values, groups) / (fit.total or np.inf)
                own[:, :-1] = design.sums(values, group[rows], groups) - own[:, -1:] * fit.gradient
        return np.hstack(parts)

    def influence(
        self, conditions: Conditions, change: Floats, group: NDArray[np.intp], groups: int
    ) -> Floats:
        """The change in the parameters when each group of training windows gains `change`."""
        parts = []
        for fit, rows, design in self._by_fit(conditions, training=True):
            parts.append(own := np.zeros((groups, len(fit.gradient) + 1)))
            own[:, -1], surface = np.bincount(group[rows], change[rows], groups), fit.surface
            if design and fit.own_surface and surface.scale:
                weights = (surface.at(design) / surface.scale + 1e-26) ** (1 - VARIANCE_POWER)
                weights *= change[rows] / surface.scale
                own[:, :-1] = design.sums(weights, group[rows], groups) @ surface.response
        return np.hstack(parts)


def _state_fits(
    conditions: Conditions,
    damage: Floats,
    state: NDArray[np.int8],
    by: tuple[str, ...],
    inputs: tuple[str, ...],
) -> Iterator[StateFit]:
    """With inputs, a state that lacks them or is too rare for them is left to a simpler fit."""
    everywhere = np.bincount(state, minlength=len(State))
    known = conditions.known(needed(inputs))
    counts = np.bincount(state[known], minlength=len(State))
    main = State(int(counts.argmax()) if counts[0] < _LEAST_FOR_A_SURFACE else State.PRODUCTION)
    data = [(conditions.take(rows), damage[rows]) for rows in (known & (state == s) for s in State)]
    surfaces = {main: fit_surface(*data[main], by, inputs)}
    # Wakes and the controller act through a running rotor.
    at_rest = tuple(name for name in inputs if name in (*WAVES, ACCELERATION))
    resting = known & np.isin(state, list(_ALIKE))
    if "wave_height" in inputs and main not in _ALIKE and resting.sum() >= _LEAST_FOR_INPUTS:
        # Leaders are seldom parked, and waves move an idling turbine in the same way.
        surface = fit_surface(conditions.take(resting), damage[resting], by, at_rest)
        surfaces |= dict.fromkeys(_ALIKE, surface)
    for s in State:
        if s != main and inputs and counts[s] < min(everywhere[s] / 2, _LEAST_FOR_INPUTS):
            continue
        if s not in surfaces and counts[s] >= _LEAST_FOR_A_SURFACE:
            if s == State.CURTAILED and main == State.PRODUCTION:
                surfaces[s] = fit_curtailed(*data[s], surfaces[main])
            else:
                usable = (
                    at_rest if counts[s] >= _LEAST_FOR_INPUTS or "wave_height" in inputs else ()
                )
                surfaces[s] = fit_surface(*data[s], by, usable)
    for s in State:
        source = next(own for own in (s, _ALIKE.get(s, main), main) if own in surfaces)
        if (
            inputs
            and source != s
            and (s != State.CURTAILED or everywhere[s] >= _LEAST_FOR_A_SURFACE)
        ):
            continue
        rare = source != s or (s != main and counts[s] < _LEAST_FOR_A_SURFACE)
        surface, (own, measured) = surfaces[source], data[s]
        design = surface.terms.design(own)
        fitted = surface.at(design)
        ratio, excess = (measured.sum() / fitted.sum() if fitted.sum() > 0 else 1.0), 0.0
        if rare and ratio > 1:
            # A few windows in light wind can be many times the surface. As a factor, that would
            # swamp a follower that met the state in a strong wind.
            ratio, excess = 1.0, (measured.sum() - fitted.sum()) / np.sqrt(fitted).sum()
        elif rare and s == State.CURTAILED:
            ratio = 1.0  # Too few windows to say what a shallower curtailment saves.
        values = ratio * fitted + excess * np.sqrt(fitted)
        sums = float(values.sum()), design.sums(values)[0]
        yield StateFit(s, inputs, surface, not rare, float(ratio), float(excess), *sums)


def fit_smooth(
    conditions: Conditions, damage: Floats, by: tuple[str, ...], inputs: Inputs = _NO_INPUTS
) -> SmoothTable:
    curtailment = leaders_curtailment(conditions)
    state = curtailment.states(conditions)
    fits = [f for own in inputs.fallbacks for f in _state_fits(conditions, damage, state, by, own)]
    cells = fixed_cells(conditions, by)
    windows = np.bincount(cells.of(conditions), minlength=cells.size)
    return SmoothTable(cells, windows, tuple(fits), inputs, curtailment)
