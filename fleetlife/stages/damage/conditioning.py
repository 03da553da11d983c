"""Reading a leader's archive as conditioned stress."""

from collections.abc import Iterator, Sequence
from functools import partial

from fleetlife.locations import at_once
from fleetlife.signals.conditioning import Calibration, Window, corrected_windows, screened_windows
from fleetlife.signals.setup import Setup
from fleetlife.stages.damage.folders import LeaderFolders, read_part
from fleetlife.store.spans import Span


def conditioned_windows(
    folders: LeaderFolders,
    setup: Setup,
    spans: Sequence[Span],
    wanted: range,
    calibration: Calibration | None = None,
) -> Iterator[Window]:
    """The wanted windows that the spans hold, in order. One may reuse the arrays of the last.

    Moving means look one window to each side, so `spans` must reach that far where there is data.
    """
    if not (setup.looks_around or calibration):
        return _screened(folders, setup, spans, wanted)
    windows = _screened(folders, setup, spans, range(wanted.start - 1, wanted.stop + 1))
    return corrected_windows(setup, windows, wanted, calibration)


def _screened(
    folders: LeaderFolders, setup: Setup, spans: Sequence[Span], wanted: range
) -> Iterator[Window]:
    names = (*setup.channels, *setup.companions)
    for span in spans:
        if own := range(max(span.first_window, wanted.start), min(span.stop_window, wanted.stop)):
            strain = folders.folder("strain")
            stored = at_once(strain, (partial(read_part, strain, span, name) for name in names))
            readings = [channel.values[own.start - span.first_window :] for channel in stored]
            yield from screened_windows(setup, readings, [10.0**-c.decimals for c in stored], own)
