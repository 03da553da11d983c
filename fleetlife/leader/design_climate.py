"""The fitted damage model in the wind that a turbine was designed for."""

from math import gamma

import numpy as np

from fleetlife.arrays import Floats, ratio
from fleetlife.leader.blocks import Block
from fleetlife.leader.model.fit import Model
from fleetlife.leader.model.rose import LEAST_BEARINGS
from fleetlife.leader.operation import basic, in_range, operated, still_state
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.life import Design
from fleetlife.settings.operation import ScadaRules
from fleetlife.signals.section import bearing_of

_EDGES_M_S = np.arange(0, 40.1, 0.25)
_DEVIATIONS = 11
_FREE_WIND = 0.1  # A wake that is weaker than this is none.


def wind_shares(design: Design) -> tuple[Floats, Floats]:
    """Wind speeds, and the share of the time that each stands for."""
    scale_m_s = design.climate[0] / gamma(1 + 1 / design.weibull_shape)
    above = np.exp(-((_EDGES_M_S / scale_m_s) ** design.weibull_shape))
    return (_EDGES_M_S[1:] + _EDGES_M_S[:-1]) / 2, -np.diff(above)


def design_conditions(
    design: Design, recorded: Conditions, rules: ScadaRules
) -> tuple[Conditions, Floats]:
    """Windows that span the design's wind, and their shares of the time.

    The wind's deviation is lognormal, as in IEC 61400-1. The site's is a distribution too, so the
    standard's 90 % quantile would lengthen the life. The turbine never stops between cut-in and
    cut-out. Whatever else the model needs is as recorded in like wind.
    """
    speeds, shares = wind_shares(design)
    nodes, weights = np.polynomial.hermite_e.hermegauss(_DEVIATIONS)
    wind = np.repeat(speeds, _DEVIATIONS)
    spread = np.sqrt(np.log1p((1.4 / _usual_deviation(wind)) ** 2))
    scatter = np.exp(spread * np.tile(nodes, len(speeds)) - spread**2 / 2)
    turbulence = design.climate[1] * _usual_deviation(wind) * scatter / wind
    order = np.argsort(recorded.values["wind_speed"])
    rank = np.searchsorted(recorded.values["wind_speed"][order], wind)
    rank = np.minimum(rank, len(order) - _DEVIATIONS) + np.arange(len(wind)) % _DEVIATIONS
    alike = recorded.take(order[rank.clip(0)]).with_values(
        wind_speed=wind.astype(np.float32), turbulence=turbulence.astype(np.float32)
    )
    state = np.where(in_range(wind, rules), np.int8(State.PRODUCTION), still_state(wind, rules))
    return operated(alike, wind > 0, state), np.outer(shares, weights / weights.sum()).ravel()


def design_damage(
    model: Model, conditions: Conditions, damage: Floats, design: Design, rules: ScadaRules
) -> tuple[Floats, Floats]:
    """Each signal's mean damage in a window of the design, and the share that no leader saw.

    `conditions` and `damage` are the turbine's own. The design stands in free wind, so what wakes
    add on site counts against the turbine, as does damage above the model's. Damage below the
    model's earns nothing. The design's wind comes from the same directions as the site's.
    """
    simple = basic(conditions, model.by)
    designed, shares = design_conditions(design, simple, rules)
    predicted, unseen = model.predict(designed)
    full = model.damage(Block(conditions))
    wake = np.nan_to_num(conditions.column("wake_strength"))
    free = wake <= max(_FREE_WIND, float(np.quantile(wake, 0.1)))
    rate, uncovered, own, modelled, in_free_wind, simply = sums = np.array(
        [
            predicted @ shares,
            (predicted * unseen) @ shares,
            damage.sum(axis=1),
            full.sum(axis=1),
            full[:, free].sum(axis=1),
            model.damage(Block(simple.take(free))).sum(axis=1),
        ]
    )
    bearings = [s for s, name in enumerate(model.signals) if bearing_of(name) is not None]
    if len(known := [s for s in bearings if rate[s] >= 0]) >= LEAST_BEARINGS:
        # Each bearing has its share of the section's damage on site.
        sums[:, known] = np.outer(sums[:, known].sum(axis=1), ratio(own[known], own[known].sum()))
    level = np.minimum(ratio(own, modelled, 1.0), 1)
    unwaked = np.minimum(ratio(in_free_wind, simply, 1.0), 1)
    return rate * level * unwaked, ratio(uncovered, rate)


def site_turbulence(conditions: Conditions, rules: ScadaRules) -> float:
    """The I_ref that gives the recorded mean deviation of the wind between cut-in and cut-out."""
    wind, turbulence = (
        conditions.values["wind_speed"].astype(float),
        conditions.column("turbulence"),
    )
    rows = in_range(wind, rules) & np.isfinite(turbulence)
    return float(ratio((wind * turbulence)[rows].sum(), _usual_deviation(wind[rows]).sum(), np.nan))


def _usual_deviation(wind: Floats) -> Floats:
    """The mean deviation of the normal turbulence model in m/s, over I_ref."""
    return 0.75 * wind + 3.8
