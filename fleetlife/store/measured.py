"""A leader's record of windows, as the damage stage leaves it in the store."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays
from fleetlife.store.objects import load_arrays

# Each variable of windows.zarr: its type, unit and meaning.
VARIABLES: dict[str, tuple[Any, str, str]] = {
    "damage": (np.float64, "1", "Miner damage of the window alone, its residue as half cycles"),
    "damage_continuous": (np.float64, "1", "What the window adds to the unbroken record's damage"),
    "equivalent_load": (np.float32, "MPa", "Damage-equivalent stress range, without factors"),
    "mean": (np.float32, "MPa", "Mean stress"),
    "std": (np.float32, "MPa", "Standard deviation of stress"),
    "min": (np.float32, "MPa", "Lowest stress"),
    "max": (np.float32, "MPa", "Highest stress"),
    "coverage": (np.float32, "1", "Share of the window's samples that were counted"),
    "flags": (np.uint16, "1", "Quality flags"),
}


@dataclass(frozen=True)
class Measured:
    """Where a leader's record is. `spans` gives each one's first window and length."""

    leader: str
    url: str
    signals: tuple[str, ...]
    channels: tuple[str, ...]
    spans: tuple[tuple[int, int], ...]

    @property
    def name(self) -> str:
        """The record's name in its folder."""
        return self.url.rpartition("/")[2]

    @property
    def windows(self) -> NDArray[np.int64]:
        return np.concatenate([np.arange(first, first + n) for first, n in self.spans])

    def load(self, *names: str) -> Arrays:
        """Arrays by window and then by signal or channel."""
        return load_arrays(self.url, names, version=self.name)
