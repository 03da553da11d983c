"""Damage in one operating state as a smooth function of wind speed and turbulence.

log damage = f(v) + p(v) z + q z**2 + r y + a term for each further dimension and input. z is the
logarithm of turbulence, y that of the turbulence around the window over its own, and f and p are
piecewise linear.
"""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from operator import methodcaller
from typing import Any, Protocol

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.leader.blocks import Block
from fleetlife.leader.model.curtailment import DERATING_EXPONENT, derating
from fleetlife.leader.model.curves import Curve, Design, Values, fit_curves, slope
from fleetlife.leader.model.further import (
    USUAL_TURBULENCE,
    prior_weight,
    response_curve,
    wake_curves,
    wave_curves,
)
from fleetlife.leader.passes import Passes, column_percentiles, one_pass, percentiles, together
from fleetlife.leader.responses import RESPONSES
from fleetlife.scada.conditions import Conditions, State, is_angle
from fleetlife.settings.metocean import WAVES

WAKES = "wake_strength"
_TOP_WIND_M_S, _SLOPE_STEP_M_S = 32, 4
_WIND_KNOTS, _SLOPE_KNOTS = _TOP_WIND_M_S + 1, _TOP_WIND_M_S // _SLOPE_STEP_M_S + 1
_USUAL_EXPONENT = 3.0  # The least S-N slope of steel; it holds where the data says nothing.
_SECTORS = 12
_KNOT_PERCENTILES = (0, 10, 30, 50, 70, 90, 98, 100)


class Terms(Hashable, Protocol):
    def design(self, conditions: Conditions) -> Design: ...


def design_of(terms: Terms, block: Block) -> Design:
    """Signals whose terms are equal share it."""
    return block.once(_design, terms)


def _design(block: Block, terms: Terms) -> Design:
    return terms.design(block.conditions)


@dataclass(frozen=True)
class WindTerms:
    """The range that the leaders saw, the knots of further dimensions, and the further inputs.

    Beyond that range of wind, f and p stay level and damage follows the wind's standard deviation.
    `responses` has the mean and top of each. `deepest` is the most derating that the leaders had,
    where their curtailed windows must stand in for production.
    """

    wind_range: tuple[float, float]
    z_range: tuple[float, float] | None
    knots: tuple[tuple[str, tuple[float, ...]], ...]
    wake_prior: float = 0.0
    waves: tuple[str, ...] = ()
    responses: tuple[tuple[str, float, float], ...] = ()
    deepest: float = 0.0
    at_rest: bool = False

    def design(self, conditions: Conditions) -> Design:
        wind = np.maximum(conditions.values["wind_speed"], 0.1)
        seen = np.clip(wind, *self.wind_range)
        one, z, coarse = np.ones_like(wind), np.log(wind / seen), seen / _SLOPE_STEP_M_S
        # Offshore, each spell at rest in a strong wind has a sea of its own. Curves that were free
        # to bend with the wind would take that sea's doing for the wind's.
        stiff = self.at_rest and bool(self.waves)
        coarse = coarse * (not stiff)
        curves = [Curve(seen, _WIND_KNOTS, one, 1e-9, 1e-4, 5000 if stiff else 2)]
        if self.z_range:
            own = _log_turbulence(conditions)
            around = conditions.column("turbulence_around") / conditions.column("turbulence")
            lull = np.nan_to_num(np.log(around)).clip(-0.7, 0.7)
            curves += [slope(np.clip(own, *self.z_range) ** 2, 1), slope(lull, 1)]
            z += own
        curves.append(Curve(coarse, _SLOPE_KNOTS, z, 0.01, 1, expected=_USUAL_EXPONENT))
        for name, knots in self.knots:
            values = conditions.column(name)
            place = (
                values % 360 / 360 * _SECTORS
                if is_angle(name)
                else np.interp(values, knots, np.arange(len(knots))).astype(np.float32)
            )
            curves.append(Curve(place, len(knots), one, 0.5, 2))
        if self.wake_prior:
            curves += wake_curves(conditions, self.wake_prior, gusts=bool(self.z_range))
        if self.waves:
            curves += wave_curves(conditions, self.waves, coarse, z, self.wake_prior)
        for name, usual, top in self.responses:
            curves.append(response_curve(conditions.column(name), usual, top, coarse))
        if not self.deepest:
            return Design(curves)
        return Design(curves, -DERATING_EXPONENT * np.minimum(derating(conditions), self.deepest))


