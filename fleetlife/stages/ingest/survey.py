"""Comparing a leader's files with the store, and estimating the work of reading the new ones."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, suggest
from fleetlife.hashing import digest
from fleetlife.locations import FileInfo, relative
from fleetlife.readers.listing import list_files
from fleetlife.readers.opening import open_tables
from fleetlife.readers.series import named_since
from fleetlife.readers.table import SettingError
from fleetlife.readers.time.stamps import DayOrderError
from fleetlife.settings.leaders import Leader
from fleetlife.settings.sources import Sources, TurbineNames
from fleetlife.stages.ingest.file_units import doubted_otherwise
from fleetlife.stages.ingest.kept import part_of, returning
from fleetlife.stages.ingest.logger_file import ReadLog, file_pieces
from fleetlife.stages.ingest.naming import job_patterns, named_but_gone, withdrawn_and_gone
from fleetlife.store.index import Index, file_table, has_name
from fleetlife.store.manifest import Store

_LARGEST_SAMPLE_BYTES = 300_000_000
_ASSUMED_BYTES_PER_READING = 6.0
# Rounded from docs/performance.md, for one core.
_ARCHIVE_BYTES_PER_READING = 2.5
_PARSE_BYTES_PER_S = 150e6
_READINGS_PER_S = 40e6
_SPAN_CHOICES = (1008, 288, 144, 72, 36, 18, 6, 3, 1)
_SPAN_VALUES = 11_000_000  # A day of six gauges at 20 Hz: about 90 MB as float64.
_MOST_PROBES = 40
_READING_KEYS = {
    *("timezone", "day_first", "decimal", "encoding", "missing_values"),
    *("time", "start", "time_in_name", "rate_hz"),
}


@dataclass(frozen=True)
class Survey:
    """What ingest has to do for a leader.

    `pending` files are new or changed. `withdrawn` files are no longer named by the job's
    `patterns`; `gone` files no longer exist, and their readings stay in the archive. `returning`
    are kept readings that the job names again.
    """

    index: Index
    pending: list[FileInfo]
    withdrawn: list[str]
    gone: list[str]
    returning: list[Index]
    patterns: tuple[str, ...]


def by_name(folder: str, files: Sequence[FileInfo]) -> dict[str, FileInfo]:
    """Each file under the name that the store knows it by."""
    return {relative(folder, file.url): file for file in files}


def survey_leader(sources: Sources, store: Store, name: str) -> Survey:
    """Compare a leader's files with the store, and try one if the leader is new to it."""
    leader = sources.leaders[name]
    settings = digest(
        leader.model_dump(mode="json", include=_READING_KEYS, exclude_unset=True), leader.channels
    )
    stored = store.index(name) if name in store.leaders else None
    key, patterns = f"leaders.{name}", job_patterns(sources.folder, leader.files)
    files = list_files(sources, leader.files, f"{key}.files", required=stored is None)
    if leader.start and len(files) > 1:
        raise InputError(
            f"{sources.job_url}: {key}.start places one file, but {len(files):,} match. "
            "Use time_in_name, so that each file's name gives its start."
        )
    if stored is None:
        return Survey(_new_index(sources, name, settings, files), files, [], [], [], patterns)
    listed = by_name(sources.folder, files)
    known = stored.files["name"].tolist()
    withdrawn, gone = withdrawn_and_gone(sources.folder, known, listed, patterns, stored.patterns)
    apart = [file for own in stored.kept for file in own.files["name"].tolist()]
    index, wanted = stored, named_but_gone(sources.folder, apart, listed, patterns)
    if stored.settings != settings:
        kept = (*stored.kept, *part_of(stored, stored.files))
        like = [own for own in kept if own.settings == settings]
        at_hand = set().union(*(_versions(own.files) for own in like))
        needed = stored.files[has_name(stored.files, gone) & (stored.files["stop_ns"] > 0)]
        if lost := sorted(file for file, *_ in _versions(needed) - at_hand):
            raise lost_on_rereading(sources, key, lost[0])
        if not (files or like):
            list_files(sources, leader.files, f"{key}.files", required=True)
        index = like[-1] if like else _new_index(sources, name, settings, files)
        index = replace(index, files=file_table(), spans=(), kept=kept)
        back = returning(index, wanted.union(gone), listed)
        withdrawn, gone = [], []
    else:
        back = returning(index, wanted, listed)
    gone += [file for part in back for file in part.files["name"].tolist() if file not in listed]
    emptied = withdrawn and not (files or named_but_gone(sources.folder, gone, (), patterns))
    if not (files or back) and (emptied or not index.spans):
        list_files(sources, leader.files, f"{key}.files", required=True)
    if any(leader.units.get(channel) != unit for channel, unit in index.units.items()):
        index = _in_other_units(sources, key, index, gone, listed)
    pending = _changed(index.files, listed, leader, sources.names_of(name))
    return Survey(index, pending, withdrawn, gone, back, patterns)


