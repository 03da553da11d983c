"""The joining task: load a leader's stored counts, and store its whole 10-minute record."""

from collections.abc import Sequence

import numpy as np

from fleetlife.arrays import Arrays
from fleetlife.signals.counting import COUNT_ARRAYS
from fleetlife.signals.joining import N_EQ, join_counts, stack_counts
from fleetlife.signals.setup import Setup
from fleetlife.stages.damage.setup import Site
from fleetlife.stages.damage.tally import SpanWork
from fleetlife.store.histograms import read_histograms
from fleetlife.store.objects import load_arrays, save_arrays
from fleetlife.store.spans import span_windows

__all__ = ["N_EQ", "join_spans"]


def join_spans(
    url: str, site: Site, setup: Setup, works: Sequence[SpanWork], *, binned: bool = False
) -> None:
    """`binned` takes the damage from the histograms, for spans counted under another curve."""
    urls = [f"{site.folder('tallies')}/{work.name}.npz" for work in works]

    def residues(work: SpanWork, url: str) -> tuple[int, Arrays]:
        stored = load_arrays(url, ("residues", "spectrum", "histogram_digest"))
        if binned:
            group = f"{site.folder('histograms')}/{work.name}"
            stored["half_cycles"] = read_histograms(group, str(stored["histogram_digest"]))
        return work.span.windows, stored

    windows = span_windows([work.span for work in works])
    record = stack_counts((load_arrays(own, COUNT_ARRAYS) for own in urls), windows, setup)
    record["yaw"] = np.concatenate([work.yaw_deg for work in works])
    save_arrays(url, join_counts(site.leader, setup, record, map(residues, works, urls)))
