"""A turbine's annual damage split by cause, by asking the model what it would be without each."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.leader.history import History
from fleetlife.leader.model.fit import Model
from fleetlife.leader.operation import in_range, operated
from fleetlife.leader.responses import RESPONSES
from fleetlife.scada.conditions import Conditions, State, concatenate
from fleetlife.scada.wakes import EDGE, REACH_DIAMETERS
from fleetlife.scada.wakes_profiles import USUAL_EXCESS
from fleetlife.scada.wakes_windows import FREE_RATIOS
from fleetlife.settings.operation import ScadaRules

_SAMPLE = 3000
_GOLDEN_RATIO = (5**0.5 - 1) / 2


def damage_causes(
    history: History, model: Model, signal: int, annual: float, rules: ScadaRules
) -> pd.DataFrame:
    """What each cause adds to one signal's `annual` damage. The parts add up to it.

    The causes are taken away one after the other, and what is left is the wind's. A cause that the
    turbine's data cannot show has no row.
    """
    rows, weights = _sample(history.damage[signal], history.conditions)
    steps = {"recorded": (own := history.conditions.take(rows))}
    for cause, without in (
        ("response", _without_response),
        ("waves", _usual_in_waves),
        ("wakes", _in_free_wind),
    ):
        if (changed := without(own, model.by)) is not None:
            steps[cause] = own = changed
    steps["stops"] = _unbroken(own, rules)
    alone = replace(model, parts=[part for part in model.parts if signal in part.rows])
    damage = alone.predict(concatenate(list(steps.values())))[0][signal]
    first, *others = damage.reshape(len(steps), -1) @ weights

    start, left = history.scale * first, {}
    if history.measured[signal].any():
        start, left["measured"] = history.damage[signal, rows] @ weights, start
    if history.scale != 1:
        left["stress_ratio"] = first
    left |= dict(zip(list(steps)[1:], others, strict=True))
    levels = np.array([start, *left.values(), 0]) * annual / (start or np.inf)
    return pd.DataFrame({"cause": [*left, "wind"], "annual_damage": levels[:-1] - levels[1:]})[::-1]


def _sample(damage: Floats, conditions: Conditions) -> tuple[NDArray[np.intp], Floats]:
    """Windows, and their weights in a sum.

    Half are chosen by their damage. The rest are shared out evenly between the states, and within
    each go by the cube of the wind's deviation, which is roughly what production would have done.
    """
    if len(damage) <= _SAMPLE:
        return np.arange(len(damage)), np.ones(len(damage))
    state, turbulence = conditions.state, np.nan_to_num(conditions.column("turbulence"), nan=0.15)
    gusts = conditions.values["wind_speed"] * turbulence + np.float32(0.1)
    cubes = gusts * gusts * gusts
    by_state = np.bincount(state, cubes)
    size = (
        damage / (damage.sum() or np.inf) + cubes / (by_state * np.count_nonzero(by_state))[state]
    )
    ends, steps = np.cumsum(size), np.arange(_SAMPLE)
    # One in each equal part, at places that no daily rhythm can fall in with.
    chosen = np.searchsorted(ends, (steps + steps * _GOLDEN_RATIO % 1) * ends[-1] / _SAMPLE)
    rows, times = np.unique(chosen, return_counts=True)
    return rows, times / size[rows]


def _without_response(conditions: Conditions, by: tuple[str, ...]) -> Conditions | None:
    logged = {name for name in RESPONSES if name not in by} & set(conditions.values)
    values = {name: own for name, own in conditions.values.items() if name not in logged}
    return replace(conditions, values=values) if logged else None


def _usual_in_waves(conditions: Conditions, by: tuple[str, ...]) -> Conditions | None:
    if "wave_response" not in conditions.values:
        return None
    return conditions.with_values(wave_response=np.ones(len(conditions), np.float32))


def _in_free_wind(conditions: Conditions, by: tuple[str, ...]) -> Conditions | None:
    """Of a wake that was learned, only the reading that it was learned from is known."""
    strength = conditions.column("wake_strength")
    if np.isnan(strength).all():
        return None
    none, strength = strength * 0, np.nan_to_num(strength)
    if "wake_flank" in conditions.values:
        name, power = ("turbulence", -1) if "turbulence" in by else ("wind_speed", 0.5)
        factors = {name: np.exp(np.float32(power * USUAL_EXCESS) * strength)}
        free = {"wake_flank": none}
    else:
        waked = np.minimum(strength * np.nan_to_num(conditions.values["wake_distance"]), 1)
        factors = {
            name: 1 + waked * (conditions.values[column] - 1)
            for name, column in FREE_RATIOS.items()
        }
        free = {"wake_distance": none + REACH_DIAMETERS, "wake_offset": none + EDGE}
    if "turbulence" in factors:
        factors["turbulence_around"] = factors["turbulence"]
    free |= {name: conditions.column(name) * factor for name, factor in factors.items()}
    return conditions.with_values(wake_strength=none, **free)


def _unbroken(conditions: Conditions, rules: ScadaRules) -> Conditions:
    """Production in place of every start, stop, curtailment, and standstill in a working wind."""
    state = conditions.state
    down = (state == State.PARKED) & in_range(conditions.values["wind_speed"], rules)
    rows = down | np.isin(state, (State.START, State.STOP, State.CURTAILED))
    return operated(conditions, rows, State.PRODUCTION)
