"""The two tasks of ingest: read a batch of files into layers, and merge the layers of a span.

A layer is a stored span. Where one batch alone fills a span, its layer is the span, and every
file is parsed and written just once.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import astuple, dataclass
from typing import Any

from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.locations import FileInfo, relative
from fleetlife.readers.table import SettingError
from fleetlife.settings.leaders import Leader
from fleetlife.stages.ingest.overlay import Overlay, stored_piece
from fleetlife.stages.ingest.rates import first_slot_from
from fleetlife.stages.ingest.records import Piece, Remarks, file_pieces
from fleetlife.store.manifest import Interval, leader_folder
from fleetlife.store.objects import load_record, save_record
from fleetlife.store.spans import Span

_MOST_HELD_VALUES = 16_000_000
_MOST_REMARKS = 5


@dataclass(frozen=True)
class Target:
    """Where a leader's files are and where they go."""

    store_url: str
    job_folder: str
    name: str
    leader: Leader
    span_windows: int

    @property
    def folder(self) -> str:
        return leader_folder(self.store_url, "strain", self.name)


@dataclass(frozen=True)
class BatchResult:
    """Rows for the table of files, the layers in the order to lay them, and disagreements."""

    files: list[tuple[Any, ...]]
    layers: list[Span]
    conflicts: list[Interval]


class _SetAsideError(Exception):
    def __init__(self, file: FileInfo, fault: str) -> None:
        self.file, self.fault = file, fault


def read_batch(target: Target, files: Sequence[FileInfo]) -> BatchResult:
    """Read files in order. The result is recorded, so a rerun does not read them again."""
    key = digest(target.leader, target.span_windows, list(map(astuple, files)))
    url = f"{leader_folder(target.store_url, 'pending', target.name)}/{key}.json"
    if (saved := load_record(url)) is None:
        saved = _read_sound_files(target, files)
        save_record(url, saved)
    rows, layers, conflicts = saved
    return BatchResult(
        [tuple(row) for row in rows],
        [Span(first, n, samples, tuple(digests)) for first, n, samples, digests in layers],
        [(start, stop) for start, stop in conflicts],
    )


def _read_sound_files(target: Target, files: Sequence[FileInfo]) -> list[Any]:
    faults: dict[FileInfo, str] = {}
    doubted = set()
    while True:
        try:
            return _read_files(target, files, faults)
        except _SetAsideError as error:
            # Part of the file is already laid, so the batch starts again without it.
            # But first once more with it: a fault in storage can pass for one in the file.
            if error.file in doubted:
                faults[error.file] = error.fault
            doubted.add(error.file)


def _read_files(
    target: Target, files: Sequence[FileInfo], faults: dict[FileInfo, str]
) -> list[Any]:
    layers = _Layers(target)
    rows = []
    for file in files:
        name = relative(target.job_folder, file.url)
        remarks = Remarks()
        extent: list[int] = []
        pieces = () if file in faults else file_pieces(file.url, name, target.leader, remarks)
        try:
            for piece in pieces:
                extent = [min([piece.start_ns, *extent]), max([piece.stop_ns, *extent])]
                layers.add(piece)
        except SettingError:
            raise
        except InputError as error:
            if extent or _begins_soundly(target, file):
                raise _SetAsideError(file, str(error)) from None
            faults[file] = str(error)
        if absent := extent and set(target.leader.channels) - remarks.channels:
            remarks.notes.append(f"{name}: has no column {', '.join(sorted(absent))}.")
        notes = list(dict.fromkeys([*remarks.faults, *remarks.notes]))[:_MOST_REMARKS]
        fault = faults.get(file) or "".join(remarks.faults[:1])
        rows.append([name, file.size, file.version, *(extent or [0, 0]), "\n".join(notes), fault])
    layers.flush()
    return [rows, [astuple(span) for span in layers.written], layers.conflicts]


def _begins_soundly(target: Target, file: FileInfo) -> bool:
    try:
        with closing(file_pieces(file.url, file.url, target.leader, Remarks())) as pieces:
            return next(pieces, None) is not None
    except InputError:
        return False


class _Layers:
    """Gathers pieces by span, and writes a span out when memory is needed for others."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.open: dict[int, list[Piece]] = {}
        self.values = 0
        self.written: list[Span] = []
        self.conflicts: list[Interval] = []

    def add(self, piece: Piece) -> None:
        slots = self.target.span_windows * piece.samples_per_window
        last = (piece.first_slot + len(piece) - 1) // slots
        for number in range(piece.first_slot // slots, last + 1):
            part = piece.between(number * slots, (number + 1) * slots)
            self.open[number] = self.open.pop(number, [])  # Most recently used last.
            self.open[number].append(part)
            self.values += len(part) * len(part.readings)
            while self.values > _MOST_HELD_VALUES and self.open:
                self._write(next(iter(self.open)))

    def flush(self) -> None:
        for number in list(self.open):
            self._write(number)

    def _write(self, number: int) -> None:
        pieces = self.open.pop(number)
        overlay = Overlay.around(self.target.leader.channels, pieces)
        while pieces:
            self.values -= len(pieces[0]) * len(pieces[0].readings)
            overlay.lay(pieces.pop(0))
        self.conflicts += overlay.conflicts
        if span := overlay.write(self.target.folder):
            self.written.append(span)


@dataclass(frozen=True)
class Merge:
    """How to make one span.

    Start from `base` without the `outdated` times, and lay the `layers`. Within the `contested`
    times, where old and new files overlap, lay `repairs`: all those files read again in order.
    """

    base: Span | None
    outdated: Sequence[Interval]
    layers: Sequence[Span]
    contested: Sequence[Interval]
    repairs: Sequence[Span]


def merge_span(target: Target, merge: Merge) -> tuple[Span | None, list[Interval]]:
    """The merged span, and where its sources disagreed."""
    channels = target.leader.channels
    spans = [*filter(None, [merge.base]), *merge.layers, *merge.repairs]
    first, stop = min(s.first_window for s in spans), max(s.stop_window for s in spans)
    overlay = Overlay(channels, first, stop, max(s.samples_per_window for s in spans))
    if merge.base:
        overlay.lay(stored_piece(target.folder, merge.base, channels))
        overlay.clear([*merge.outdated, *merge.contested])
    for layer in merge.layers:
        overlay.lay(stored_piece(target.folder, layer, channels))
    overlay.clear(merge.contested)
    for layer in merge.repairs:
        piece = stored_piece(target.folder, layer, channels)
        for interval in merge.contested:
            slots = (first_slot_from(time_ns, piece.samples_per_window) for time_ns in interval)
            if len(part := piece.between(*slots)):
                overlay.lay(part)
    return overlay.write(target.folder), overlay.conflicts
