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
from fleetlife.settings.sources import TurbineNames
from fleetlife.stages.ingest.clock import first_slot_from
from fleetlife.stages.ingest.logger_file import OtherChannelsError, Piece, ReadLog, file_pieces
from fleetlife.stages.ingest.overlay import Overlay, stored_piece, write_unbroken
from fleetlife.store.index import Interval, span_from
from fleetlife.store.manifest import leader_folder
from fleetlife.store.objects import load_record, save_record
from fleetlife.store.spans import Span

_MOST_BUFFERED_VALUES = 16_000_000
_MOST_NOTES = 5


@dataclass(frozen=True)
class IngestPlan:
    """What an ingest task needs: a leader's settings, where its files are, and its archive."""

    store_url: str
    job_folder: str
    name: str
    leader: Leader
    span_windows: int
    names: TurbineNames

    @property
    def folder(self) -> str:
        return leader_folder(self.store_url, "strain", self.name)


@dataclass(frozen=True)
class BatchResult:
    """A batch's rows for the table of files, its layers in order, and where its files disagree.

    `declared` are the channels whose unit some file gives.
    """

    files: list[tuple[Any, ...]]
    layers: list[Span]
    conflicts: list[Interval]
    declared: tuple[str, ...] = ()


def read_batch(plan: IngestPlan, files: Sequence[FileInfo]) -> BatchResult:
    """Read files in order. The result is recorded, so a rerun does not read them again."""
    key = digest(plan.leader, plan.names, plan.span_windows, list(map(astuple, files)))
    url = f"{leader_folder(plan.store_url, 'pending', plan.name)}/{key}.json"
    if (saved := load_record(url)) is None:
        faults: dict[FileInfo, str] = {}
        failed_once: set[FileInfo] = set()
        while saved is None:
            saved = _read_files(plan, files, faults, failed_once)
        save_record(url, saved)
    rows, layers, conflicts, declared = saved
    return BatchResult(
        [tuple(row) for row in rows],
        list(map(span_from, layers)),
        [(start, stop) for start, stop in conflicts],
        tuple(declared),
    )


def _read_files(
    plan: IngestPlan, files: Sequence[FileInfo], faults: dict[FileInfo, str], failed: set[FileInfo]
) -> list[Any] | None:
    """None if a file failed part way, so that the batch must start again.

    Such a file is set aside only when it fails twice: a fault in storage can look like its own.
    """
    layers = _Layers(plan)
    rows = []
    declared: set[str] = set()
    for file in files:
        name = relative(plan.job_folder, file.url)
        read_log = ReadLog()
        extent: list[int] = []
        pieces = (
            () if file in faults else file_pieces(file.url, name, plan.leader, read_log, plan.names)
        )
        try:
            for piece in pieces:
                extent = [min([piece.start_ns, *extent]), max([piece.stop_ns, *extent])]
                layers.add(piece)
        except SettingError:
            raise
        except OtherChannelsError:
            pass
        except InputError as error:
            partly_read = bool(extent) or _start_is_readable(plan, file)
            if file in failed or not partly_read:
                faults[file] = str(error)
            if partly_read:
                failed.add(file)
                return None
        if extent:
            read_log.note_absent(name, plan.leader)
            declared |= read_log.declared
        notes = list(dict.fromkeys([*read_log.faults, *read_log.notes]))[:_MOST_NOTES]
        fault = faults.get(file) or "".join(read_log.faults[:1])
        rows.append([name, file.size, file.version, *(extent or [0, 0]), "\n".join(notes), fault])
    layers.flush()
    return [rows, [astuple(span) for span in layers.written], layers.conflicts, sorted(declared)]


def _start_is_readable(plan: IngestPlan, file: FileInfo) -> bool:
    try:
        with closing(file_pieces(file.url, file.url, plan.leader, ReadLog(), plan.names)) as pieces:
            return next(pieces, None) is not None
    except InputError:
        return False


class _Layers:
    """Gathers pieces by span, and writes a span out when it is full or its memory is needed."""

    def __init__(self, plan: IngestPlan) -> None:
        self.plan, self.channels = plan, plan.leader.channels
        self.open: dict[int, list[Piece]] = {}
        self.values = 0
        self.written: list[Span] = []
        self.conflicts: list[Interval] = []

    def add(self, piece: Piece) -> None:
        slots = self.plan.span_windows * piece.samples_per_window
        last = (piece.first_slot + len(piece) - 1) // slots
        for number in range(piece.first_slot // slots, last + 1):
            part = piece.between(number * slots, (number + 1) * slots)
            if number not in self.open and self.open and self._is_full(next(reversed(self.open))):
                self._write(next(reversed(self.open)))
            self.open[number] = self.open.pop(number, [])  # Most recently used last.
            self.open[number].append(part)
            self.values += len(part) * len(part.readings)
            while self.values > _MOST_BUFFERED_VALUES and self.open:
                self._write(next(iter(self.open)))

    def flush(self) -> None:
        for number in list(self.open):
            self._write(number)

    def _is_full(self, number: int) -> bool:
        windows = sum(len(p) * len(p.readings) / p.samples_per_window for p in self.open[number])
        return windows > self.plan.span_windows * len(self.channels) - 1e-9

    def _write(self, number: int) -> None:
        pieces = self.open.pop(number)
        self.values -= sum(len(piece) * len(piece.readings) for piece in pieces)
        if span := write_unbroken(self.plan.folder, self.channels, pieces):
            self.written.append(span)
            return
        overlay = Overlay.around(self.channels, pieces)
        while pieces:
            overlay.lay(pieces.pop(0))
        self.conflicts += overlay.conflicts
        if span := overlay.write(self.plan.folder):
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


def merge_span(plan: IngestPlan, merge: Merge) -> tuple[Span | None, list[Interval]]:
    """The merged span, and where its sources disagreed."""
    channels = plan.leader.channels
    spans = [*filter(None, [merge.base]), *merge.layers, *merge.repairs]
    first, stop = min(s.first_window for s in spans), max(s.stop_window for s in spans)
    overlay = Overlay(channels, first, stop, max(s.samples_per_window for s in spans))
    if merge.base:
        overlay.lay(stored_piece(plan.folder, merge.base, channels))
        overlay.clear([*merge.outdated, *merge.contested])
    for layer in merge.layers:
        overlay.lay(stored_piece(plan.folder, layer, channels))
    overlay.clear(merge.contested)
    for layer in merge.repairs:
        piece = stored_piece(plan.folder, layer, channels)
        for interval in merge.contested:
            slots = (first_slot_from(time_ns, piece.samples_per_window) for time_ns in interval)
            if len(part := piece.between(*slots)):
                overlay.lay(part)
    return overlay.write(plan.folder), overlay.conflicts
