"""A leader's tallies joined in time order into its record of windows."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import InputError
from fleetlife.kernels import tally as entry
from fleetlife.kernels.histogram import BINS, CENTRES_MPA
from fleetlife.kernels.tally import join_residues
from fleetlife.stages.damage.setup import Setup, Site
from fleetlife.stages.damage.tally import TALLY_ARRAYS, SpanWork
from fleetlife.stages.damage.zeros import bridge_gauge_sets, mean_bending, zero_from_yaw
from fleetlife.store.histograms import read_histograms
from fleetlife.store.objects import load_arrays
from fleetlife.store.spans import span_windows
from fleetlife.windows import WINDOW_S, stamp, window_start

N_EQ = WINDOW_S  # One cycle a second.
_STATISTICS = {"mean": entry.MEAN, "std": entry.STD, "min": entry.MINIMUM, "max": entry.MAXIMUM}


def join_tallies(
    site: Site, setup: Setup, works: Sequence[SpanWork], *, binned: bool = False
) -> Arrays:
    """Every array of the record. Residues are streamed, so memory goes with windows alone.

    `binned` takes the damage from the histograms, for tallies counted under another curve.
    """
    urls = [f"{site.folder('tallies')}/{work.name}.npz" for work in works]
    windows = span_windows([work.span for work in works])
    record = _stacked(urls, len(windows), setup)
    record["windows"] = windows
    record["yaw"] = np.concatenate([work.yaw_deg for work in works])
    period = np.searchsorted(setup.change_windows, windows)
    shift, broken = _bending_shift(setup, record, period)

    counting, lengths = setup.counting(), record.pop("residue_length")
    afresh = _starts_afresh(setup, record, period, broken)
    carried = [np.empty(0) for _ in setup.signals]
    record["spectrum"] = np.zeros((len(setup.signals), BINS))
    first = 0
    for url, work in zip(urls, works, strict=True):
        own, first = slice(first, first + work.span.windows), first + work.span.windows
        stored = load_arrays(url, ("residues", "spectrum", "histogram_digest"))
        record["spectrum"] += stored["spectrum"] / 2
        shifts = np.zeros(lengths[own].shape)
        along = np.nan_to_num(setup.directions(work.yaw_deg))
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
            counts = read_histograms(
                f"{site.folder('histograms')}/{work.name}", str(stored["histogram_digest"])
            )
            endured = setup.fatigue.sn_curve.cycles_to_failure(
                CENTRES_MPA * setup.fatigue.stress_factor
            )
            record["damage"][own] = np.where(lengths[own] > 0, counts @ (0.5 / endured), np.nan)
            record["damage_continuous"][own] = record["damage"][own] - halves.T
        _require_finite(site, windows[own], record["damage"][own], added.T)
        record["damage_continuous"][own] += added.T
        for name in ("mean", "min", "max"):
            record[name][own] += shifts
    del record["extent"]
    return record


def _stacked(urls: Sequence[str], windows: int, setup: Setup) -> Arrays:
    record: Arrays = {}
    slopes = np.array(setup.fatigue.del_slopes)
    first = 0
    for url in urls:
        part = load_arrays(url, TALLY_ARRAYS)
        rows = part.pop("rows")
        part |= {name: rows[..., i].astype(np.float32) for name, i in _STATISTICS.items()}
        part["damage"] = rows[..., entry.DAMAGE]
        part["damage_continuous"] = rows[..., entry.CLOSED_DAMAGE]
        part["residue_length"] = rows[..., entry.RESIDUE_LENGTH].astype(np.int32)
        loads = (rows[..., entry.POWER_SUMS :] / N_EQ) ** (1 / slopes)
        part["equivalent_load"] = loads.astype(np.float32)
        for name, values in part.items():
            if name not in record:
                record[name] = np.empty((windows, *values.shape[1:]), values.dtype)
            record[name][first : first + len(values)] = values
        first += len(rows)
    return record


def _bending_shift(
    setup: Setup, record: Arrays, period: NDArray[np.int64]
) -> tuple[Floats, NDArray[np.bool_]]:
    """What to add to each window's bending, and where its zero is lost. Adds both to the record."""
    gauges = setup.gauge_bearings_deg, record["gauge_set"], record["channel_mean"]
    shift, broken = bridge_gauge_sets(*gauges)
    if setup.gauges and setup.gauges.drift == "pairs":  # A widowed gauge's zero moves too.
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
    """By window and signal: after a long gap, a sensor change or a lost zero."""
    afresh = np.zeros(record["coverage"].shape, bool)
    for s in range(len(setup.signals)):
        live = np.flatnonzero(record["coverage"][:, s] > 0)
        begin, end = (record["extent"][live, s].astype(float) + record["windows"][live, None]).T
        gap_minutes = (begin[1:] - end[:-1]) * WINDOW_S / 60
        stretch = period + np.cumsum(broken) * (s < len(setup.gauge_signals))
        long_gap = gap_minutes > setup.fatigue.longest_gap_minutes + 1e-3
        afresh[live[1:], s] = long_gap | (np.diff(stretch[live]) != 0)
    return afresh


def _require_finite(site: Site, windows: NDArray[np.int64], *damages: Floats) -> None:
    for damage in damages:
        if (infinite := np.isinf(damage).any(axis=1)).any():
            time_ns = int(window_start(windows[infinite.argmax()]).astype(np.int64))
            raise InputError(
                f"{site.leader}, {stamp(time_ns)}: a cycle's mean stress reaches "
                "fatigue.mean_stress.strength_mpa. Check the unit, and that the signal is zeroed."
            )
