"""Sums of piecewise-linear curves, and their fit to damage.

The fit is a penalised quasi-likelihood with a log link (Wedderburn 1974; Eilers and Marx 1996), so
it estimates mean damage and not its logarithm.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag

from fleetlife.arrays import Floats
from fleetlife.kernels.extrapolation import add_curve, add_to_knots, knot_products

# Variance goes as mean**1.5: windows that do more damage weigh more, but no few of them rule.
VARIANCE_POWER = 1.5
Values = NDArray[np.floating]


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

    def penalty(self) -> Floats:
        weights = self.size_penalty, self.step_penalty, self.bend_penalty
        differences = [np.diff(np.eye(self.knots), order, axis=0) for order in range(3)]
        return np.asarray(sum(w * d.T @ d for w, d in zip(weights, differences, strict=True)))


def slope(factor: Values, penalty: float, expected: float = 0.0) -> Curve:
    """A single coefficient."""
    return Curve(np.zeros(len(factor), np.float32), 1, factor, penalty, expected=expected)


@dataclass(frozen=True)
class Design:
    """A matrix with a row for each window and a column for each knot, never written out."""

    curves: list[Curve]
    offset: Any = 0.0

    @cached_property
    def _columns(self) -> list[slice]:
        ends = np.cumsum([curve.knots for curve in self.curves])
        return [slice(end - curve.knots, end) for curve, end in zip(self.curves, ends, strict=True)]

    def times(self, coefficients: Floats) -> Floats:
        """Each window's sum of the curves and the offset."""
        total = np.zeros(len(self.curves[0].place)) + self.offset
        for curve, columns in zip(self.curves, self._columns, strict=True):
            add_curve(curve.place, curve.factor, coefficients[columns], total)
        return np.asarray(total)

    def sums(
        self, weights: Floats, group: NDArray[np.intp] | None = None, groups: int = 1
    ) -> Floats:
        """The weighted sum of each group's rows."""
        group = np.zeros(len(weights), np.intp) if group is None else group
        sums = [np.zeros((groups, curve.knots)) for curve in self.curves]
        for curve, own in zip(self.curves, sums, strict=True):
            add_to_knots(curve.place, curve.factor, weights, group, own)
        return np.hstack(sums)

    @cached_property
    def _stacked(self) -> list[NDArray[Any]]:
        names = "place", "factor", "knots"
        return [np.array([getattr(curve, name) for curve in self.curves]) for name in names]

    def products(self, weights: Floats) -> Floats:
        """The weighted sum of each row's outer product with itself."""
        places, factors, knots = self._stacked
        return knot_products(places, factors, knots, weights)


def deviance(damage: Floats, mean: Floats) -> Floats:
    """Each window's misfit, on the scale that the fit minimises."""
    root = np.sqrt(np.maximum(mean, 1e-300))
    return np.asarray(4 * (np.sqrt(damage) - root) ** 2 / root)


def fit_curves(design: Design, y: Floats) -> tuple[Floats, Floats]:
    """The coefficients and the inverse Hessian, for damage `y` whose mean is about 1.

    Newton's method on a convex objective, from a least-squares fit of the logarithm.
    """
    curves = design.curves
    expected = np.concatenate([np.full(curve.knots, curve.expected) for curve in curves])
    penalty = block_diag(*(curve.penalty() for curve in curves))

    def misfit(coefficients: Floats) -> tuple[float, Floats]:
        root = np.exp(np.clip(design.times(coefficients), -60, 30) / 2)
        away = coefficients - expected
        return float(2 * (root + y / root).sum() + away @ penalty @ away / 2), root

    start = design.sums(np.log(np.maximum(y, 1e-6)) - design.offset)[0] + penalty @ expected
    coefficients = np.linalg.solve(design.products(np.ones(len(y))) + penalty, start)
    before, root = misfit(coefficients)
    for _ in range(50):
        gradient = design.sums(y / root - root)[0] - penalty @ (coefficients - expected)
        response = np.linalg.inv(design.products((root + y / root) / 2) + penalty)
        step = response @ gradient
        if step @ gradient < 1e-10 * len(y):
            break
        while (after := misfit(coefficients + step))[0] > before and np.abs(step).max() > 1e-9:
            step /= 2
        coefficients, (before, root) = coefficients + step, after
    return coefficients, np.asarray(response)
