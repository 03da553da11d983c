"""Sums of piecewise-linear curves, and their fit to damage.

The fit is a penalised quasi-likelihood with a log link (Wedderburn 1974; Eilers and Marx 1996), so
it estimates mean damage and not its logarithm.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.kernels.extrapolation import add_curves, add_products, add_to_knots
from fleetlife.leader.blocks import Block
from fleetlife.leader.passes import Passes

# Variance goes as mean**1.5: windows that do more damage weigh more, but no few of them rule.
VARIANCE_POWER = 1.5
Values = NDArray[np.floating]
Prior = tuple[int, float, tuple[float, float, float]]


@dataclass(frozen=True)
class Curve:
    """`factor` times a line through knots, read at `place`, which counts knots from 0.

    The penalties are on the knots' distance from `expected`, on their steps, and on their bends.
    """

    place: Values
    knots: int
    factor: Values
    size_penalty: float
    step_penalty: float = 0.0
    bend_penalty: float = 0.0
    expected: float = 0.0

    @property
    def prior(self) -> Prior:
        return self.knots, self.expected, (self.size_penalty, self.step_penalty, self.bend_penalty)


@lru_cache(32)
def joint_prior(priors: tuple[Prior, ...]) -> tuple[Floats, Floats]:
    """The expected coefficients of some curves, and the matrix of the penalty on leaving them."""
    expected = np.concatenate([np.full(knots, value) for knots, value, _ in priors])
    penalty, first = np.zeros((len(expected), len(expected))), 0
    for knots, _, weights in priors:
        own, first = slice(first, first + knots), first + knots
        for order, weight in enumerate(weights):
            differences = np.diff(np.eye(knots), order, axis=0)
            penalty[own, own] += weight * differences.T @ differences
    return expected, penalty


def slope(factor: Values, penalty: float, expected: float = 0.0) -> Curve:
    """A single coefficient."""
    return Curve(np.zeros(len(factor), np.float32), 1, factor, penalty, expected=expected)


class Design:
    """A matrix with a row for each window and a column for each knot, never written out."""

    def __init__(self, curves: list[Curve], offset: Any = 0.0) -> None:
        self.offset, self.priors = offset, tuple(curve.prior for curve in curves)
        self._matrix = (
            np.array([curve.place for curve in curves], np.float32),
            np.array([curve.factor for curve in curves], np.float32),
            np.array([curve.knots for curve in curves]),
        )
        self._windows, self._knots = len(curves[0].place), sum(curve.knots for curve in curves)

    def times(self, coefficients: Floats) -> Floats:
        """Each window's sum of the curves and the offset."""
        total = np.full(self._windows, self.offset, float)
        add_curves(*self._matrix, np.array(coefficients), total)
        return total

    def sums(
        self, weights: Floats, group: NDArray[np.intp] | None = None, groups: int = 1
    ) -> Floats:
        """The weighted sum of each group's rows. The rows are in the order of their groups."""
        starts = [0, self._windows] if group is None else group.searchsorted(np.arange(groups + 1))
        sums = np.zeros((groups, self._knots))
        add_to_knots(*self._matrix, weights, np.asarray(starts), sums)
        return sums

    def products(self, weights: Floats) -> Floats:
        """The weighted sum of each row's outer product with itself."""
        half, room = np.zeros((self._knots, self._knots)), 2 * len(self.priors)
        add_products(*self._matrix, weights, np.empty(room, np.uint32), np.empty(room), half)
        return half + half.T

    @cached_property
    def plain_products(self) -> Floats:
        return self.products(np.ones(self._windows))


def deviance(damage: Floats, mean: Floats) -> Floats:
    """Each window's misfit, on the scale that the fit minimises."""
    root = np.sqrt(np.maximum(mean, 1e-300))
    return np.asarray(4 * (np.sqrt(damage) - root) ** 2 / root)


def fit_curves(
    design: Callable[[Block], Design], series: int, scale: float
) -> Passes[tuple[Floats, Floats]]:
    """The coefficients and the inverse Hessian, for a row of damage whose mean is `scale`.

    Newton's method on a convex objective, from a least-squares fit of the logarithm.
    """
    (priors,), windows, products, start = yield partial(_start_sums, design, series, scale)
    expected, penalty = joint_prior(priors)
    if scale <= 0:
        return np.zeros(len(expected)), np.zeros(penalty.shape)

    def objective(coefficients: Floats) -> Passes[tuple[float, Floats, Floats]]:
        misfit, gradient, hessian = yield partial(_newton_sums, design, series, scale, coefficients)
        away = coefficients - expected
        return misfit + away @ penalty @ away / 2, gradient - penalty @ away, hessian + penalty

    coefficients = np.linalg.solve(products + penalty, start + penalty @ expected)
    before, gradient, hessian = yield from objective(coefficients)
    for _ in range(50):
        response = np.linalg.inv(hessian)
        step = response @ gradient
        if step @ gradient < 1e-10 * windows:
            break
        while (after := (yield from objective(coefficients + step)))[0] > before:
            if np.abs(step).max() <= 1e-9:
                break
            step /= 2
        coefficients, (before, gradient, hessian) = coefficients + step, after
    return coefficients, np.asarray(response)


def _start_sums(
    design_of: Callable[[Block], Design], series: int, scale: float, block: Block
) -> tuple[Any, ...]:
    design, y = design_of(block), block.damage[series] / (scale or 1)
    start = design.sums(np.log(np.maximum(y, 1e-6)) - design.offset)[0]
    return {design.priors}, len(block), design.plain_products, start


def _newton_sums(
    design_of: Callable[[Block], Design],
    series: int,
    scale: float,
    coefficients: Floats,
    block: Block,
) -> tuple[float, Floats, Floats]:
    """The misfit, its gradient downhill, and its Hessian."""
    design = design_of(block)
    root = np.exp(np.clip(design.times(coefficients), -60, 30) / 2)
    over = block.damage[series] / scale / root
    both = root + over
    return 2 * float(both.sum()), design.sums(over - root)[0], design.products(both / 2)
