"""The default damage table: a smooth surface for each state, scaled to the measured sum.

It is fitted with all its further inputs and again with fewer. Each window takes the fullest fit
whose inputs it has.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from operator import methodcaller
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.leader.blocks import Block
from fleetlife.leader.model.bins import Cells, fixed_cells
from fleetlife.leader.model.curtailment import DEPTH, Curtailment, leaders_curtailment
from fleetlife.leader.model.curves import VARIANCE_POWER, Design
from fleetlife.leader.model.selection import Inputs, needed
from fleetlife.leader.model.surface import Surface, design_of, fit_curtailed, fit_surface
from fleetlife.leader.passes import Passes, one_pass, together, within
from fleetlife.leader.responses import ACCELERATION
from fleetlife.scada.conditions import State
from fleetlife.settings.metocean import WAVES

_LEAST_FOR_A_SURFACE, _LEAST_FOR_INPUTS = 30, 100
_ALIKE = {State.IDLING: State.PARKED, State.PARKED: State.IDLING}
T = TypeVar("T")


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

    def for_prediction(self) -> "SmoothTable":
        fits = (replace(fit, surface=fit.surface.for_prediction()) for fit in self.fits)
        return replace(self, fits=tuple(fits))

    def _by_fit(
        self, block: Block, *, training: bool = False
    ) -> Iterator[tuple[StateFit, NDArray[np.intp], Design | None]]:
        """Each fit's windows and their design. In `training` a window counts for several fits."""
        if DEPTH not in block.conditions.values:
            block = block.once(_with_depth, self.curtailment)
        for number, fit in enumerate(self.fits):
            fuller = tuple(f.inputs for f in self.fits[:number] if f.state == fit.state)
            wanted = _in_states, self.curtailment, (fit.state,), fit.inputs, fuller * (not training)
            rows = block.rows(*wanted)
            yield (
                fit,
                rows,
                design_of(fit.surface.terms, block.where(*wanted)) if len(rows) else None,
            )

    def predict(self, block: Block) -> Floats:
        """Damage by signal, of which there is one, and window."""
        damage = np.full(len(block), np.nan)
        for fit, rows, design in self._by_fit(block):
            if design:
                damage[rows] = fit.at(design)
        return damage[None]

    def exposure(self, block: Block, group: NDArray[np.intp], groups: int) -> Floats:
        """Derivatives of each group of windows' predicted sum with respect to the fit's parameters.

        `exposure @ influence.T` is the change in those sums, to first order, when the training
        damage changes. Each fit has a column for each coefficient, and then one for its sum.
        """
        parts = []
        for fit, rows, design in self._by_fit(block):
            parts.append(own := np.zeros((groups, len(fit.gradient) + 1)))
            if design:
                values = fit.at(design)
                own[:, -1] = np.bincount(group[rows], values, groups) / (fit.total or np.inf)
                own[:, :-1] = design.sums(values, group[rows], groups) - own[:, -1:] * fit.gradient
        return np.hstack(parts)

    def influence(
        self, block: Block, changes: Sequence[Floats], group: NDArray[np.intp], groups: int
    ) -> Floats:
        """The change in the parameters when each group of training windows gains each change."""
        parts = []
        for fit, rows, design in self._by_fit(block, training=True):
            parts.append(found := np.zeros((len(changes), groups, len(fit.gradient) + 1)))
            surface, weights = fit.surface, None
            if design and fit.own_surface and surface.scale:
                weights = (surface.at(design) / surface.scale + 1e-26) ** (1 - VARIANCE_POWER)
            for own, change in zip(found, changes, strict=True):
                own[:, -1] = np.bincount(group[rows], change[rows], groups)
                if design and weights is not None:
                    sums = design.sums(weights * change[rows] / surface.scale, group[rows], groups)
                    own[:, :-1] = sums @ surface.response
        return np.concatenate(parts, axis=-1)


def _with_depth(block: Block, curtailment: Curtailment) -> Block:
    return Block(curtailment.with_depth(block.conditions))


def _states(block: Block, curtailment: Curtailment) -> NDArray[np.int8]:
    return curtailment.states(block.conditions)


def _has(block: Block, inputs: tuple[str, ...]) -> NDArray[np.bool_]:
    return block.conditions.known(needed(inputs))


def _in_states(
    block: Block,
    curtailment: Curtailment,
    states: tuple[State, ...],
    inputs: tuple[str, ...],
    fuller: tuple[tuple[str, ...], ...],
) -> NDArray[np.bool_]:
    """The windows in these states that have the inputs, but none of the `fuller` sets of them."""
    state = block.once(_states, curtailment)
    wanted = np.logical_or.reduce([state == own.value for own in states]) & block.once(_has, inputs)
    for own in fuller:
        wanted &= ~block.once(_has, own)
    return np.asarray(wanted)


