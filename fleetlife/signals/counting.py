"""Rainflow counts and statistics of each window of a leader's conditioned stress."""

from functools import reduce
from math import isnan
from operator import or_

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays
from fleetlife.kernels import screening
from fleetlife.kernels.bending import close_gaps, fit_bending, moments
from fleetlife.kernels.histogram import BINS
from fleetlife.kernels.jit import Array
from fleetlife.kernels.miner import room_for_ranges
from fleetlife.kernels.rainflow import aligned, workspace
from fleetlife.kernels.tally import MEAN, POWER_SUMS, RESIDUE_LENGTH, STD, tally_window
from fleetlife.signals.conditioning import Window
from fleetlife.signals.flags import Flag
from fleetlife.signals.gauge_choice import choose_gauges, without_odd_gauge
from fleetlife.signals.setup import Setup

# A ready-made signal is counted as bending to the north.
_AS_IT_IS = np.array([[1.0], [0.0]])
_NORTH = np.array([[1.0, 0.0]])
SIGNAL_ARRAYS = ("rows", "coverage", "flags", "extent")
CHANNEL_ARRAYS = (
    *("channel_mean", "channel_std", "channel_logged", "channel_masked", "channel_flags"),
    *("gauge_set", "misfit"),
)


class WindowCounts:
    """The counts of consecutive windows, filled in by `count`. Each array's first axis is time.

    `rows` has the entries of kernels.tally for each signal, `extent` its first and last sample as
    shares of the window, and `gauge_set` a bit for each gauge in the fit.
    """

    def __init__(self, setup: Setup, samples: int, yaw_deg: NDArray[np.float32]) -> None:
        self.counting = setup.counting()
        self.bearings_deg = setup.gauge_bearings_deg
        self.screening = setup.screening.enabled
        self.directions = setup.directions(yaw_deg)
        self.bending = aligned(2 * samples, np.float32).reshape(2, samples)
        ranges, residues = (
            room_for_ranges(samples),
            np.empty(samples * len(setup.signals), np.float32),
        )
        self.room = residues, *workspace(samples, np.float32), ranges, ranges.view(np.int64)
        self.residues = [np.empty(0, np.float32)]
        by_signal = (len(yaw_deg), len(setup.signals))
        by_channel = (len(yaw_deg), len(setup.channels))
        # A window has fewer half cycles than samples. It is binned apart, where that is in cache.
        self.histograms = np.zeros((*by_signal, BINS), np.uint16 if samples <= 2**16 else np.uint32)
        self.bins = np.zeros((len(setup.signals), BINS), np.uint32)
        self.rows = np.full((*by_signal, POWER_SUMS + len(setup.fatigue.del_slopes)), np.nan)
        self.rows[..., RESIDUE_LENGTH] = 0
        self.moments = np.full((*by_signal, 5), np.nan)
        self.coverage = np.zeros(by_signal, np.float32)
        self.flags = np.zeros(by_signal, np.uint16)
        self.extent = np.zeros((*by_signal, 2), np.float32)
        self.channel_mean, self.channel_std = np.empty((2, *by_channel), np.float32)
        self.channel_logged, self.channel_masked = np.empty((2, *by_channel), np.int32)
        self.channel_flags = np.empty(by_channel, np.uint16)
        self.gauge_set = np.zeros(len(yaw_deg), np.int64)
        self.misfit = np.full(len(yaw_deg), np.nan, np.float32)

    def count(self, w: int, window: Window) -> None:
        gauges, signal = len(self.bearings_deg), self.directions.shape[1]
        if signal:
            self._count_gauges(w, window, slice(0, signal))
        for c in range(gauges, len(window.found)):
            signals = slice(signal + c - gauges, signal + c - gauges + 1)
            self.flags[w, signals] = _signal_flags(window, [c])
            if window.found[c]:
                self._count(w, window, np.array([c]), _AS_IT_IS, _NORTH, signals)
        self.histograms[w] = self.bins
        self.bins.fill(0)
        self.channel_mean[w] = window.survey[:, screening.MEAN]
        self.channel_std[w] = window.survey[:, screening.STD]
        self.channel_logged[w], self.channel_flags[w] = window.logged, window.flags
        self.channel_masked[w] = self.channel_logged[w] - window.found

    def arrays(self) -> Arrays:
        """All but the histograms, of which `spectrum` is the sum."""
        along = np.broadcast_to(_NORTH, (*self.coverage.shape, 2)).copy()
        along[:, : self.directions.shape[1]] = self.directions
        (cos, sin), (mean_n, mean_e, var_n, var_e, cov) = along.T, self.moments.T
        variance = cos * cos * var_n + sin * sin * var_e + 2 * cos * sin * cov
        self.rows[..., MEAN] = (cos * mean_n + sin * mean_e).T
        self.rows[..., STD] = np.sqrt(np.maximum(variance, 0)).T
        return {name: getattr(self, name) for name in (*SIGNAL_ARRAYS, *CHANNEL_ARRAYS)} | {
            "residues": np.concatenate(self.residues),
            "spectrum": self.histograms.sum(axis=0, dtype=np.uint32).astype(np.int64),
        }

    def _count_gauges(self, w: int, window: Window, signals: slice) -> None:
        gauges = len(self.bearings_deg)
        fit = choose_gauges(self.bearings_deg, window.found[:gauges], window.flags[:gauges])
        if fit and self.screening:
            fit, self.misfit[w], suspects = without_odd_gauge(
                self.bearings_deg, fit, window.stress, window.survey
            )
            for gauge in suspects:
                window.flags[gauge] |= Flag.DISAGREES.value
        used = fit.rows.tolist() if fit else []
        flags = _signal_flags(window, used)
        if len(used) < gauges:
            flags |= reduce(or_, window.flags[:gauges], Flag.GAUGE_DROPPED.value if used else 0)
        self.flags[w, signals] = flags
        if fit:
            self.gauge_set[w] = fit.bits
            self._count(w, window, fit.rows, fit.weights, self.directions[w], signals)
        if isnan(self.directions[w, 0, 0]):
            self.coverage[w, :2] = 0
            self.flags[w, :2] |= Flag.NO_YAW.value

    def _count(
        self, w: int, window: Window, rows: Array, weights: Array, directions: Array, signals: slice
    ) -> None:
        size = self.bending.shape[1]
        fit_bending(window.stress, rows, weights, self.bending)
        samples, first, last = size, 0, size - 1
        if any(window.found[row] < size for row in rows.tolist()):
            samples, first, last = close_gaps(self.bending)
            self.flags[w, signals] |= Flag.GAP.value
        if samples:
            self.coverage[w, signals] = samples / size
            self.extent[w, signals] = first / size, (last + 1) / size
            results = self.rows[w, signals], self.bins[signals]
            given = self.bending, samples, directions, self.counting
            kept = tally_window(*given, *results, *self.room)
            self.residues.append(self.room[0][:kept].copy())
            self.moments[w, signals] = moments(self.bending[0, :samples], self.bending[1, :samples])


def _signal_flags(window: Window, used: list[int]) -> int:
    flags = 0 if any(window.found[c] for c in used) else Flag.GAP.value
    for c in used:
        flags |= window.flags[c]
    return flags | Flag.CLIPPED.value if flags & Flag.SATURATED.value else flags
