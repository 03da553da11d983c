"""A turbine's SCADA on the 10-minute grid, as exported."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class ScadaRecord:
    """Each quantity for consecutive windows, NaN where it is missing."""

    first_window: int
    values: dict[str, NDArray[np.float32]]

    def __len__(self) -> int:
        return len(self.values["wind_speed"])

    @property
    def stop_window(self) -> int:
        return self.first_window + len(self)

    def at(self, quantity: str, windows: NDArray[np.int64]) -> NDArray[np.float32]:
        """A quantity in any windows; NaN outside the record, or if it was not recorded."""
        found = np.full(len(windows), np.nan, np.float32)
        if quantity in self.values:
            inside = (windows >= self.first_window) & (windows < self.stop_window)
            found[inside] = self.values[quantity][windows[inside] - self.first_window]
        return found


@dataclass(frozen=True)
class ScadaSource:
    """How to get a turbine's record, its windows, its rows, and those dropped by reason."""

    load: Callable[[], ScadaRecord]
    windows: range
    rows: int
    dropped: dict[str, int]
