"""What many tasks need, stored once instead of being sent with each."""

import pickle
from collections.abc import Callable
from functools import partial
from hashlib import sha256
from typing import Any, TypeVar

import numpy as np

from fleetlife.arrays import Arrays
from fleetlife.errors import RunError
from fleetlife.tasks import Keep

T = TypeVar("T")
MOST_BYTES_SENT = 20_000_000  # With all tasks together. The client holds a copy for each.


def shared(value: T, tasks: int, name: str, keep: Keep) -> Callable[[], T]:
    """A call that gives the value, and that is cheap to send with so many tasks."""
    data = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
    if len(data) * tasks <= MOST_BYTES_SENT:
        return partial(_itself, value)
    load = keep(name, {"pickled": np.frombuffer(data, np.uint8)})
    return partial(_unpickled, load, sha256(data).digest(), name)


def _itself(value: T) -> T:
    return value


def _unpickled(load: Callable[[], Arrays], written: bytes, name: str) -> Any:
    """Unpickling can run code, so nothing is taken from the store but what this run put there."""
    if sha256(data := load()["pickled"].tobytes()).digest() != written:
        raise RunError(
            f"The {name} in the store's scratch folder changed during the run. Run again."
        )
    return pickle.loads(data)
