"""Operating states from power and wind."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.job.sources import Scada
from fleetlife.scada.cleaning import Values
from fleetlife.store.conditions import UNKNOWN, State

_CLEAR_OF_CUT_IN_M_S = 1.0
_FEATHERED_DEG = 80
_CURTAILED = 0.75  # Of the power curve.


def running_or_parked(values: dict[str, Values], scada: Scada) -> NDArray[np.int8]:
    """The two states of the published method. Without power, all counts as production."""
    state = np.full(len(values["wind_speed"]), State.PRODUCTION, np.int8)
    if "power" in values:
        state[values["power"] <= scada.production_above_kw] = State.PARKED
        state[np.isnan(values["power"])] = UNKNOWN
    state[np.isnan(values["wind_speed"])] = UNKNOWN
    return state


def operating_states(values: dict[str, Values], scada: Scada) -> NDArray[np.int8]:
    """All six states.

    A stop under load lies in the last window with power or in the next, and the tower rings on
    into that one, so both are STOP; likewise for a start. Near cut-in they load nothing and
    stay production and idling.
    """
    state = running_or_parked(values, scada)
    if "power" not in values:
        return state
    wind, power = values["wind_speed"], values["power"]
    running, still = state == State.PRODUCTION, state == State.PARKED
    loaded = wind > scada.cut_in_m_s + _CLEAR_OF_CUT_IN_M_S
    feathered = values["pitch"] > _FEATHERED_DEG if "pitch" in values else False
    state[still & ~loaded & ~np.asarray(feathered)] = State.IDLING
    expected = power_curve(wind, power, running)
    state[running & (power < _CURTAILED * expected - 0.05 * np.nanmax(expected, initial=0))] = (
        State.CURTAILED
    )
    for event, before, after in ((State.START, still, running), (State.STOP, running, still)):
        first = np.flatnonzero(before[:-1] & after[1:] & loaded[:-1] & loaded[1:])
        state[first] = state[first + 1] = event
    return state


def power_curve(wind: Values, power: Values, running: NDArray[np.bool_]) -> NDArray[np.float64]:
    """What the turbine gives at each window's wind when nothing holds it back."""
    level = pd.Series(power[running]).groupby(np.round(2 * wind[running]) / 2).agg(["size", _upper])
    level = level[level["size"] >= 5]
    if level.empty:
        return np.zeros(len(wind))
    # Storms are few and often curtailed, so the curve is not allowed to fall.
    return np.asarray(np.interp(wind, level.index, level["_upper"].cummax(), left=0))


def _upper(power: pd.Series) -> float:
    return float(np.percentile(power, 70))