def _state_counts(block: Block, curtailment: Curtailment, inputs: tuple[str, ...]) -> Any:
    state = block.once(_states, curtailment)
    return tuple(
        np.bincount(x, minlength=len(State)) for x in (state, state[block.once(_has, inputs)])
    )


def _state_fits(
    series: int, curtailment: Curtailment, by: tuple[str, ...], inputs: tuple[str, ...]
) -> Passes[list[StateFit]]:
    """With inputs, a state that lacks them or is too rare for them is left to a simpler fit."""

    def on(fit: Passes[T], *states: State) -> Passes[T]:
        return within(fit, _in_states, curtailment, states, inputs, ())

    everywhere, counts = yield methodcaller("once", _state_counts, curtailment, inputs)
    main = State(int(counts.argmax()) if counts[0] < _LEAST_FOR_A_SURFACE else State.PRODUCTION)
    # The inputs of each surface, under the states that share it.
    planned: dict[tuple[State, ...], tuple[str, ...]] = {(main,): inputs}
    # Wakes and the controller act through a running rotor.
    at_rest = tuple(name for name in inputs if name in (*WAVES, ACCELERATION))
    resting = counts[list(_ALIKE)].sum()
    if "wave_height" in inputs and main not in _ALIKE and resting >= _LEAST_FOR_INPUTS:
        # Leaders are seldom parked, and waves move an idling turbine in the same way.
        planned[tuple(_ALIKE)] = at_rest
    for s in State:
        if inputs and counts[s] < min(everywhere[s] / 2, _LEAST_FOR_INPUTS):
            continue
        if not any(s in states for states in planned) and counts[s] >= _LEAST_FOR_A_SURFACE:
            enough = counts[s] >= _LEAST_FOR_INPUTS or "wave_height" in inputs
            planned[s,] = at_rest if enough else ()
    derated = main == State.PRODUCTION and planned.pop((State.CURTAILED,), None) is not None
    found = yield from together(
        *(on(fit_surface(series, by, own), *states) for states, own in planned.items())
    )
    surfaces = {s: own for states, own in zip(planned, found, strict=True) for s in states}
    if derated:
        curtailed = fit_curtailed(series, surfaces[main])
        surfaces[State.CURTAILED] = yield from on(curtailed, State.CURTAILED)

    fits = []
    for s in State:
        source = next(own for own in (s, _ALIKE.get(s, main), main) if own in surfaces)
        if (
            inputs
            and source != s
            and (s != State.CURTAILED or everywhere[s] >= _LEAST_FOR_A_SURFACE)
        ):
            continue
        rare = source != s or (s != main and counts[s] < _LEAST_FOR_A_SURFACE)
        fits.append(on(_scaled(series, s, inputs, surfaces[source], rare=rare), s))
    return (yield from together(*fits))


def _scaled(
    series: int, state: State, inputs: tuple[str, ...], surface: Surface, *, rare: bool
) -> Passes[StateFit]:
    """The surface, brought to the state's measured sum."""
    sums = yield partial(_surface_sums, series, surface, rare)
    measured, totals, gradients = sums or (0, np.zeros(1), np.zeros((1, len(surface.coefficients))))
    ratio, excess = (measured / totals[0] if totals[0] > 0 else 1.0), 0.0
    if rare and ratio > 1:
        # A few windows in light wind can be many times the surface. As a factor, that would
        # swamp a follower that met the state in a strong wind.
        ratio, excess = 1.0, (measured - totals[0]) / totals[1]
    elif rare and state == State.CURTAILED:
        ratio = 1.0  # Too few windows to say what a shallower curtailment saves.
    factors = np.array([ratio, excess])[: len(totals)]
    total, gradient = float(factors @ totals), factors @ gradients
    return StateFit(state, inputs, surface, not rare, float(ratio), float(excess), total, gradient)


def _surface_sums(series: int, surface: Surface, with_root: bool, block: Block) -> Any:
    """The measured damage; and the sum and derivatives of the surface, and of its square root."""
    design = design_of(surface.terms, block)
    values = [fitted := surface.at(design), *([np.sqrt(fitted)] if with_root else [])]
    totals, gradients = np.sum(values, axis=1), np.vstack([design.sums(own) for own in values])
    return block.damage[series].sum(), totals, gradients


def fit_smooth(inputs: dict[int, Inputs], by: tuple[str, ...]) -> Passes[list[SmoothTable]]:
    """A table for each of some rows of damage, from its inputs. All are sound in every window."""
    curtailment, cells = yield from together(leaders_curtailment(), fixed_cells(by))

    def fits(series: int) -> Passes[tuple[StateFit, ...]]:
        each = (_state_fits(series, curtailment, by, own) for own in inputs[series].fallbacks)
        return tuple(chain.from_iterable((yield from together(*each))))

    windows, *found = yield from together(one_pass(cells.count), *map(fits, inputs))
    return [
        SmoothTable(cells, windows, own, chosen, curtailment)
        for own, chosen in zip(found, inputs.values(), strict=True)
    ]
