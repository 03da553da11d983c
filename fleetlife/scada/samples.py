"""SCADA samples summed up so that they take little room, and can still be joined to any others.

A summary holds the count, mean and spread of some samples of one quantity, and marks the seconds
that they came from. The marks tell a window that two files share from one that both repeat.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.rows import Rows
from fleetlife.windows import WINDOW_NS, Times, plausible

# A summary lies within one slot. Its marks are the bits of a float64, which has room for 53.
SLOT_S = 50
SLOT_NS = SLOT_S * 10**9
SLOTS_PER_WINDOW = WINDOW_NS // SLOT_NS
WHOLE_WINDOW = -1
REPEATED = "repeated stamp in fast SCADA"
CONFLICTING = "repeated stamp, other values"
_FULL_SLOT = 2**SLOT_S - 1
_LEAST_PER_SLOT = 3
_SUMMARY = ("\tseconds", "\tcount", "\tspread")  # No quantity's name has a tab.
# One error code among 600 samples would pass for weather once it is averaged.
_POSSIBLE = {
    "wind_speed": (-1, 90),
    "wind_speed_std": (0, 30),
    "yaw": (-990, 990),
    "pitch": (-180, 360),
    "rotor_speed": (-500, 3000),
    "temperature": (-80, 150),
}


def quantities(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if name != "time_ns" and not name.endswith(_SUMMARY)]


def is_summary(rows: pd.DataFrame, name: str) -> NDArray[np.bool_]:
    if name + _SUMMARY[0] not in rows:
        return np.zeros(len(rows), bool)
    return np.asarray(np.nan_to_num(rows[name + _SUMMARY[0]].to_numpy()) != 0)


def is_angle(name: str) -> bool:
    return name == "yaw" or "direction" in name or name.endswith("_dir")


@dataclass(frozen=True)
class Samples:
    """Samples and summaries of one quantity, each at its first stamp.

    `seconds` is 0 for a single sample, which is known by its stamp. `spread` is the standard
    deviation or, for an angle, the length of the mean unit vector.
    """

    time_ns: Times
    seconds: NDArray[np.int64]
    count: Floats
    mean: Floats
    spread: Floats

    def __len__(self) -> int:
        return len(self.time_ns)

    def __getitem__(self, which: Any) -> "Samples":
        return Samples(*(column[which] for column in vars(self).values()))

    @property
    def marks(self) -> NDArray[np.int64]:
        """The seconds of its slot that each one covers."""
        own = 1 << (self.time_ns // 10**9 % SLOT_S)
        return np.where(self.seconds == 0, own, self.seconds & _FULL_SLOT)


def run_starts(key: NDArray[Any]) -> NDArray[np.intp]:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.concatenate([[True], key[1:] != key[:-1]])[: len(key)])


def distinct_samples(
    rows: pd.DataFrame, name: str, use: NDArray[np.bool_], source: Times
) -> tuple[Samples, Counter[str]]:
    """A quantity in time order with no moment twice, and how many samples that left out."""
    values, (low, high) = rows[name].to_numpy(), _POSSIBLE.get(name, (-np.inf, np.inf))
    at = np.flatnonzero(use & (values >= low) & (values <= high))
    time_ns = rows["time_ns"].to_numpy()[at]
    if not (in_order := bool((time_ns[1:] > time_ns[:-1]).all())):
        order = np.lexsort((source[at], time_ns))
        at, time_ns = at[order], time_ns[order]
    seconds, count, spread = (
        np.nan_to_num(rows[name + end].to_numpy()[at].astype(float), copy=False, nan=single)
        if name + end in rows
        else np.full(len(at), single)
        for end, single in zip(_SUMMARY, (0.0, 1.0, float(is_angle(name))), strict=True)
    )
    found = Samples(time_ns, seconds.astype(np.int64), count, values[at].astype(float), spread)
    keep, conflicting = np.ones(len(found), bool), np.zeros(len(found), bool)
    if not in_order:
        single = np.flatnonzero(found.seconds == 0)
        keep[single], conflicting[single] = _last_of_each_stamp(found[single], source[at][single])
    if found.seconds.any():
        keep &= ~_covered(found, source[at])
    left_out = {CONFLICTING: conflicting, REPEATED: ~keep & ~conflicting}
    counts = Counter({reason: int(count[which].sum()) for reason, which in left_out.items()})
    return found if keep.all() else found[keep], counts


def _last_of_each_stamp(single: Samples, source: Times) -> tuple[NDArray[np.bool_], Any]:
    """The samples that count, and those of a stamp for which the last file has several values."""
    starts = run_starts(single.time_ns)
    lengths = np.diff(starts, append=len(single))
    last = np.repeat(starts + lengths - 1, lengths)
    differs = (np.abs(single.mean - single.mean[last]) > 1e-3) & (source == source[last])
    conflicting = np.isin(last, last[differs])
    return (last == np.arange(len(single))) & ~conflicting, conflicting


def _covered(found: Samples, source: Times) -> NDArray[np.bool_]:
    """Those that share a second with a fuller summary, or with as full a one from a later file."""
    window, marks = found.time_ns // WINDOW_NS, found.marks
    whole = np.flatnonzero(found.seconds == WHOLE_WINDOW)
    whole = whole[np.lexsort((-source[whole], window[whole]))]
    covered = np.isin(window, window[whole])
    covered[whole[run_starts(window[whole])]] = False
    slot = np.cumsum(np.diff(found.time_ns // SLOT_NS, prepend=0) != 0)
    taken = np.zeros(slot[-1] + 1, np.int64)
    waiting = np.flatnonzero((found.seconds > 0) & ~covered)
    waiting = waiting[np.lexsort((-source[waiting], -found.count[waiting], slot[waiting]))]
    while len(waiting):
        best = waiting[firsts := run_starts(slot[waiting])]
        taken[slot[best]] |= marks[best]
        waiting = np.delete(waiting, firsts)
        covered[waiting] = taken[slot[waiting]] & marks[waiting] != 0
        waiting = waiting[~covered[waiting]]
    covered |= (found.seconds == 0) & (taken[slot] & marks != 0)
    return np.asarray(covered & (found.time_ns % WINDOW_NS != 0))


def pooled(found: Samples, starts: NDArray[np.intp], angle: bool) -> tuple[Floats, Floats, Floats]:
    """The count, mean and spread of each run.

    The variance is the mean of the variances plus the variance of the means. The mean of angles
    is the direction of their mean unit vector.
    """
    count = np.add.reduceat(found.count, starts)

    def average(x: Floats) -> Floats:
        return np.asarray(np.add.reduceat(found.count * x, starts) / count)

    if angle:
        radians = np.radians(found.mean)
        east, north = (average(found.spread * part(radians)) for part in (np.sin, np.cos))
        return count, np.degrees(np.arctan2(east, north)).round(9) % 360, np.hypot(east, north)
    mean = average(found.mean)
    apart = found.mean - np.repeat(mean, np.diff(starts, append=len(found)))
    return count, mean, np.sqrt(average(found.spread**2 + apart**2))


def summarised(rows: pd.DataFrame) -> tuple[pd.DataFrame, Counter[str]]:
    """One turbine's rows from one file, as summaries if they are seconds apart; and those left out.

    The result may be joined to further rows and summarised again.
    """
    time_ns, names = rows["time_ns"].to_numpy(), quantities(rows)
    use, left_out = plausible(time_ns), Counter[str]()
    dense = (_is_dense(time_ns[use & rows[name].notna().to_numpy()]) for name in names)
    if len(names) + 1 == rows.shape[1] and not any(dense):
        return rows, left_out
    frames = []
    for name in names:
        found, counts = distinct_samples(rows, name, use, np.zeros(len(rows), np.int64))
        frames.append(_as_frame(_summaries(found, is_angle(name)) if len(found) else found, name))
        left_out |= counts
    return pd.concat(frames, axis=1, sort=True).rename_axis("time_ns").reset_index(), left_out


def is_sparse(rows: Rows) -> bool:
    """A quick test for rows that `summarised` would leave as they are."""
    time_ns = rows["time_ns"]
    apart = ((time_ns[1:] - time_ns[:-1] >= SLOT_NS) & (time_ns[1:] > time_ns[:-1])).all()
    return bool(apart) and len(quantities(rows)) + 1 == len(rows)


def _is_dense(time_ns: Times) -> bool:
    stamps = np.sort(time_ns, kind="stable")
    slots = len(run_starts(stamps // SLOT_NS))
    return slots > 0 and len(run_starts(stamps)) >= _LEAST_PER_SLOT * slots


def _summaries(found: Samples, angle: bool) -> Samples:
    """A summary for each slot, or for each window that lacks no second.

    Where a file begins or ends within a slot, that slot stays in seconds, and where within a
    second, that second stays in samples: the next file may repeat any part of it.
    """
    second, marks = found.time_ns // 10**9, found.marks
    whole, cut = found.seconds == WHOLE_WINDOW, np.zeros(len(found), bool)
    for edge, inner in ((second[0], second[0] + 1), (second[-1], second[-1] - 1)):
        own, beside = second == edge, second == inner
        if not beside.any() or found.count[own].sum() < found.count[beside].sum():
            cut |= own & (found.seconds == 0)
    slots = run_starts(second // SLOT_S)
    lengths = np.diff(slots, append=len(found))
    full = np.bitwise_or.reduceat(np.where(cut | whole, 0, marks), slots) == _FULL_SLOT
    windows = run_starts(found.time_ns[slots] // WINDOW_NS)
    complete = np.add.reduceat(full.astype(int), windows) == SLOTS_PER_WINDOW
    complete = np.repeat(complete, np.diff(windows, append=len(slots)))
    span_s = np.where(complete, SLOT_S * SLOTS_PER_WINDOW, SLOT_S)
    span_s[[0, -1]] = np.where(full[[0, -1]], span_s[[0, -1]], 1)
    span_s = np.repeat(span_s, lengths)
    # A stamp on a 10-minute mark stays apart, since it may begin one window or end another.
    apart = cut | whole | (found.time_ns % WINDOW_NS == 0)
    starts = run_starts(np.where(apart, -1 - np.arange(len(found)), second - second % span_s))
    count, mean, spread = pooled(found, starts, angle)
    seconds = np.where(count == 1, 0, np.bitwise_or.reduceat(marks, starts))
    seconds[(count > 1) & (whole | (span_s > SLOT_S))[starts]] = WHOLE_WINDOW
    return Samples(found.time_ns[starts], seconds, count, mean, spread)


def _as_frame(found: Samples, name: str) -> pd.DataFrame:
    columns = found.seconds.astype(float), found.count.astype("f4"), found.spread.astype("f4")
    summary = {name + end: column for end, column in zip(_SUMMARY, columns, strict=True)}
    return pd.DataFrame({name: found.mean.astype(np.float32), **summary}, found.time_ns)


def rows_read(rows: pd.DataFrame, source: Times) -> int:
    """The number of the files' rows that these stand for."""
    counts = rows[[name for name in rows if name.endswith(_SUMMARY[1])]].astype(float)
    if counts.columns.empty:
        return len(rows)
    summed = counts.groupby(source).sum().max(axis=1).fillna(0)
    return int(np.maximum(summed, pd.Series(source).value_counts(sort=False).sort_index()).sum())


def lost_rows(old: pd.DataFrame, new: pd.DataFrame) -> int:
    """The stamps at which the old rows have a value and the new have none.

    Summaries do not keep their stamps, so there it is how many fewer values each window has.
    """
    fast = any(name.endswith(_SUMMARY) for name in (*old, *new))

    def counts(rows: pd.DataFrame) -> pd.DataFrame:
        rows = rows[plausible(rows["time_ns"].to_numpy())]
        own = {q: rows.get(q + _SUMMARY[1], rows[q].notna()) for q in quantities(rows)}
        sums = pd.DataFrame(own).groupby(rows["time_ns"] // (WINDOW_NS if fast else 1)).sum()
        return sums if fast else sums.clip(upper=1)

    was = counts(old)
    return int((was - counts(new).reindex_like(was).fillna(0)).max(axis=1).clip(lower=0).sum())
