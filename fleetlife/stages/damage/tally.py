"""The damage task: one span of all of a leader's channels, counted window by window."""

from dataclasses import dataclass, fields
from functools import reduce
from operator import or_
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.kernels import screening
from fleetlife.kernels.bending import close_gaps, fit_bending
from fleetlife.kernels.histogram import BINS
from fleetlife.kernels.tally import POWER_SUMS, RESIDUE_LENGTH, tally_window
from fleetlife.signals.flags import Flag
from fleetlife.signals.gauge_choice import Fit, choose_gauges, without_odd_gauge
from fleetlife.stages.damage.setup import Setup, Site
from fleetlife.stages.damage.stresses import Calibration, Window, conditioned_windows
from fleetlife.store.histograms import write_histograms
from fleetlife.store.objects import save_arrays
from fleetlife.store.spans import Span

# A ready-made signal is counted as bending to the north.
_AS_IT_IS = np.array([[1.0], [0.0]])
_NORTH = np.array([[1.0, 0.0]])


@dataclass(frozen=True)
class SpanWork:
    """A span with all that counting it needs, and the name to keep the results under."""

    span: Span
    near: tuple[Span, ...]
    yaw_deg: NDArray[np.float32]
    calibration: Calibration | None
    name: str


@dataclass(frozen=True)
class Tally:
    """What is kept of a span. The first axis of each array is the window."""

    rows: Floats  # By signal; the entries are those of kernels.tally.
    coverage: NDArray[np.float32]
    flags: NDArray[np.uint16]
    extent: NDArray[np.float32]  # By signal: first and last sample, as shares of the window.
    channel_mean: NDArray[np.float32]
    channel_std: NDArray[np.float32]
    channel_logged: NDArray[np.int32]
    channel_masked: NDArray[np.int32]
    channel_flags: NDArray[np.uint16]
    gauge_set: NDArray[np.int64]  # A bit for each gauge in the fit.
    misfit: NDArray[np.float32]


TALLY_ARRAYS = tuple(field.name for field in fields(Tally))


def tally_spans(site: Site, setup: Setup, works: list[SpanWork]) -> None:
    for work in works:
        _tally_span(site, setup, work)


def _tally_span(site: Site, setup: Setup, work: SpanWork) -> None:
    """Count a span and store the result. The tally is written last, and marks the span done."""
    span = work.span
    counter = _Counter(setup, span, work.yaw_deg)
    wanted = range(span.first_window, span.stop_window)
    for window in conditioned_windows(site, setup, work.near, wanted, work.calibration):
        counter.count(window.number - span.first_window, window)
    url = f"{site.folder('histograms')}/{work.name}"
    histogram_digest = write_histograms(url, span.first_window, setup.signals, counter.histograms)
    extras = {
        "residues": np.concatenate(counter.residues),
        "spectrum": counter.histograms.sum(axis=0, dtype=np.int64),
        "histogram_digest": np.array(histogram_digest),
    }
    save_arrays(f"{site.folder('tallies')}/{work.name}.npz", vars(counter.tally) | extras)


class _Counter:
    def __init__(self, setup: Setup, span: Span, yaw_deg: NDArray[np.float32]) -> None:
        self.counting = setup.counting()
        self.bearings_deg = setup.gauge_bearings_deg
        self.screening = setup.screening.enabled
        self.directions = setup.directions(yaw_deg)
        self.bending = np.empty((2, span.samples_per_window), np.float32)
        self.residues = [np.empty(0, np.float32)]
        by_signal = (span.windows, len(setup.signals))
        by_channel = (span.windows, len(setup.channels))
        self.histograms = np.zeros((*by_signal, BINS), np.uint32)
        self.tally = Tally(
            np.full((*by_signal, POWER_SUMS + len(setup.fatigue.del_slopes)), np.nan),
            np.zeros(by_signal, np.float32),
            np.zeros(by_signal, np.uint16),
            np.zeros((*by_signal, 2), np.float32),
            np.empty(by_channel, np.float32),
            np.empty(by_channel, np.float32),
            np.empty(by_channel, np.int32),
            np.empty(by_channel, np.int32),
            np.empty(by_channel, np.uint16),
            np.zeros(span.windows, np.int64),
            np.full(span.windows, np.nan, np.float32),
        )
        self.tally.rows[..., RESIDUE_LENGTH] = 0

    def count(self, w: int, window: Window) -> None:
        gauges, signal = len(self.bearings_deg), self.directions.shape[1]
        if signal:
            self._count_gauges(w, window, slice(0, signal))
        for c in range(gauges, len(window.found)):
            signals = slice(signal + c - gauges, signal + c - gauges + 1)
            self.tally.flags[w, signals] = _signal_flags(window, [c])
            if window.found[c]:
                self._count(w, window, np.array([c]), _AS_IT_IS, _NORTH, signals)
        tally = self.tally
        tally.channel_mean[w] = window.survey[:, screening.MEAN]
        tally.channel_std[w] = window.survey[:, screening.STD]
        tally.channel_logged[w], tally.channel_flags[w] = window.logged, window.flags
        tally.channel_masked[w] = tally.channel_logged[w] - window.found

    def _count_gauges(self, w: int, window: Window, signals: slice) -> None:
        gauges = len(self.bearings_deg)
        fit = choose_gauges(self.bearings_deg, window.found[:gauges], window.flags[:gauges])
        if fit and self.screening:
            fit = self._consistent(w, window, fit)
        used = fit.rows.tolist() if fit else []
        flags = _signal_flags(window, used)
        if len(used) < gauges:
            flags |= reduce(or_, window.flags[:gauges], Flag.GAUGE_DROPPED.value if used else 0)
        self.tally.flags[w, signals] = flags
        if fit:
            self.tally.gauge_set[w] = fit.bits
            self._count(w, window, fit.rows, fit.weights, self.directions[w], signals)
        if np.isnan(self.directions[w, 0, 0]):
            self.tally.coverage[w, :2] = 0
            self.tally.flags[w, :2] |= Flag.NO_YAW.value

    def _consistent(self, w: int, window: Window, fit: Fit) -> Fit:
        kept, self.tally.misfit[w], suspects = without_odd_gauge(
            self.bearings_deg, fit, window.stress, window.survey
        )
        for gauge in suspects:
            window.flags[gauge] |= Flag.DISAGREES.value
        return kept

    def _count(
        self,
        w: int,
        window: Window,
        rows: NDArray[Any],
        weights: NDArray[Any],
        directions: NDArray[Any],
        signals: slice,
    ) -> None:
        tally, size = self.tally, self.bending.shape[1]
        fit_bending(window.stress, rows, weights, self.bending)
        samples, first, last = size, 0, size - 1
        if any(window.found[row] < size for row in rows.tolist()):
            samples, first, last = close_gaps(self.bending)
            tally.flags[w, signals] |= Flag.GAP.value
        if samples:
            tally.coverage[w, signals] = samples / size
            tally.extent[w, signals] = first / size, (last + 1) / size
            results = tally.rows[w, signals], self.histograms[w, signals]
            self.residues.append(
                tally_window(self.bending, samples, directions, self.counting, *results)
            )


def _signal_flags(window: Window, used: list[int]) -> int:
    flags = 0 if any(window.found[c] for c in used) else Flag.GAP.value
    for c in used:
        flags |= window.flags[c]
    return flags | Flag.CLIPPED.value if flags & Flag.SATURATED.value else flags
