"""The 10-minute grid that strain and SCADA share. Window 0 starts at 1970-01-01 00:00 UTC."""

from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fleetlife.arrays import Floats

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


def weekly_shares(
    windows: NDArray[np.int64], usable: NDArray[Any]
) -> tuple[NDArray[np.datetime64], Floats]:
    """The Monday of each week that the windows touch, and the share of that week that is usable."""
    week = (windows + 3 * WINDOWS_PER_DAY) // (7 * WINDOWS_PER_DAY)
    starts = np.flatnonzero(np.diff(week, prepend=week[:1] - 1))
    weeks = week[starts]
    mondays = 7 * weeks - 3
    # The first and last week count only from and to the record's ends.
    first = np.maximum(mondays * WINDOWS_PER_DAY, windows[:1])
    stop = np.minimum((mondays + 7) * WINDOWS_PER_DAY, windows[-1:] + 1)
    sums = np.add.reduceat(usable, starts, dtype=float)
    return mondays.astype("datetime64[D]"), sums / (stop - first)


NO_TIME = np.iinfo(np.int64).min
# Loggers with a flat battery restart at 1970, 1980 or 1990; test stamps run to 2099.
EARLIEST_NS, LATEST_NS = (int(np.datetime64(year, "ns").astype(int)) for year in ("1991", "2080"))
Times = NDArray[np.int64]


def plausible(time_ns: Times) -> NDArray[np.bool_]:
    return (time_ns >= EARLIEST_NS) & (time_ns < LATEST_NS)
