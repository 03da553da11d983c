"""A turbine's gridded SCADA after a few of its files have changed, without the others' rows.

The result is that of `on_grid` on all the rows. Where every row is a statistic on a 10-minute
mark, a window's values and the rows that it drops depend on its own rows alone. Three things
depend on the whole record: the quantities and the check of the time step, which the first files
settle, and the stamps that are far from all others, of which there must be none.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetlife.scada.aggregation import TOLERANCE_NS, off_mark_ns
from fleetlife.scada.grid import (
    NO_STAMP,
    ROWS_CHECKED,
    STRAY,
    Values,
    nearest_window,
    one_row_each,
    turbulence_to_deviation,
)
from fleetlife.scada.record import ScadaRecord
from fleetlife.scada.rows import Rows, column_types, length, part_numbers, stacked, with_columns
from fleetlife.scada.samples import quantities
from fleetlife.windows import WINDOWS_PER_YEAR, Times, plausible


@dataclass(frozen=True)
class Gridded:
    """A turbine's record, the number of rows that it was made from, and those dropped by reason."""

    record: ScadaRecord
    rows: int
    dropped: dict[str, int]


def settling_files(parts: Sequence[Rows], dropped: dict[str, int]) -> tuple[int, list[str]] | None:
    """How many of the first files a patch must leave as they are, and their quantities.

    None if the record cannot be patched, or is so short that a new file would count in the check.
    """
    columns = list(column_types(parts))
    if (
        dropped.get(STRAY)
        or "wind_speed" not in columns
        or len(quantities(columns)) + 1 < len(columns)
    ):
        return None
    if not _on_marks(np.concatenate([part["time_ns"] for part in parts])):
        return None
    seen, with_wind = set[str](), 0
    for count, part in enumerate(parts, 1):
        seen.update(part)
        if "wind_speed" in part:
            with_wind += int((plausible(part["time_ns"]) & ~np.isnan(part["wind_speed"])).sum())
        if with_wind >= ROWS_CHECKED and len(seen) == len(columns):
            return count, quantities(columns)
    return None


def patched(
    gridded: Gridded,
    names: Sequence[str],
    windows: range,
    before: Sequence[Rows],
    after: Sequence[Rows],
    stamp: str,
) -> Gridded | None:
    """None if all the rows are needed to tell. `names` are the settled quantities.

    `before` and `after` are, in order, the files that have left or come, which have no row outside
    the `windows`, and all others that have a row within them.
    """
    known = {"time_ns", *names}
    if not all(part.keys() <= known and _on_marks(part["time_ns"]) for part in after):
        return None
    old, (values, counts, filled) = gridded.record, _within(after, names, windows, stamp)
    keeps_first, keeps_last = old.first_window < windows.start, windows.stop < old.stop_window
    if not (len(filled) or (keeps_first and keeps_last)):
        return None
    first = old.first_window if keeps_first else int(filled.min())
    stop = old.stop_window if keeps_last else int(filled.max()) + 1
    whole = {name: np.full(stop - first, np.nan, np.float32) for name in values}
    for part in (old, ScadaRecord(windows.start, values)):
        low = max(first, part.first_window)
        high = max(low, min(stop, part.stop_window))
        own = slice(low - part.first_window, high - part.first_window)
        for name, column in whole.items():
            column[low - first : high - first] = part.values[name][own]
    with_wind = np.flatnonzero(~np.isnan(whole["wind_speed"]))
    if np.diff(with_wind, prepend=0, append=stop - first).max() > WINDOWS_PER_YEAR:
        return None
    counts.subtract(_within(before, names, windows, stamp)[1])
    return Gridded(
        ScadaRecord(first, whole),
        gridded.rows + sum(map(length, after)) - sum(map(length, before)),
        {reason: count + counts[reason] for reason, count in gridded.dropped.items()},
    )


def _on_marks(time_ns: Times) -> bool:
    return not (plausible(time_ns) & (off_mark_ns(time_ns) > TOLERANCE_NS)).any()


def _within(
    parts: Sequence[Rows], names: Sequence[str], windows: range, stamp: str
) -> tuple[Values, Counter[str], Times]:
    """Each quantity in the windows, the rows dropped by reason, and the windows that have a row."""
    types = dict.fromkeys(names, np.dtype(np.float32))
    rows = stacked(parts) if parts else {"time_ns": np.empty(0, np.int64)}
    usable, window = plausible(rows["time_ns"]), nearest_window(rows["time_ns"], stamp)
    at = np.flatnonzero(usable & (window >= windows.start) & (window < windows.stop))
    own = {
        name: column[at].astype(np.float32) for name, column in with_columns(rows, types).items()
    }
    place, source = window[at] - windows.start, part_numbers(parts)[at]
    values, repeats = one_row_each(place, own, source, len(windows))
    counts = Counter({NO_STAMP: int(np.count_nonzero(~usable)), **repeats})
    return turbulence_to_deviation(values), counts, window[at]
