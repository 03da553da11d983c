"""Whether a changed file holds the readings that it held before, at other times."""

from collections.abc import Sequence

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.stages.ingest.intervals import within, without
from fleetlife.stages.ingest.overlay import Overlay, stored_piece
from fleetlife.stages.ingest.tasks import IngestPlan
from fleetlife.store.index import Interval
from fleetlife.store.spans import Span

Version = tuple[Sequence[Span], Interval]
_COMPARED_READINGS, _LEAST_VALUES = 2000, 5


def spans_touching(spans: Sequence[Span], times: Interval) -> list[Span]:
    found = (span for span in spans if within([times], *span.edges_ns))
    return sorted(found, key=lambda span: span.first_window)


def begin_alike(plan: IngestPlan, pair: tuple[Version, Version]) -> bool:
    """Whether every channel begins with the same readings in both, and some channel moves."""
    moves = False
    for channel in plan.leader.channels:
        old, new = (_first_readings(plan, channel, *version) for version in pair)
        # Stamps that move by part of a sample may gain or lose one at either end.
        inner = old[1 : max(min(len(old), len(new)) - 1, 1)]
        if not any(np.array_equal(inner, new[i : i + len(inner)]) for i in range(3)):
            return False
        moves |= len(np.unique(inner)) >= _LEAST_VALUES
    return moves


def _first_readings(
    plan: IngestPlan, channel: str, spans: Sequence[Span], times: Interval
) -> Floats:
    found = np.empty(0)
    for span in spans:
        overlay = Overlay([channel], span.first_window, span.stop_window, span.samples_per_window)
        overlay.lay(stored_piece(plan.folder, span, [channel]))
        overlay.clear(without([span.edges_ns], [times]))
        readings = overlay.readings[channel]
        found = np.append(found, readings[~np.isnan(readings)][: _COMPARED_READINGS - len(found)])
        if len(found) == _COMPARED_READINGS:
            break
    return found