def _in_other_units(
    sources: Sources, key: str, index: Index, gone: list[str], listed: dict[str, FileInfo]
) -> Index:
    """The index with its files marked as unread, since they were put in the job's earlier unit."""
    files = index.files
    unread = set(files["name"][files["stop_ns"] == 0].tolist())
    if lost := sorted(set(gone) - unread):
        raise lost_on_rereading(sources, key, lost[0])
    versions = files["version"].mask(has_name(files, listed), "")
    return replace(index, files=files.assign(version=versions), units={})


def _new_index(sources: Sources, name: str, settings: str, files: Sequence[FileInfo]) -> Index:
    channels = sources.leaders[name].channels
    samples, day_first = _probe(sources, name, files)
    fits = (n for n in _SPAN_CHOICES if n * samples * len(channels) <= _SPAN_VALUES)
    return Index(channels, sources.span_windows or next(fits, 1), settings, day_first)


def lost_on_rereading(sources: Sources, key: str, gone: str) -> InputError:
    return InputError(
        f"{sources.job_url}: {key} now has other columns, units or reading settings, so its files "
        f"must be read again, but {gone} is gone and its readings would be lost. Bring the files "
        "back, undo the change, or name a new store."
    )


def _versions(files: pd.DataFrame) -> set[tuple[str, int, str]]:
    return set(zip(*(files[key].tolist() for key in ("name", "size", "version")), strict=True))


def _changed(
    known: pd.DataFrame, listed: dict[str, FileInfo], leader: Leader, names: TurbineNames
) -> list[FileInfo]:
    """The files that are new or changed, or of which a doubt has been settled by the job."""
    outdated = [
        bool(said) and (doubted_otherwise(said, leader) or named_since(said, names))
        for said in (known["notes"] + known["fault"]).tolist()
    ]
    seen = _versions(known[~np.array(outdated, bool)])
    return [file for name, file in listed.items() if (name, file.size, file.version) not in seen]


class FirstReadable:
    """Tries files until one can be read. A damaged file is skipped, but a wrong setting raises."""

    def __init__(self, place: str) -> None:
        self.failure = InputError(f"{place} matches no data file.")
        self._failed = False

    @contextmanager
    def attempt(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            # Another file's dates may settle their order; if none does, that is the thing to say.
            unsettled = isinstance(error, DayOrderError)
            if isinstance(error, SettingError) and not unsettled:
                raise
            if unsettled or not self._failed:
                self.failure, self._failed = error, True


def _probe(sources: Sources, name: str, files: Sequence[FileInfo]) -> tuple[int, bool | None]:
    """Read the start of files until the rate, the order of dates and every channel are seen."""
    leader = sources.leaders[name]
    read_log = ReadLog()
    samples = 0
    trials = FirstReadable(f"{sources.job_url}: leaders.{name}.files")
    sound = ""
    spread = files[:: len(files) // (_MOST_PROBES // 2) + 1]
    for file in dict.fromkeys([*files[:1], *files[-1:], *spread, *files[: _MOST_PROBES // 2]]):
        label = relative(sources.folder, file.url)
        pieces = file_pieces(file.url, label, leader, read_log, sources.names_of(name), brief=True)
        with trials.attempt(), closing(pieces):
            for piece in pieces:
                samples, sound = max(samples, piece.samples_per_window), sound or file.url
                more = read_log.long or label.endswith(".zip")
                if read_log.channels == set(leader.channels) or not more:
                    break
        if samples and read_log.channels == set(leader.channels):
            return samples, read_log.day_first
    if not samples:
        raise trials.failure
    missing = min(set(leader.channels) - read_log.channels)
    raise _no_column(sound, relative(sources.folder, sound), leader, missing)


def _no_column(url: str, label: str, leader: Leader, channel: str) -> InputError:
    with closing(open_tables(url, leader, label)) as tables:
        columns = [column for column in next(tables).columns if column not in leader.channels]
    hint = suggest(channel, columns) if columns else "Remove it from the job."
    return InputError(f"{label}: no column {channel!r}. {hint}")


@dataclass(frozen=True)
class Cost:
    files: int
    raw_bytes: int
    readings: float

    @property
    def archive_bytes(self) -> float:
        return self.readings * _ARCHIVE_BYTES_PER_READING

    @property
    def core_seconds(self) -> float:
        return self.raw_bytes / _PARSE_BYTES_PER_S + self.readings / _READINGS_PER_S


def pending_cost(sources: Sources, name: str, survey: Survey) -> Cost:
    """The size of a leader's unread files in readings, scaled up from the file of median size."""
    files = sorted(survey.pending, key=lambda file: file.size)
    raw_bytes = sum(file.size for file in files)
    per_byte = 1 / _ASSUMED_BYTES_PER_READING
    if files and (sample := files[len(files) // 2]).size <= _LARGEST_SAMPLE_BYTES:
        try:
            pieces = file_pieces(
                sample.url, sample.url, sources.leaders[name], ReadLog(), sources.names_of(name)
            )
            per_byte = sum(len(piece) * len(piece.readings) for piece in pieces) / sample.size
        except InputError:
            pass  # The run will set it aside, or say what is wrong with it.
    return Cost(len(files), raw_bytes, raw_bytes * per_byte)
