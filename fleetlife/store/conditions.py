"""A turbine's conditions as one stored object."""

import numpy as np

from fleetlife.arrays import Arrays
from fleetlife.scada.conditions import Conditions
from fleetlife.store.objects import load_arrays, save_arrays


def save_conditions(url: str, conditions: Conditions) -> None:
    arrays: Arrays = {
        "first": conditions.windows[:1],
        "state": conditions.state,
        "filled": conditions.filled,
        "names": np.array(list(conditions.values)),
        "values": np.array(list(conditions.values.values())),
    }
    save_arrays(url, arrays)


def load_conditions(url: str) -> Conditions:
    arrays = load_arrays(url, ("first", "state", "filled", "names", "values"))
    windows = (
        arrays["first"] + np.arange(len(arrays["state"]))
        if len(arrays["first"])
        else arrays["first"]
    )
    values = dict(zip(arrays["names"].tolist(), arrays["values"], strict=True))
    return Conditions(windows, arrays["state"], arrays["filled"], values)
