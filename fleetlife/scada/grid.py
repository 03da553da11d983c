"""One turbine's SCADA rows on the 10-minute grid."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.errors import InputError
from fleetlife.scada.aggregation import (
    DEVIATION_LEFT_OUT,
    DEVIATION_LOW,
    TOLERANCE_NS,
    aggregate,
    fast_rows,
    off_mark_ns,
)
from fleetlife.scada.samples import CONFLICTING, quantities
from fleetlife.windows import WINDOW_NS, WINDOWS_PER_YEAR, Times, plausible

NO_STAMP, STRAY = "no usable stamp", "stamp far from all others"
ROWS_CHECKED = 20_000  # The first so many show the time step.
_MOST_STRAY_ROWS = 5
_REPEATS = ("repeated stamp, same values", CONFLICTING, "replaced by a later file")
Values = dict[str, NDArray[np.float32]]


def on_grid(
    turbine: str, rows: pd.DataFrame, source: Times, stamp: str
) -> tuple[int, Values, dict[str, int]]:
    """The first window, each quantity by window, and the rows dropped, by reason.

    `source` numbers each row's file. Faster rows are aggregated, and fill the windows for which
    there is no 10-minute statistic.
    """
    time_ns = rows["time_ns"].to_numpy()
    keep = plausible(time_ns)
    dropped = Counter({NO_STAMP: int(np.count_nonzero(~keep))})
    values = {name: rows[name].to_numpy(np.float32) for name in quantities(rows)}
    values.setdefault("wind_speed", np.full(len(rows), np.nan, np.float32))
    on_mark = off_mark_ns(time_ns) <= TOLERANCE_NS
    may_be_fast = len(quantities(rows)) + 1 < rows.shape[1] or (keep & ~on_mark).any()
    fast = {name: fast_rows(rows, name, keep, source) for name in quantities(rows) if may_be_fast}
    if fast := {name: own for name, own in fast.items() if own.any()}:
        values |= {
            name: np.where(own, np.float32("nan"), values[name]) for name, own in fast.items()
        }
        keep &= np.any([~np.isnan(column) for column in values.values()], 0)
    has_wind = ~np.isnan(values["wind_speed"])
    if not fast or np.count_nonzero(keep & has_wind) > 4 * _MOST_STRAY_ROWS:
        beside_wind = on_mark & (np.bincount(source, has_wind) > 0)[source]
        _require_ten_minutes(turbine, time_ns[keep & (has_wind | beside_wind)])
    dropped["stamp off the 10-minute grid"] = int(np.count_nonzero(keep & ~on_mark))
    keep &= on_mark
    window = nearest_window(time_ns[keep], stamp)
    aggregated, left_out = aggregate(rows, fast, source, stamp)
    every = np.concatenate([window, aggregated.index.to_numpy(np.int64)])
    near = ~_strays(every)
    dropped[STRAY] = int(np.count_nonzero(~near))
    if not near.any():
        return 0, {name: column[:0] for name, column in values.items()}, dict(dropped + left_out)

    first, stop = int(every[near].min()), int(every[near].max()) + 1
    at = np.flatnonzero(keep)[near := near[: len(window)]]
    own = {name: column[at] for name, column in values.items()}
    gridded, repeats = one_row_each(window[near] - first, own, source[at], stop - first)
    dropped.update(repeats)
    dropped.update(left_out)
    if fast:
        dropped.update(_fill(gridded, aggregated.reindex(range(first, stop))))
    return first, turbulence_to_deviation(gridded), dict(dropped)


def nearest_window(time_ns: Any, stamp: str) -> Any:
    """The window that starts or ends on the nearest mark."""
    return (time_ns + WINDOW_NS // 2) // WINDOW_NS - (stamp == "end")


def turbulence_to_deviation(gridded: Values) -> Values:
    if (intensity := gridded.pop("turbulence", None)) is not None:
        std = gridded.setdefault("wind_speed_std", np.full_like(intensity, np.nan))
        np.copyto(std, intensity * gridded["wind_speed"], where=np.isnan(std))
    return gridded


def one_row_each(
    window: Times, values: Values, source: Times, windows: int
) -> tuple[Values, dict[str, int]]:
    """Of a window's values for a quantity, that of the last file counts.

    If that file has several that differ, as at a mishandled clock change, none can be trusted.
    """
    if (window[1:] > window[:-1]).all():
        gridded = {name: np.full(windows, np.nan, np.float32) for name in values}
        for name, column in values.items():
            gridded[name][window] = np.where(np.isnan(column), np.float32("nan"), column)
        return gridded, dict.fromkeys(_REPEATS, 0)
    # A row without wind only fills what the rows with wind leave blank.
    order = np.argsort(~np.isnan(values["wind_speed"]), kind="stable")
    used, replaced, torn = np.zeros((3, len(window)), bool)
    gridded = {}
    for name, column in values.items():
        filled = order[~np.isnan(column[order])]
        winner = np.full(windows, -1)
        winner[window[filled]] = filled
        rival = winner[window[filled]]
        differs = np.abs(column[filled] - column[rival]) > 1e-3
        used[rival] = True
        replaced[filled[differs]] = True
        torn[filled[differs & (source[filled] == source[rival])]] = True
        gridded[name] = np.append(column, np.float32("nan"))[winner]
    for column in gridded.values():
        column[window[torn]] = np.nan
    blank = np.all([np.isnan(column) for column in values.values()], 0)
    counts = (
        np.count_nonzero(~used & ~replaced & ~blank),
        np.count_nonzero(torn) + len(np.unique(window[torn])),
        np.count_nonzero(replaced & ~torn),
    )
    return gridded, dict(zip(_REPEATS, map(int, counts), strict=True))


def _fill(gridded: Values, aggregated: pd.DataFrame) -> dict[str, int]:
    """Fill the blanks, and count the windows that thus have no deviation of wind, or a low one."""
    blank = np.full(len(aggregated), np.nan, np.float32)
    lacking = np.isnan(gridded.get("wind_speed_std", blank))
    doubts = aggregated.columns.intersection([DEVIATION_LEFT_OUT, DEVIATION_LOW])
    for name in aggregated.columns.difference(doubts):
        column = gridded.setdefault(name, blank.copy())
        np.copyto(column, aggregated[name].to_numpy(np.float32), where=np.isnan(column))
    return {reason: int(aggregated[reason][lacking].sum()) for reason in doubts}


def _require_ten_minutes(turbine: str, time_ns: Times) -> None:
    steps = np.diff(np.sort(time_ns[:ROWS_CHECKED]))
    steps = steps[steps > 0]
    if len(steps) >= 3 and abs(np.percentile(steps, 25) - WINDOW_NS) > TOLERANCE_NS:
        raise InputError(
            f"SCADA of {turbine} has a record every {np.percentile(steps, 25) / 6e10:.3g} minutes. "
            "Export 10-minute statistics, or periods of 5 minutes or less."
        )
    off_ns = off_mark_ns(time_ns)
    if (off_ns > TOLERANCE_NS).any() and np.median(off_ns) > TOLERANCE_NS:
        raise InputError(
            f"SCADA of {turbine} is stamped {np.median(off_ns) / 6e10:.1f} minutes off the clock's "
            "10-minute marks. Export periods that start at :00, :10 and so on, and check timezone."
        )


def _strays(window: Times) -> NDArray[np.bool_]:
    """A handful of rows more than a year from the rest."""
    ordered = np.sort(window, kind="stable")
    stray = np.zeros(len(window), bool)
    if len(ordered) > 4 * _MOST_STRAY_ROWS:
        for run in np.split(ordered, np.flatnonzero(np.diff(ordered) > WINDOWS_PER_YEAR) + 1):
            if len(run) <= _MOST_STRAY_ROWS:
                stray |= np.isin(window, run)
    return stray
