"""Counts of separate windows joined into one record, with the cycles that span windows.

The gauges' zero is found from the whole record. The residues are then counted span by span, and a
count can stop after any span and go on later from its `OpenCycles`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import InputError
from fleetlife.kernels import tally as entry
from fleetlife.kernels.histogram import BINS, CENTRES_MPA
from fleetlife.kernels.joining import join_residues
from fleetlife.signals.setup import Setup
from fleetlife.signals.zeros import bridge_gauge_sets, mean_bending, zero_from_yaw
from fleetlife.windows import WINDOW_NS, WINDOW_S, stamp

N_EQ = WINDOW_S  # One cycle a second.
# What `join_span` needs of the arrays that `with_zeros` gives.
JOINING_ARRAYS = ("windows", "yaw", "shift", "breaks")
_STATISTICS = {"mean": entry.MEAN, "std": entry.STD, "min": entry.MINIMUM, "max": entry.MAXIMUM}


@dataclass
class OpenCycles:
    """Where the count of each signal stands.

    `points`, `halves` and `depths` are those of kernels.joining. `last_end` is the end of the last
    sample in windows, `last_stretch` counts the sensor changes and lost zeros before it, and
    `spectrum` has the cycles of all windows so far.
    """

    points: Floats
    halves: Floats
    depths: NDArray[np.int64]
    last_end: Floats
    last_stretch: NDArray[np.int64]
    spectrum: Floats

    @classmethod
    def none(cls, signals: int) -> "OpenCycles":
        points, halves = np.zeros((2, signals, 0))
        depths, stretch = np.zeros((2, signals), np.int64)
        never = np.full(signals, -np.inf)
        return cls(points, halves, depths, never, stretch, np.zeros((signals, BINS)))


def with_zeros(setup: Setup, record: Arrays) -> Arrays:
    """A whole record's `windows`, `yaw` and channel arrays, with the zeroed mean `bending` added.

    `shift` is what to add to each window's bending, and `breaks` how often the zero was lost.
    """
    period = np.searchsorted(setup.change_windows, record["windows"])
    gauges = setup.gauge_bearings_deg, record["gauge_set"], record["channel_mean"]
    shift, broken = bridge_gauge_sets(*gauges)
    if setup.gauges and setup.gauges.drift == "pairs":  # A gauge's zero moves if its pair fails.
        live = np.flatnonzero(record["gauge_set"])
        broken[live[1:]] = np.diff(record["gauge_set"][live]) != 0
    if setup.gauges and setup.gauges.zero == "yaw_turns":
        shift[:] = 0
    bending, breaks = mean_bending(*gauges) + shift, np.cumsum(broken)
    zero, zeroed = np.zeros_like(bending), np.ones(len(bending), bool)
    if setup.gauges and setup.gauges.zero == "auto":
        zero, zeroed = zero_from_yaw(record["windows"], bending, record["yaw"], period + breaks)
    found = {"bending": bending - zero, "zero": zero, "zeroed": zeroed}
    return record | found | {"shift": shift - zero, "breaks": breaks}


def join_span(
    leader: str, setup: Setup, record: Arrays, counts: Arrays, cycles: OpenCycles
) -> Arrays:
    """The signals' arrays in the next span's windows. `cycles` is brought up to its end.

    `record` has the span's rows of JOINING_ARRAYS, and `counts` its SIGNAL_ARRAYS, `residues` and
    `spectrum`. With `half_cycles` too, damage comes from those histograms, by the set-up's curve.
    """
    rows = counts["rows"]
    lengths = rows[..., entry.RESIDUE_LENGTH].astype(np.int64)
    shifts = np.zeros(lengths.shape)
    if record["shift"].any():
        along = np.nan_to_num(setup.directions(record["yaw"]))
        shifts[:, : along.shape[1]] = np.einsum("wsk,wk->ws", along, record["shift"])
    residues = counts["residues"], lengths, shifts
    damage, closed = rows[..., entry.DAMAGE].copy(), rows[..., entry.CLOSED_DAMAGE]
    if "half_cycles" in counts:
        ranges_mpa = CENTRES_MPA * setup.fatigue.total_factor
        each = 0.5 / setup.fatigue.sn_curve.cycles_to_failure(ranges_mpa)
        damage = np.where(lengths > 0, counts["half_cycles"] @ each, np.nan)
        # Each window on its own gives the damage of its half cycles.
        alone = np.ones(lengths.shape, bool), OpenCycles.none(len(setup.signals))
        closed = damage - _added(setup, *residues, *alone)
    afresh = _starts_afresh(setup, record, counts, cycles)
    added = _added(setup, *residues, afresh, cycles)
    _require_finite(leader, record["windows"], damage, added)
    cycles.spectrum += counts["spectrum"] / 2

    own = {name: rows[..., i].astype(np.float32) for name, i in _STATISTICS.items()}
    for name in ("mean", "min", "max"):
        own[name] += shifts
    loads = (rows[..., entry.POWER_SUMS :] / N_EQ) ** (1 / np.array(setup.fatigue.del_slopes))
    own |= {"damage": damage, "damage_continuous": closed + added}
    own |= {"equivalent_load": loads.astype(np.float32)}
    return own | {"coverage": counts["coverage"], "flags": counts["flags"]}


def _added(
    setup: Setup,
    residues: NDArray[np.float32],
    lengths: NDArray[np.int64],
    shifts: Floats,
    afresh: NDArray[np.bool_],
    cycles: OpenCycles,
) -> Floats:
    """What each window's residue adds to the damage of the unbroken record."""
    depth, added = cycles.points.shape[1], np.zeros(lengths.shape)
    points, halves = np.empty((2, lengths.shape[1], depth + lengths.sum(axis=0).max()))
    points[:, :depth], halves[:, :depth] = cycles.points, cycles.halves
    stacks = points, halves, cycles.depths
    join_residues(residues, lengths, shifts, afresh, setup.counting(), *stacks, added)
    used = np.arange(depth := cycles.depths.max()) < cycles.depths[:, None]
    cycles.points, cycles.halves = (np.where(used, x[:, :depth], 0) for x in (points, halves))
    return added


