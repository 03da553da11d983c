"""The 10-minute grid that strain and SCADA share. Window 0 starts at 1970-01-01 00:00 UTC."""

from datetime import date

import numpy as np
from numpy.typing import ArrayLike, NDArray

WINDOW_S = 600
WINDOW_NS = WINDOW_S * 10**9
WINDOWS_PER_DAY = 144
WINDOWS_PER_YEAR = 52_596


def window_start(window: ArrayLike) -> NDArray[np.datetime64]:
    """The UTC start of each numbered window."""
    return (np.asarray(window, np.int64) * WINDOW_NS).astype("datetime64[ns]")


def window_number(time: date | np.datetime64) -> int:
    """The number of the window that holds a UTC time."""
    return int(np.asarray(time, "datetime64[ns]").astype(np.int64)) // WINDOW_NS


def stamp(time_ns: int) -> str:
    """A time as messages show it."""
    return f"{np.datetime64(int(time_ns), 'ns').astype('datetime64[s]')} UTC".replace("T", " ", 1)
