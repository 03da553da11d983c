"""Sets of time intervals, each from its start up to but not including its stop."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.store.index import Interval


def union(intervals: Iterable[Interval]) -> list[Interval]:
    """The same times as sorted intervals that do not touch."""
    merged: list[Interval] = []
    for start, stop in sorted(intervals):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], int(stop)))
        elif stop > start:
            merged.append((int(start), int(stop)))
    return merged


def within(merged: Sequence[Interval], start: int, stop: int) -> list[Interval]:
    """The parts of a union that lie between two times."""
    parts = []
    for i in range(bisect_right(merged, start, key=lambda interval: interval[1]), len(merged)):
        if merged[i][0] >= stop:
            break
        parts.append((max(merged[i][0], start), min(merged[i][1], stop)))
    return parts


def without(merged: Sequence[Interval], holes: Sequence[Interval]) -> list[Interval]:
    """One union less another."""
    edges = [-(2**63), *(time for hole in holes for time in hole), 2**63]
    between = zip(edges[::2], edges[1::2], strict=True)
    return [part for start, stop in between for part in within(merged, start, stop)]


def extents(files: pd.DataFrame) -> list[Interval]:
    """The times that a table of files covers."""
    return union(zip(files["start_ns"].tolist(), files["stop_ns"].tolist(), strict=True))


def touching(files: pd.DataFrame, merged: Sequence[Interval]) -> NDArray[np.bool_]:
    """Which files overlap a union."""
    starts, stops = np.array([*merged, (2**63 - 1, 2**63 - 1)], np.int64).T
    following = np.searchsorted(stops, files["start_ns"].to_numpy(), side="right")
    return np.asarray(starts[following] < files["stop_ns"].to_numpy())
