"""The joining task: load a leader's stored counts, and store its 10-minute record.

A record is a head, with the arrays by channel, and a piece of the arrays by signal for every eight
weeks of windows. A piece is named after all that it and the pieces before it depend on, and holds
the cycles that are open at its end. So a night joins only the last piece again, or the last two
while the gauges' zero in the earlier one is still being revised.
"""

from collections.abc import Collection, Sequence
from dataclasses import fields
from functools import partial

import numpy as np

from fleetlife.arrays import Arrays
from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.locations import at_once, list_names
from fleetlife.signals.counting import CHANNEL_ARRAYS, SIGNAL_ARRAYS
from fleetlife.signals.equivalent_loads import del_record
from fleetlife.signals.joining import JOINING_ARRAYS, OpenCycles, join_span, with_zeros
from fleetlife.signals.setup import Setup
from fleetlife.stages.damage.counting import SpanInputs
from fleetlife.stages.damage.folders import LeaderFolders, read_parts
from fleetlife.store.histograms import histogram_reader
from fleetlife.store.measured import Piece
from fleetlife.store.objects import load_arrays, save_arrays
from fleetlife.store.packs import load_each
from fleetlife.store.spans import Span, span_windows
from fleetlife.windows import WINDOWS_PER_DAY

_PIECE_WINDOWS = 56 * WINDOWS_PER_DAY
_HEAD = "head-"
_OPEN_ARRAYS = tuple(own.name for own in fields(OpenCycles))


def head_name(setup: Setup, span_inputs: Sequence[SpanInputs]) -> str:
    return f"{_HEAD}{digest([work.name for work in span_inputs], setup)}.npz"


def join_record(
    folders: LeaderFolders, setup: Setup, span_inputs: Sequence[SpanInputs]
) -> tuple[Piece, ...]:
    """Store what is missing of a leader's record, and give its pieces. One of DELs has none."""
    folder, name = folders.folder("windows"), head_name(setup, span_inputs)
    stored, spans = set(list_names(folder)), [work.span for work in span_inputs]
    if setup.has_dels:
        if name not in stored:
            save_arrays(f"{folder}/{name}", from_dels(folders, setup, spans))
        return ()
    if name in stored:
        head = load_arrays(f"{folder}/{name}", JOINING_ARRAYS, version=name)
    else:
        earlier = min((own for own in stored if own.startswith(_HEAD)), default=None)
        head = with_zeros(setup, _channel_record(folders, span_inputs, earlier))
        save_arrays(f"{folder}/{name}", head)
    pieces, key, first = [], digest(setup), 0
    for own in _by_piece(span_inputs):
        rows = range(first, first := first + sum(work.span.windows for work in own))
        zeros = (head[name][rows.start : rows.stop] for name in ("shift", "breaks"))
        key = digest(key, [work.name for work in own], *zeros)
        pieces.append(Piece(f"{folder}/{key}.npz", rows))
    join_pieces(folders, setup, span_inputs, head, pieces, stored)
    return tuple(pieces)


def join_pieces(
    folders: LeaderFolders,
    setup: Setup,
    span_inputs: Sequence[SpanInputs],
    head: Arrays,
    pieces: Sequence[Piece],
    stored: Collection[str],
    *,
    binned: bool = False,
) -> None:
    """Make the pieces whose names are not among those `stored`.

    `binned` takes the damage from the histograms, for spans counted under another curve.
    """
    groups = _by_piece(span_inputs)
    missing = [k for k, piece in enumerate(pieces) if piece.name not in stored]
    names = [work.name for k in missing for work in groups[k]]
    arrays = (*SIGNAL_ARRAYS, "residues", "spectrum", "histogram_digest")
    tallies = load_each(folders.folder("tallies"), [f"{name}.npz" for name in names], arrays)
    next_histograms = histogram_reader(folders.folder("histograms"), names)
    cycles = OpenCycles.none(len(setup.signals))
    for k in missing:
        if k and k - 1 not in missing:
            before = pieces[k - 1].load(*_OPEN_ARRAYS)
            cycles = OpenCycles(**{name: own.copy() for name, own in before.items()})
        parts, first = [], pieces[k].rows.start
        for work in groups[k]:
            counts, rows = next(tallies), slice(first, first := first + work.span.windows)
            if binned:
                counts["half_cycles"] = next_histograms(str(counts["histogram_digest"]))
            record = {name: head[name][rows] for name in JOINING_ARRAYS}
            parts.append(join_span(folders.leader, setup, record, counts, cycles))
        save_arrays(pieces[k].url, _stacked(parts) | vars(cycles))


def _by_piece(span_inputs: Sequence[SpanInputs]) -> list[list[SpanInputs]]:
    """By the windows held, so that a record with long gaps takes no more requests to read."""
    groups: dict[int, list[SpanInputs]] = {}
    row = 0
    for work in span_inputs:
        groups.setdefault(row // _PIECE_WINDOWS, []).append(work)
        row += work.span.windows
    return list(groups.values())


def _stacked(parts: Sequence[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _channel_record(
    folders: LeaderFolders, span_inputs: Sequence[SpanInputs], earlier: str | None
) -> Arrays:
    """The whole record's arrays by channel. An `earlier` head spares reading the spans it has."""
    parts: dict[str, Arrays] = {}
    if earlier and "spans" in (old := load_arrays(f"{folders.folder('windows')}/{earlier}")):
        first = 0
        for span, size in zip(old["spans"].tolist(), old["span_sizes"].tolist(), strict=True):
            rows = slice(first, first := first + size)
            parts[span] = {name: old[name][rows] for name in CHANNEL_ARRAYS}
    names, tallies = [work.name for work in span_inputs], folders.folder("tallies")
    new = [name for name in names if name not in parts]
    reads = (partial(load_arrays, f"{tallies}/{name}.npz", CHANNEL_ARRAYS) for name in new)
    parts.update(zip(new, at_once(tallies, reads), strict=True))
    return _stacked([parts[name] for name in names]) | {
        "windows": span_windows([work.span for work in span_inputs]),
        "yaw": np.concatenate([work.yaw_deg for work in span_inputs]),
        "spans": np.array(names),
        "span_sizes": np.array([work.span.windows for work in span_inputs]),
    }


def from_dels(folders: LeaderFolders, setup: Setup, spans: Sequence[Span]) -> Arrays:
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
