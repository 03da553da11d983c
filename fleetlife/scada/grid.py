"""One turbine's SCADA rows on the 10-minute grid."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.errors import InputError
from fleetlife.windows import WINDOW_NS, WINDOWS_PER_YEAR, Times, plausible

_TOLERANCE_NS = 60 * 10**9
_MOST_STRAY_ROWS = 5


def on_grid(
    turbine: str, rows: pd.DataFrame, source: Times, stamp: str
) -> tuple[int, dict[str, NDArray[np.float32]], dict[str, int]]:
    """The first window, each quantity by window, and the rows dropped, by reason.

    Of rows for one window, those of the last file count. If they differ among themselves, as at
    a mishandled clock change, none can be trusted.
    """
    time_ns = rows["time_ns"].to_numpy()
    values = {name: rows[name].to_numpy(np.float32) for name in rows if name != "time_ns"}
    dropped = {}
    keep = plausible(time_ns)

    def drop(reason: str, which: NDArray[np.bool_]) -> None:
        dropped[reason] = int(np.count_nonzero(keep & which))
        keep[which] = False

    dropped["no usable stamp"] = int(np.count_nonzero(~keep))
    _require_ten_minutes(turbine, time_ns[keep])
    window = np.where(keep, time_ns + WINDOW_NS // 2, 0) // WINDOW_NS
    drop("stamp off the 10-minute grid", np.abs(time_ns - window * WINDOW_NS) > _TOLERANCE_NS)
    window -= stamp == "end"
    drop("stamp far from all others", _strays(window, keep))
    if not keep.any():
        return 0, {name: column[:0] for name, column in values.items()}, dropped

    first, stop = int(window[keep].min()), int(window[keep].max()) + 1
    # A blank row never displaces a filled one.
    order = np.flatnonzero(keep & ~np.isnan(values["wind_speed"]))
    order = np.concatenate([np.flatnonzero(keep & np.isnan(values["wind_speed"])), order])
    winner = np.full(stop - first, -1)
    winner[window[order] - first] = order
    rival = winner[np.clip(window - first, 0, stop - first - 1)]
    losers = np.flatnonzero(keep & (rival != np.arange(len(rival))))
    differ = losers[
        np.any([np.abs(v[losers] - v[rival[losers]]) > 1e-3 for v in values.values()], 0)
    ]
    torn = differ[source[differ] == source[rival[differ]]]
    winner[window[torn] - first] = -1
    dropped["repeated stamp, same values"] = len(losers) - len(differ)
    dropped["repeated stamp, other values"] = len(torn) + len(np.unique(window[torn]))
    dropped["replaced by a later file"] = len(differ) - len(torn)
    gridded = {}
    for name, column in values.items():  # Nor does a blank cell displace a filled one.
        filled = order[~np.isnan(column[order])]
        gridded[name] = np.full(stop - first, np.nan, np.float32)
        gridded[name][window[filled] - first] = column[filled]
        gridded[name][winner < 0] = np.nan
    return first, gridded, dropped


def _require_ten_minutes(turbine: str, time_ns: Times) -> None:
    steps = np.diff(np.unique(time_ns[:20_000]))
    if len(steps) >= 3 and abs(np.percentile(steps, 25) - WINDOW_NS) > _TOLERANCE_NS:
        raise InputError(
            f"SCADA of {turbine} has a record every {np.percentile(steps, 25) / 6e10:.3g} minutes. "
            "Export 10-minute statistics, and check that the turbine column is recognised."
        )
    off_ns = np.abs((time_ns + WINDOW_NS // 2) % WINDOW_NS - WINDOW_NS // 2)
    if len(time_ns) and np.median(off_ns) > _TOLERANCE_NS:
        raise InputError(
            f"SCADA of {turbine} is stamped {np.median(off_ns) / 6e10:.1f} minutes off the clock's "
            "10-minute marks. Export periods that start at :00, :10 and so on, and check timezone."
        )


def _strays(window: Times, keep: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """A handful of rows more than a year from the rest."""
    ordered = np.sort(window[keep])
    stray = np.zeros(len(window), bool)
    if len(ordered) > 4 * _MOST_STRAY_ROWS:
        for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > WINDOWS_PER_YEAR) + 1):
            if len(run) <= _MOST_STRAY_ROWS:
                stray |= np.isin(window, run)
    return stray
