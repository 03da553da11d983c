"""The joining task: load a leader's stored counts, and store its whole 10-minute record."""

from collections.abc import Sequence

import numpy as np

from fleetlife.arrays import Arrays
from fleetlife.errors import InputError
from fleetlife.signals.counting import COUNT_ARRAYS
from fleetlife.signals.equivalent_loads import del_record
from fleetlife.signals.joining import join_counts, stack_counts
from fleetlife.signals.setup import Setup
from fleetlife.stages.damage.counting import SpanInputs
from fleetlife.stages.damage.folders import LeaderFolders, read_part
from fleetlife.store.histograms import read_histograms
from fleetlife.store.objects import load_arrays, save_arrays
from fleetlife.store.spans import Span, span_windows


def join_spans(
    url: str,
    folders: LeaderFolders,
    setup: Setup,
    span_inputs: Sequence[SpanInputs],
    *,
    binned: bool = False,
) -> None:
    """`binned` takes the damage from the histograms, for spans counted under another curve."""
    if setup.has_dels:
        save_arrays(url, _from_dels(folders, setup, [work.span for work in span_inputs]))
        return
    urls = [f"{folders.folder('tallies')}/{work.name}.npz" for work in span_inputs]

    def residues(work: SpanInputs, url: str) -> tuple[int, Arrays]:
        stored = load_arrays(url, ("residues", "spectrum", "histogram_digest"))
        if binned:
            group = f"{folders.folder('histograms')}/{work.name}"
            stored["half_cycles"] = read_histograms(group, str(stored["histogram_digest"]))
        return work.span.windows, stored

    windows = span_windows([work.span for work in span_inputs])
    record = stack_counts((load_arrays(own, COUNT_ARRAYS) for own in urls), windows, setup)
    record["yaw"] = np.concatenate([work.yaw_deg for work in span_inputs])
    save_arrays(url, join_counts(folders.leader, setup, record, map(residues, span_inputs, urls)))


def _from_dels(folders: LeaderFolders, setup: Setup, spans: Sequence[Span]) -> Arrays:
    """DELs need no counting, and decades of them fit in one task."""
    if (rows := max(span.samples_per_window for span in spans)) > 1:
        raise InputError(
            f"{folders.leader}: its files have {rows:,} rows in 10 minutes, but equivalent_load "
            "is for one DEL in each 10 minutes. If these are samples, take that key out."
        )
    strain = folders.folder("strain")
    readings = {
        column: np.concatenate([read_part(strain, s, column).readings()[:, 0] for s in spans])
        for signal in setup.direct.values()
        for column in signal.columns
    }
    return del_record(folders.leader, setup, span_windows(spans) - setup.stamped_at_end, readings)
