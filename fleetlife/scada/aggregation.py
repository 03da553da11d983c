"""10-minute statistics from SCADA with a period of 5 minutes or less."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.record import ScadaSource
from fleetlife.scada.samples import (
    SLOT_NS,
    SLOT_S,
    SLOTS_PER_WINDOW,
    WHOLE_WINDOW,
    Samples,
    distinct_samples,
    is_angle,
    is_summary,
    pooled,
    run_starts,
)
from fleetlife.windows import LATEST_NS, WINDOW_NS, WINDOW_S, WINDOWS_PER_DAY, Times

TOLERANCE_NS = 60 * 10**9
DEVIATION_LEFT_OUT = "deviation of slow means"
DEVIATION_LOW = "deviation may be low"  # Counted with the reasons, though such windows are used.
_LONGEST_PERIOD_S = 330
# Half of a window for a mean and four fifths for a deviation, less a margin for jitter.
_LEAST_FOR_MEAN, _LEAST_FOR_DEVIATION = 0.45, 0.75
# In a Kaimal spectrum at 10 m/s, means over 2 s lose 5 % of the deviation, and over 10 s 14 %.
_SOUND_PERIOD_S, _USABLE_PERIOD_S = 2.5, 12.5
_WITH_DEVIATION = ("wind_speed", "power", "pitch", "rotor_speed")


def off_mark_ns(time_ns: Times) -> Times:
    """How far each stamp is from the nearest 10-minute mark."""
    return np.abs((time_ns + WINDOW_NS // 2) % WINDOW_NS - WINDOW_NS // 2)


def fast_rows(
    rows: pd.DataFrame, name: str, use: NDArray[np.bool_], source: Times
) -> NDArray[np.bool_]:
    """The rows in which a quantity is a sample or a short mean, and no 10-minute statistic."""
    time_ns, summary = rows["time_ns"].to_numpy(), is_summary(rows, name)
    filled = use & rows[name].notna().to_numpy()
    off = filled & (summary | (off_mark_ns(time_ns) > TOLERANCE_NS))
    if not off.any():
        return np.asarray(off)
    mark = (time_ns + WINDOW_NS // 2) // WINDOW_NS
    files = pd.DataFrame({"off": off, "mark": mark, "summary": summary})[filled]
    by_file = files.groupby(source[filled])
    slow = (by_file["off"].mean() <= 0.2) & (by_file["mark"].nunique() >= 3)
    rest = filled & ~np.isin(source, slow.index[slow & ~by_file["summary"].any()])
    # Rows dealt out in turn can leave a file with just those on the marks, which the others lack.
    others = np.concatenate([[0], np.sort(time_ns[rest]), [LATEST_NS]])
    at = np.flatnonzero(filled & ~rest)
    after = np.searchsorted(others, time_ns[at])
    gap_s = np.minimum(others[after] - time_ns[at], time_ns[at] - others[after - 1]) / 1e9
    between = pd.Series((gap_s > TOLERANCE_NS / 2e9) & (gap_s <= _LONGEST_PERIOD_S))
    rest[at] = between.groupby(source[at]).transform("mean") > 0.5
    if not summary.any() and off[rest].sum() <= 0.2 * rest.sum():
        return summary
    at = np.flatnonzero(rest)
    at = at[np.argsort(time_ns[at], kind="stable")]
    rest[at] = _period_s(time_ns[at], summary[at]) <= _LONGEST_PERIOD_S
    return np.asarray(rest | (filled & summary))


def _period_s(time_ns: Times, summary: NDArray[np.bool_]) -> Floats:
    """For stamps in order, the usual step on each one's day, or a slot if that is longer."""
    slots = run_starts(time_ns // SLOT_NS)
    steps_s = np.diff(time_ns[slots].astype(float), prepend=-np.inf, append=np.inf) / 1e9
    nearest = np.minimum(steps_s[1:], steps_s[:-1]).clip(SLOT_S, 1e9)
    nearest[np.logical_or.reduceat(summary, slots)] = SLOT_S
    day = time_ns[slots] // (WINDOWS_PER_DAY * WINDOW_NS)
    usual = pd.Series(nearest).groupby(day).transform("median").to_numpy()
    return np.repeat(usual, np.diff(slots, append=len(time_ns)))


def _by_window(found: Samples, angle: bool, stamp: str) -> pd.DataFrame:
    """Each window's count, mean and spread, and the share of it that the samples cover."""
    period_s = _period_s(found.time_ns, found.seconds != 0)
    # A 5-minute record that is stamped a few seconds early still starts on the mark.
    slack_ns = np.where(period_s > SLOT_S, period_s.clip(max=_LONGEST_PERIOD_S) * 1e8, 0)
    shift_ns = slack_ns.astype(np.int64) if stamp == "start" else -1 - slack_ns.astype(np.int64)
    window = np.maximum.accumulate((found.time_ns + shift_ns) // WINDOW_NS)
    starts = run_starts(window)
    count, mean, spread = pooled(found, starts, angle)
    stands_for_s = np.zeros(len(found))
    slots = run_starts((found.time_ns + shift_ns) // SLOT_NS)
    stands_for_s[slots] = period_s[slots]
    stands_for_s[found.seconds == WHOLE_WINDOW] = SLOT_S * SLOTS_PER_WINDOW
    share = np.add.reduceat(stands_for_s, starts).clip(max=WINDOW_S) / WINDOW_S
    columns = {"count": count, "mean": mean, "spread": spread, "share": share}
    return pd.DataFrame(columns, window[starts])


def aggregate(
    rows: pd.DataFrame, fast: Mapping[str, NDArray[np.bool_]], source: Times, stamp: str
) -> tuple[pd.DataFrame, Counter[str]]:
    """Each quantity by window number, and the samples left out by reason.

    The columns DEVIATION_LEFT_OUT and DEVIATION_LOW mark what became of the wind's deviation.
    """
    windows, dropped = {}, Counter[str]()
    for name, use in fast.items():
        found, left_out = distinct_samples(rows, name, use, source)
        dropped |= left_out
        if len(found) and name != "turbulence":
            own = _by_window(found, is_angle(name), stamp)
            windows[name] = own[enough := own["share"] >= _LEAST_FOR_MEAN]
            dropped |= Counter({"under half of a window": int(own["count"][~enough].sum())})
    values = {name: own["mean"] for name, own in windows.items()}
    for name, own in windows.items():
        if name.endswith("_std") or name == "nacelle_acceleration":
            values[name] = np.hypot(own["mean"], own["spread"])
    for name in _WITH_DEVIATION:
        values.pop(f"{name}_std", None)  # Without the means, it lacks the spread between them.
        if name not in windows:
            continue
        own = windows[name][windows[name]["share"] >= _LEAST_FOR_DEVIATION]
        within = windows.get(f"{name}_std", own[:0]).reindex(own.index)
        # Deviations over another period than the means would count some variance twice, or not.
        given = (within["count"] / own["count"]).between(_LEAST_FOR_DEVIATION, 1.5)
        period_s = WINDOW_S * own["share"] / own["count"]
        variance = own["spread"] ** 2 + (within["mean"] ** 2 + within["spread"] ** 2).where(
            given, 0
        )
        usable = given | (period_s <= _USABLE_PERIOD_S)
        if usable.any():
            values[f"{name}_std"] = np.sqrt(variance[usable])
        if name == "wind_speed":
            values[DEVIATION_LEFT_OUT] = (~usable).astype(float)
            values[DEVIATION_LOW] = (usable & ~given & (period_s > _SOUND_PERIOD_S)).astype(float)
    return pd.DataFrame(values), dropped


def aggregation_findings(sources: Mapping[str, ScadaSource]) -> Iterator[Finding]:
    for code, reason, period in (
        ("deviation-left-out", DEVIATION_LEFT_OUT, "over 12 s"),
        ("deviation-maybe-low", DEVIATION_LOW, "3 to 12 s"),
    ):
        counts = {name: own.dropped.get(reason, 0) for name, own in sources.items()}
        most = {name: n for name, n in counts.items() if n > 0.01 * len(sources[name].windows)}
        if most:
            where = some_of(f"{name} ({count:,} windows)" for name, count in most.items())
            facts = f"SCADA wind speeds are {period} apart, with no standard deviation, at {where}."
            yield advised(code, most, facts)
