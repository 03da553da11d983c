"""Damage in one operating state as a smooth function of wind speed and turbulence.

log damage = f(v) + p(v) z + q z**2 + r y + a term for each further dimension. z is the logarithm
of turbulence, y that of the turbulence around the window over its own, and f and p are piecewise
linear. The fit is a penalised quasi-likelihood with a log
link (Wedderburn 1974; Eilers and Marx 1996), so it estimates mean damage and not its logarithm.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import block_diag

from fleetlife.arrays import Floats
from fleetlife.kernels.extrapolation import add_hats
from fleetlife.scada.conditions import Conditions, is_angle

# Variance goes as mean**1.5: windows that do more damage weigh more, but no few of them rule.
VARIANCE_POWER = 1.5
_TOP_WIND_M_S, _SLOPE_STEP_M_S = 32, 4
_WIND_KNOTS, _SLOPE_KNOTS = _TOP_WIND_M_S + 1, _TOP_WIND_M_S // _SLOPE_STEP_M_S + 1
_USUAL_TURBULENCE = 0.15
_USUAL_EXPONENT = 3.0  # The least S-N slope of steel; it holds where the data says nothing.
_SECTORS = 12


@dataclass(frozen=True)
class Terms:
    """The range that the leaders saw, and the knots of further dimensions.

    Beyond that range of wind, f and p stay level and damage follows the wind's standard deviation.
    """

    wind_range: tuple[float, float]
    z_range: tuple[float, float] | None
    knots: dict[str, Floats]

    def design(self, conditions: Conditions) -> Any:
        """A sparse matrix with a row for each window and a column for each coefficient."""
        wind = np.maximum(conditions.values["wind_speed"], 0.1)
        seen = np.clip(wind, *self.wind_range)
        z = np.log(wind / seen)
        bend = lull = np.zeros_like(wind)
        if self.z_range:
            own = _log_turbulence(conditions)
            z, bend = z + own, np.clip(own, *self.z_range) ** 2
            around = conditions.column("turbulence_around") / conditions.column("turbulence")
            lull = np.nan_to_num(np.log(around)).clip(-0.7, 0.7)
        one = np.ones_like(wind)
        hats = [(seen, _WIND_KNOTS, one), (seen / _SLOPE_STEP_M_S, _SLOPE_KNOTS, z)]
        for name, knots in self.knots.items():
            values = conditions.column(name)
            ordinary = np.interp(values, knots, np.arange(len(knots)))
            hats.append(
                (values % 360 / 360 * _SECTORS if is_angle(name) else ordinary, len(knots), one)
            )
        columns = np.zeros((len(wind), 2 + 2 * len(hats)), np.int32)
        weights = np.empty(columns.shape)
        weights[:, 0], weights[:, -1], columns[:, -1], first = bend, lull, 1, 2
        for k, (place, count, factor) in enumerate(hats):
            add_hats(
                np.asarray(place, np.float32),
                np.asarray(factor, np.float32),
                count,
                first,
                2 * k + 1,
                columns,
                weights,
            )
            first += count
        starts = np.arange(0, columns.size + 1, columns.shape[1], dtype=np.int32)
        return sparse.csr_array(
            (weights.ravel(), columns.ravel(), starts), shape=(len(wind), first)
        )

    def prior(self) -> tuple[Floats, Floats]:
        """The coefficients that are expected, and the penalty on leaving them."""

        def rough(count: int, order: int) -> Floats:
            differences = np.diff(np.eye(count), order, axis=0)
            return np.asarray(differences.T @ differences)

        penalties = [
            np.eye(2),
            2 * rough(_WIND_KNOTS, 2) + 1e-4 * rough(_WIND_KNOTS, 1) + 1e-9 * np.eye(_WIND_KNOTS),
            rough(_SLOPE_KNOTS, 1) + 0.01 * np.eye(_SLOPE_KNOTS),
            *(2 * rough(len(knots), 1) + 0.5 * np.eye(len(knots)) for knots in self.knots.values()),
        ]
        penalty = block_diag(*penalties)
        expected = np.zeros(len(penalty))
        expected[2 + _WIND_KNOTS :][:_SLOPE_KNOTS] = _USUAL_EXPONENT
        return expected, penalty


@dataclass(frozen=True)
class Surface:
    """Damage is `scale` * exp(design @ coefficients). `response` is the fit's inverse Hessian."""

    terms: Terms
    coefficients: Floats
    response: Floats
    scale: float

    def at(self, design: Any) -> Floats:
        return np.asarray(self.scale * np.exp(np.minimum(design @ self.coefficients, 30)))


def _log_turbulence(conditions: Conditions) -> NDArray[np.float32]:
    return np.asarray(np.log(conditions.column("turbulence") / np.float32(_USUAL_TURBULENCE)))


def _terms(conditions: Conditions, by: tuple[str, ...]) -> Terms:
    wind = np.clip(conditions.values["wind_speed"], 0.1, _TOP_WIND_M_S - 0.01)
    # The windiest few say too little to carry a trend of their own.
    top = np.sort(wind)[-min(len(wind), 3)]
    z = _log_turbulence(conditions) if "turbulence" in by else None
    knots: dict[str, Any] = {
        name: np.arange(float(_SECTORS))
        if is_angle(name)
        else np.unique(np.percentile(conditions.column(name), [0, 10, 30, 50, 70, 90, 98, 100]))
        for name in by
        if name not in ("wind_speed", "turbulence")
    }
    z_range = None if z is None else (float(z.min()), float(z.max()))
    return Terms((float(wind.min()), float(top)), z_range, knots)


def fit_surface(conditions: Conditions, damage: Floats, by: tuple[str, ...]) -> Surface:
    """Newton's method on a convex objective, from a least-squares fit of the logarithm."""
    terms = _terms(conditions, by)
    design = terms.design(conditions)
    expected, penalty = terms.prior()
    scale = float(damage.mean())
    if scale <= 0:
        return Surface(terms, expected, np.zeros_like(penalty), 0.0)
    y, power = damage / scale, VARIANCE_POWER

    def curvature(weights: Floats) -> Floats:
        return np.asarray(
            (design.T @ design.multiply(weights[:, None]).tocsr()).toarray() + penalty
        )

    def objective(coefficients: Floats) -> float:
        eta, away = np.clip(design @ coefficients, -60, 30), coefficients - expected
        misfit = np.exp((2 - power) * eta) / (2 - power) + y * np.exp((1 - power) * eta) / (
            power - 1
        )
        return float(misfit.sum() + away @ penalty @ away / 2)

    start = design.T @ np.log(np.maximum(y, 1e-6)) + penalty @ expected
    coefficients = np.linalg.solve(curvature(np.ones(len(y))), start)
    for _ in range(50):
        mean = np.exp(np.clip(design @ coefficients, -60, 30))
        weights = mean ** (1 - power)
        slope = design.T @ (weights * (y - mean)) - penalty @ (coefficients - expected)
        response = np.linalg.inv(curvature(weights * ((2 - power) * mean + (power - 1) * y)))
        step, before = response @ slope, objective(coefficients)
        if step @ slope < 1e-10 * len(y):
            break
        while objective(coefficients + step) > before and np.abs(step).max() > 1e-9:
            step /= 2
        coefficients = coefficients + step
    return Surface(terms, coefficients, np.asarray(response), scale)
