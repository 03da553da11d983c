"""The joining task: load a leader's stored counts, and store its whole 10-minute record."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from fleetlife.arrays import Arrays
from fleetlife.errors import InputError
from fleetlife.signals.counting import COUNT_ARRAYS
from fleetlife.signals.equivalent_loads import del_record
from fleetlife.signals.joining import join_counts, stack_counts
from fleetlife.signals.setup import Setup
from fleetlife.stages.damage.counting import SpanInputs
from fleetlife.stages.damage.folders import LeaderFolders, read_parts
from fleetlife.store.histograms import histogram_reader
from fleetlife.store.objects import save_arrays
from fleetlife.store.packs import load_each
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
    names = [work.name for work in span_inputs]
    tallies = partial(load_each, folders.folder("tallies"), [f"{name}.npz" for name in names])
    next_histograms = histogram_reader(folders.folder("histograms"), names)

    def residues(work: SpanInputs, stored: Arrays) -> tuple[int, Arrays]:
        if binned:
            stored["half_cycles"] = next_histograms(str(stored["histogram_digest"]))
        return work.span.windows, stored

    windows = span_windows([work.span for work in span_inputs])
    record = stack_counts(tallies(COUNT_ARRAYS), windows, setup)
    record["yaw"] = np.concatenate([work.yaw_deg for work in span_inputs])
    spans = map(residues, span_inputs, tallies(("residues", "spectrum", "histogram_digest")))
    save_arrays(url, join_counts(folders.leader, setup, record, spans))


def _from_dels(folders: LeaderFolders, setup: Setup, spans: Sequence[Span]) -> Arrays:
    """DELs need no counting, and decades of them fit in one task."""
    if (rows := max(span.samples_per_window for span in spans)) > 1:
        raise InputError(
            f"{folders.leader}: its files have {rows:,} rows in 10 minutes, but equivalent_load "
            "is for one DEL in each 10 minutes. If these are samples, take that key out."
        )
    strain = folders.folder("strain")
    readings = {
        column: np.concatenate([own.readings()[:, 0] for own in read_parts(strain, spans, column)])
        for signal in setup.direct.values()
        for column in signal.columns
    }
    return del_record(folders.leader, setup, span_windows(spans) - setup.stamped_at_end, readings)
