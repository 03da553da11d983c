"""The counting task: read spans of a leader's archive, count each window, store the counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fleetlife.signals.conditioning import Calibration
from fleetlife.signals.counting import WindowCounts
from fleetlife.signals.setup import Setup
from fleetlife.stages.damage.conditioning import conditioned_windows
from fleetlife.stages.damage.folders import LeaderFolders
from fleetlife.store.histograms import write_histograms
from fleetlife.store.objects import save_arrays
from fleetlife.store.spans import Span


@dataclass(frozen=True)
class SpanInputs:
    """One span's inputs to counting: its neighbours, yaw and calibration, and its counts' name."""

    span: Span
    near: tuple[Span, ...]
    yaw_deg: NDArray[np.float32]
    calibration: Calibration | None
    name: str


def count_spans(folders: LeaderFolders, setup: Setup, span_inputs: list[SpanInputs]) -> None:
    """The counts are written after the histograms, and so mark a span as done."""
    for work in span_inputs:
        first, stop = work.span.first_window, work.span.stop_window
        counts = WindowCounts(setup, work.span.samples_per_window, work.yaw_deg)
        wanted = range(first, stop)
        for window in conditioned_windows(folders, setup, work.near, wanted, work.calibration):
            counts.count(window.number - first, window)
        url = f"{folders.folder('histograms')}/{work.name}"
        checksum = write_histograms(url, first, setup.signals, counts.histograms)
        arrays = counts.arrays() | {"histogram_digest": np.array(checksum)}
        save_arrays(f"{folders.folder('tallies')}/{work.name}.npz", arrays)
