"""Operating states from power and wind."""

import numpy as np
from numpy.typing import NDArray

from fleetlife.job.sources import Scada
from fleetlife.scada.cleaning import Values
from fleetlife.store.conditions import UNKNOWN, State


def running_or_parked(values: dict[str, Values], scada: Scada) -> NDArray[np.int8]:
    """The two states of the published method. Without power, all counts as production."""
    state = np.full(len(values["wind_speed"]), State.PRODUCTION, np.int8)
    if "power" in values:
        state[values["power"] <= scada.production_above_kw] = State.PARKED
        state[np.isnan(values["power"])] = UNKNOWN
    state[np.isnan(values["wind_speed"])] = UNKNOWN
    return state
