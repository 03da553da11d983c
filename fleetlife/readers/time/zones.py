"""Wall-clock time to UTC, through clock changes."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from fleetlife.windows import NO_TIME, Times, plausible

_HALF_HOUR_NS = 1800 * 10**9


def both_readings(wall_ns: Times, zone: tzinfo) -> tuple[Times, Times]:
    """The earlier and later UTC time of each stamp. They differ in autumn's repeated hour.

    A stamp in spring's skipped hour has neither, and gives NO_TIME.
    """
    if (offset := zone.utcoffset(None)) is not None:
        shift_ns = int(offset.total_seconds()) * 10**9
        utc = np.where(wall_ns == NO_TIME, NO_TIME, wall_ns - shift_ns) if shift_ns else wall_ns
        return utc, utc
    wall = pd.DatetimeIndex(np.where(plausible(wall_ns), wall_ns, NO_TIME).view("datetime64[ns]"))
    earlier, later = (
        wall.tz_localize(zone, ambiguous=np.full(len(wall), summer), nonexistent="NaT").asi8
        for summer in (True, False)
    )
    return np.minimum(earlier, later), np.maximum(earlier, later)


def by_order(earlier: Times, later: Times, previous_ns: int | None) -> Times:
    """UTC for rows in time order, after a row at `previous_ns` if there was one.

    The repeated hour is told apart by where the clock jumps back, or by the rows next to it.
    A file that lies wholly within it cannot be placed, and gives NO_TIME.
    """
    if earlier is later or not (repeated := np.flatnonzero(earlier != later)).size:
        return earlier
    utc = earlier.copy()
    for rows in np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1):
        before = utc[rows[0] - 1] if rows[0] else previous_ns
        jumps = np.flatnonzero(np.diff(earlier[rows]) < -_HALF_HOUR_NS)
        if jumps.size:
            second = rows[jumps[0] + 1 :]
        elif before is not None and before != NO_TIME:
            second = rows if earlier[rows[0]] < before - _HALF_HOUR_NS else rows[:0]
        elif rows[-1] + 1 < len(utc):
            second = rows
        else:
            utc[rows] = NO_TIME
            continue
        utc[second] = later[second]
    return utc


def by_repeat(earlier: Times, later: Times, series: np.ndarray) -> Times:
    """UTC for rows in any order: within a series, a stamp's second appearance is the later.

    In a file that runs from new to old, its first is.
    """
    repeated = np.flatnonzero(earlier != later)
    rows = pd.DataFrame({"series": series[repeated], "time": earlier[repeated]})
    backwards = len(repeated) and np.sign(np.diff(earlier[earlier != NO_TIME])).sum() < 0
    second = repeated[rows.duplicated(keep="last" if backwards else "first").to_numpy()]
    utc = earlier.copy()
    utc[second] = later[second]
    return utc
