"""One turbine's damage through its SCADA record: measured where it can be, else predicted."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.leader.model import Model
from fleetlife.leader.training import Fleet, Floats, low_frequency_factors, sound_damage
from fleetlife.store.conditions import Conditions, load_conditions


@dataclass(frozen=True)
class History:
    """Arrays by signal and window, over the windows whose conditions are known.

    `damage` is that of each window alone; `low_frequency` is the factor for slower cycles.
    """

    conditions: Conditions
    damage: Floats
    measured: NDArray[np.bool_]
    unseen: NDArray[np.bool_]
    low_frequency: Floats


def load_history(fleet: Fleet, model: Model, low_frequency: Floats, turbine: str) -> History:
    """`low_frequency` holds the fleet's factors; a leader's own take their place."""
    conditions = load_conditions(fleet.condition_urls[turbine])
    conditions = conditions.take(conditions.known(fleet.by))
    damage, unseen = model.predict(conditions)
    measured = np.zeros(damage.shape, bool)
    for leader in (leader for leader in fleet.leaders if leader.leader == turbine):
        own, continuous = sound_damage(leader, fleet.signals, fleet.least_coverage)
        _, rows, places = np.intersect1d(leader.windows, conditions.windows, True, True)
        measured[:, places] = ~np.isnan(own[:, rows])
        damage[:, places] = np.where(measured[:, places], own[:, rows], damage[:, places])
        factors = low_frequency_factors(own, continuous)
        low_frequency = np.where(measured.any(axis=1), factors, low_frequency)
    return History(conditions, damage, measured, unseen & ~measured, low_frequency)
