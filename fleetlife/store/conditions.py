"""A turbine's conditions as one stored object."""

from functools import partial

from fleetlife.scada.conditions import Conditions, conditions_from
from fleetlife.store.objects import load_arrays


def load_conditions(url: str) -> Conditions:
    return conditions_from(partial(load_arrays, url))
