"""A turbine's cleaned SCADA and operating state, window by window."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays


class State(IntEnum):
    PRODUCTION = 0
    CURTAILED = 1
    IDLING = 2
    PARKED = 3
    START = 4
    STOP = 5


UNKNOWN = -1
STATE_NAMES = tuple(state.name.lower() for state in State)


def is_angle(quantity: str) -> bool:
    return quantity == "yaw" or "direction" in quantity


@dataclass(frozen=True)
class Conditions:
    """`state` is UNKNOWN where SCADA is unusable. `filled` windows come from other turbines."""

    windows: NDArray[np.int64]
    state: NDArray[np.int8]
    filled: NDArray[np.bool_]
    values: dict[str, NDArray[np.float32]]

    def __len__(self) -> int:
        return len(self.windows)

    def take(self, rows: Any) -> "Conditions":
        values = {name: column[rows] for name, column in self.values.items()}
        return Conditions(self.windows[rows], self.state[rows], self.filled[rows], values)

    def column(self, name: str) -> NDArray[np.float32]:
        """A quantity, all NaN if this turbine does not record it."""
        return self.values[name] if name in self.values else np.full(len(self), np.nan, np.float32)

    def known(self, by: tuple[str, ...]) -> NDArray[np.bool_]:
        """The windows that have a state and every dimension."""
        known = self.state >= 0
        for name in by:
            known &= np.isfinite(self.column(name))
        return known

    def matching(self, windows: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Where the windows that both have lie among those given, and among these."""
        _, given, own = np.intersect1d(windows, self.windows, True, True)
        return given, own

    def as_arrays(self) -> Arrays:
        """For consecutive windows only."""
        return {
            "first": self.windows[:1],
            "state": self.state,
            "filled": self.filled,
            "names": np.array(list(self.values)),
            "values": np.array(list(self.values.values())),
        }

    def with_values(self, **values: NDArray[np.float32]) -> "Conditions":
        return replace(self, values=self.values | values)


def conditions_from(load: Callable[[], Arrays]) -> Conditions:
    """The conditions whose `as_arrays` were kept."""
    arrays = load()
    windows = arrays["first"].sum() + np.arange(len(arrays["state"]))
    values = dict(zip(arrays["names"].tolist(), arrays["values"], strict=True))
    return Conditions(windows, arrays["state"], arrays["filled"], values)


def concatenate(parts: list[Conditions]) -> Conditions:
    names = dict.fromkeys(name for part in parts for name in part.values)
    return Conditions(
        np.concatenate([part.windows for part in parts]),
        np.concatenate([part.state for part in parts]),
        np.concatenate([part.filled for part in parts]),
        {name: np.concatenate([part.column(name) for part in parts]) for name in names},
    )