@dataclass(frozen=True, eq=False)
class Surface:
    """Damage is `scale` * exp(design @ coefficients). `response` is the fit's inverse Hessian."""

    terms: Terms
    coefficients: Floats
    response: Floats
    scale: float

    def for_prediction(self) -> "Surface":
        return replace(self, response=np.empty((0, 0)))

    def at(self, design: Design) -> Floats:
        return np.asarray(self.scale * np.exp(np.minimum(design.times(self.coefficients), 30)))

    def predict(self, conditions: Conditions) -> Floats:
        return self.at(self.terms.design(conditions))


@dataclass(frozen=True)
class CurtailedTerms:
    """Production's damage, times the share of power that is left to a power that varies with wind.

    So it joins production as the depth goes to 0. It stays level beyond the `deepest` derating.
    """

    production: Surface
    deepest: float
    scale: float

    def design(self, conditions: Conditions) -> Design:
        normal = self.production.predict(replace(conditions, state=conditions.state * 0))
        place = conditions.values["wind_speed"].clip(0, _TOP_WIND_M_S) / 2
        depth = np.minimum(derating(conditions), self.deepest)
        curve = Curve(place, _TOP_WIND_M_S // 2 + 1, depth, 0.01, 1)
        return Design([curve], np.log(np.maximum(normal / self.scale, 1e-20)))


def _log_turbulence(conditions: Conditions) -> Values:
    return np.asarray(np.log(conditions.column("turbulence") / np.float32(USUAL_TURBULENCE)))


def _curtailed_derating(conditions: Conditions) -> Values:
    return derating(conditions.take(np.flatnonzero(conditions.state == State.CURTAILED)))


def _deepest() -> Passes[float]:
    found = yield from percentiles(_curtailed_derating, [95])
    return float(np.float32(found[0][0])) if found else 0.0


def _knots(name: str) -> Passes[tuple[str, tuple[float, ...]]]:
    if is_angle(name):
        return name, tuple(range(_SECTORS))
    return name, tuple(np.unique((yield from column_percentiles(name, _KNOT_PERCENTILES))))


def _extremes(block: Block, by: tuple[str, ...], inputs: tuple[str, ...]) -> tuple[Any, ...]:
    conditions = block.conditions
    wind = np.clip(conditions.values["wind_speed"], 0.1, _TOP_WIND_M_S - 0.01)
    z = _log_turbulence(conditions) if "turbulence" in by else None
    logged = {name: conditions.values[name] for name in inputs if name in RESPONSES}
    return (
        [float(wind.min())],
        np.partition(wind, -min(len(wind), 3))[-3:].tolist(),
        [] if z is None else [float(z.min()), float(z.max())],
        {name: (x.sum(dtype=float), [float(x.max())]) for name, x in logged.items()},
        np.count_nonzero(conditions.state <= State.CURTAILED),
    )


def _damage_sum(series: int, block: Block) -> tuple[int, float]:
    return len(block), float(block.damage[series].sum())


def fit_surface(series: int, by: tuple[str, ...], inputs: tuple[str, ...] = ()) -> Passes[Surface]:
    """`inputs` names the wakes, waves and responses to use; every window must have them."""
    (
        (windows, damage),
        (calmest, windiest, z, logged, running),
        deepest,
        *knots,
    ) = yield from together(
        one_pass(_damage_sum, series),
        one_pass(methodcaller("once", _extremes, by, inputs)),
        _deepest(),
        *(_knots(name) for name in by if name not in ("wind_speed", "turbulence")),
    )
    terms = WindTerms(
        # The windiest few say too little to carry a trend of their own.
        (min(calmest), sorted(windiest)[-3:][0]),
        (min(z), max(z)) if z else None,
        tuple(knots),
        prior_weight(windows) * (WAKES in inputs),
        tuple(name for name in inputs if name in WAVES),
        tuple(
            (name, total / windows, max(tops)) for name, (total, tops) in logged.items() if total
        ),
        deepest,
        not running,
    )
    return (yield from _fitted(terms, series, damage / windows))


def fit_curtailed(series: int, production: Surface) -> Passes[Surface]:
    (windows, damage), deepest = yield from together(one_pass(_damage_sum, series), _deepest())
    terms = CurtailedTerms(production.for_prediction(), deepest, damage / windows or 1.0)
    return (yield from _fitted(terms, series, damage / windows))


def _fitted(terms: Terms, series: int, scale: float) -> Passes[Surface]:
    coefficients, response = yield from fit_curves(partial(design_of, terms), series, scale)
    return Surface(terms, coefficients, response, scale)
