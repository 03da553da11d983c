"""Combining overlapping readings within one span, and finding where they disagree."""

from collections.abc import Sequence
from itertools import pairwise
from math import ceil

import numpy as np

from fleetlife.signals.corrections import sample_and_hold
from fleetlife.stages.ingest.clock import first_slot_from, slot_time_ns
from fleetlife.stages.ingest.logger_file import Piece
from fleetlife.store.index import Interval
from fleetlife.store.spans import Span, read_channels, write_span

# A drifting clock makes neighbouring files share a sample or two; that is no disagreement.
_SEAM_SAMPLES = 2


class Overlay:
    """Whole windows on the finest grid of the pieces laid on them. What is laid last wins."""

    def __init__(self, channels: Sequence[str], first: int, stop: int, samples: int) -> None:
        self.first_window, self.samples = first, samples
        self.readings = {name: np.full((stop - first) * samples, np.nan) for name in channels}
        self.conflicts: list[Interval] = []
        self._laid_to = 0

    @classmethod
    def around(cls, channels: Sequence[str], pieces: Sequence[Piece]) -> "Overlay":
        first = min(p.first_slot // p.samples_per_window for p in pieces)
        stop = max(ceil((p.first_slot + len(p)) / p.samples_per_window) for p in pieces)
        return cls(channels, first, stop, max(p.samples_per_window for p in pieces))

    def lay(self, piece: Piece) -> None:
        piece = _on_grid(piece, self.samples)
        first = piece.first_slot - self.first_window * self.samples
        for channel, values in piece.readings.items():
            under = self.readings[channel][first : first + len(values)]
            if first >= self._laid_to:
                under[:] = values
                continue
            known = ~np.isnan(values)
            shared = np.flatnonzero(known & ~np.isnan(under))
            # Copies in text and in float32 agree only to about seven digits.
            differ = shared[~np.isclose(under[shared], values[shared], rtol=1e-6, atol=0)]
            if len(differ) and len(shared) > _SEAM_SAMPLES:
                slots = piece.first_slot + differ[0], piece.first_slot + differ[-1] + 1
                start_ns, stop_ns = (slot_time_ns(slot, self.samples) for slot in slots)
                self.conflicts.append((start_ns, stop_ns))
            np.copyto(under, values, where=known)
        self._laid_to = max(self._laid_to, first + len(piece))

    def clear(self, intervals: Sequence[Interval]) -> None:
        for interval in intervals:
            first, stop = (
                max(first_slot_from(time_ns, self.samples) - self.first_window * self.samples, 0)
                for time_ns in interval
            )
            for values in self.readings.values():
                values[first:stop] = np.nan

    def write(self, folder: str) -> Span | None:
        """Store the windows from the first with a reading to the last, if there are any."""
        windows = {name: v.reshape(-1, self.samples) for name, v in self.readings.items()}
        count = len(next(iter(windows.values())))

        def filled(window: int) -> bool:
            return any(not np.isnan(values[window]).all() for values in windows.values())

        if (first := next(filter(filled, range(count)), None)) is None:
            return None
        stop = next(filter(filled, reversed(range(count)))) + 1
        kept = {name: [values[first:stop].reshape(-1)] for name, values in windows.items()}
        return write_span(folder, self.first_window + first, self.samples, kept)


def write_unbroken(folder: str, channels: Sequence[str], pieces: Sequence[Piece]) -> Span | None:
    """Store pieces without an overlay's copy, if they make whole windows one after another."""
    samples, first, last = pieces[0].samples_per_window, pieces[0], pieces[-1]
    if (
        any(p.samples_per_window != samples or len(p.readings) < len(channels) for p in pieces)
        or any(a.first_slot + len(a) != b.first_slot for a, b in pairwise(pieces))
        or first.first_slot % samples
        or (last.first_slot + len(last)) % samples
        or all(np.isnan(values[:1]).all() for values in first.readings.values())
        or all(np.isnan(values[-1:]).all() for values in last.readings.values())
    ):
        return None
    readings = {name: [piece.readings[name] for piece in pieces] for name in channels}
    return write_span(folder, first.first_slot // samples, samples, readings)


def stored_piece(folder: str, span: Span, channels: Sequence[str]) -> Piece:
    stored = zip(channels, read_channels(folder, span, channels), strict=True)
    readings = {name: own.readings().reshape(-1) for name, own in stored}
    return Piece(span.samples_per_window, span.first_window * span.samples_per_window, readings)


def _on_grid(piece: Piece, samples: int) -> Piece:
    own = piece.samples_per_window
    if own == samples:
        return piece
    before, after = piece.first_slot % own, -(piece.first_slot + len(piece)) % own
    padded = {
        n: np.pad(v, (before, after), constant_values=np.nan) for n, v in piece.readings.items()
    }
    readings = {name: sample_and_hold(v.reshape(-1, own), samples) for name, v in padded.items()}
    first_slot = piece.first_slot // own * samples
    return Piece(samples, first_slot, {name: v.reshape(-1) for name, v in readings.items()})
