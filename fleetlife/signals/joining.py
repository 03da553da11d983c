"""Counts of separate windows joined into one record, with the cycles that span windows."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import InputError
from fleetlife.kernels import tally as entry
from fleetlife.kernels.histogram import BINS, CENTRES_MPA
from fleetlife.kernels.tally import join_residues
from fleetlife.signals.setup import Setup
from fleetlife.signals.zeros import bridge_gauge_sets, mean_bending, zero_from_yaw
from fleetlife.windows import WINDOW_NS, WINDOW_S, stamp

N_EQ = WINDOW_S  # One cycle a second.
_STATISTICS = {"mean": entry.MEAN, "std": entry.STD, "min": entry.MINIMUM, "max": entry.MAXIMUM}


def join_counts(
    leader: str, setup: Setup, record: Arrays, spans: Iterable[tuple[int, Arrays]]
) -> Arrays:
    """Complete a record from `stack_counts` and its `yaw`, by counting the residues in time order.

    `spans` streams each span's number of windows, with its `residues` and `spectrum`. If a span
    has `half_cycles` too, its damage is taken from those histograms, under the set-up's curve.
    """
    windows = record["windows"]
    period = np.searchsorted(setup.change_windows, windows)
    shift, broken = _bending_shift(setup, record, period)

    counting, lengths = setup.counting(), record.pop("residue_length")
    afresh = _starts_afresh(setup, record, period, broken)
    carried = [np.empty(0) for _ in setup.signals]
    record["spectrum"] = np.zeros((len(setup.signals), BINS))
    first = 0
    for size, stored in spans:
        own, first = slice(first, first + size), first + size
        binned = "half_cycles" in stored
        record["spectrum"] += stored["spectrum"] / 2
        shifts = np.zeros(lengths[own].shape)
        along = np.nan_to_num(setup.directions(record["yaw"][own]))
        shifts[:, : along.shape[1]] = np.einsum("wsk,wk->ws", along, shift[own])
        starts = np.cumsum(lengths[own]).reshape(shifts.shape) - lengths[own]
        by_signal = [np.ascontiguousarray(a.T) for a in (starts, lengths[own], shifts, afresh[own])]
        added = np.zeros(shifts.T.shape)
        halves = np.zeros(added.shape)
        for s in range(len(carried)):
            start, length, by, fresh = (array[s] for array in by_signal)
            carried[s] = join_residues(
                carried[s], stored["residues"], start, length, by, fresh, counting, added[s]
            )
            if binned:  # Each window on its own gives the damage of its half cycles.
                alone = np.ones(len(fresh), bool)
                join_residues(
                    np.empty(0), stored["residues"], start, length, by, alone, counting, halves[s]
                )
        if binned:
            ranges_mpa = CENTRES_MPA * setup.fatigue.total_factor
            each = 0.5 / setup.fatigue.sn_curve.cycles_to_failure(ranges_mpa)
            record["damage"][own] = np.where(lengths[own] > 0, stored["half_cycles"] @ each, np.nan)
            record["damage_continuous"][own] = record["damage"][own] - halves.T
        _require_finite(leader, windows[own], record["damage"][own], added.T)
        record["damage_continuous"][own] += added.T
        for name in ("mean", "min", "max"):
            record[name][own] += shifts
    del record["extent"]
    return record


def stack_counts(parts: Iterable[Arrays], windows: NDArray[np.int64], setup: Setup) -> Arrays:
    """The arrays of consecutive WindowCounts as one record of the numbered windows."""
    record: Arrays = {"windows": windows}
    slopes = np.array(setup.fatigue.del_slopes)
    first = 0
    for part in parts:
        rows = part.pop("rows")
        part |= {name: rows[..., i].astype(np.float32) for name, i in _STATISTICS.items()}
        part["damage"] = rows[..., entry.DAMAGE]
        part["damage_continuous"] = rows[..., entry.CLOSED_DAMAGE]
        part["residue_length"] = rows[..., entry.RESIDUE_LENGTH].astype(np.int32)
        loads = (rows[..., entry.POWER_SUMS :] / N_EQ) ** (1 / slopes)
        part["equivalent_load"] = loads.astype(np.float32)
        for name, values in part.items():
            if name not in record:
                record[name] = np.empty((len(windows), *values.shape[1:]), values.dtype)
            record[name][first : first + len(values)] = values
        first += len(rows)
    return record


def _bending_shift(
    setup: Setup, record: Arrays, period: NDArray[np.int64]
) -> tuple[Floats, NDArray[np.bool_]]:
    """What to add to each window's bending, and where its zero is lost. Adds both to the record."""
    gauges = setup.gauge_bearings_deg, record["gauge_set"], record["channel_mean"]
    shift, broken = bridge_gauge_sets(*gauges)
    if setup.gauges and setup.gauges.drift == "pairs":  # A gauge's zero moves if its pair fails.
        live = np.flatnonzero(record["gauge_set"])
        broken[live[1:]] = np.diff(record["gauge_set"][live]) != 0
    if setup.gauges and setup.gauges.zero == "yaw_turns":
        shift[:] = 0
    bending = mean_bending(*gauges) + shift
    zero, zeroed = np.zeros_like(bending), np.ones(len(bending), bool)
    if setup.gauges and setup.gauges.zero == "auto":
        stretch = period + np.cumsum(broken)
        zero, zeroed = zero_from_yaw(record["windows"], bending, record["yaw"], stretch)
    record |= {"bending": bending - zero, "zero": zero, "zeroed": zeroed}
    return shift - zero, broken


def _starts_afresh(
    setup: Setup, record: Arrays, period: NDArray[np.int64], broken: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Where counting restarts, by window and signal: at a long gap, sensor change or lost zero."""
    afresh = np.zeros(record["coverage"].shape, bool)
    for s in range(len(setup.signals)):
        live = np.flatnonzero(record["coverage"][:, s] > 0)
        begin, end = (record["extent"][live, s].astype(float) + record["windows"][live, None]).T
        gap_minutes = (begin[1:] - end[:-1]) * WINDOW_S / 60
        stretch = period + np.cumsum(broken) * (s < len(setup.gauge_signals))
        long_gap = gap_minutes > setup.fatigue.longest_gap_minutes + 1e-3
        afresh[live[1:], s] = long_gap | (np.diff(stretch[live]) != 0)
    return afresh


def _require_finite(leader: str, windows: NDArray[np.int64], *damages: Floats) -> None:
    for damage in damages:
        if (infinite := np.isinf(damage).any(axis=1)).any():
            start = stamp(windows[infinite.argmax()] * WINDOW_NS)
            raise InputError(
                f"{leader}, {start}: a cycle's mean stress reaches "
                "fatigue.mean_stress.strength_mpa. Check the unit, and that the signal is zeroed."
            )