def _starts_afresh(
    setup: Setup, record: Arrays, counts: Arrays, cycles: OpenCycles
) -> NDArray[np.bool_]:
    """Where counting restarts, by window and signal: at a long gap, sensor change or lost zero."""
    live, windows = counts["coverage"] > 0, record["windows"][:, None]
    begin, end = (counts["extent"][..., k].astype(float) + windows for k in (0, 1))
    of_gauges = np.arange(len(setup.signals)) < len(setup.gauge_signals)
    stretch = np.searchsorted(setup.change_windows, windows) + record["breaks"][:, None] * of_gauges
    # Both only grow, so the greatest so far is that of the last window with samples.
    ends, stretches = (
        np.maximum.accumulate(np.vstack([last, np.where(live, own, last)]))
        for own, last in ((end, cycles.last_end), (stretch, cycles.last_stretch))
    )
    cycles.last_end, cycles.last_stretch = ends[-1], stretches[-1]
    long_gap = (begin - ends[:-1]) * WINDOW_S / 60 > setup.fatigue.longest_gap_minutes + 1e-3
    return np.asarray(long_gap | (stretch != stretches[:-1]))


def _require_finite(leader: str, windows: NDArray[np.int64], *damages: Floats) -> None:
    for damage in damages:
        if (infinite := np.isinf(damage).any(axis=1)).any():
            start = stamp(windows[infinite.argmax()] * WINDOW_NS)
            raise InputError(
                f"{leader}, {start}: a cycle's mean stress reaches "
                "fatigue.mean_stress.strength_mpa. Check the unit, and that the signal is zeroed."
            )
