"""A leader's index: its source files, its spans, and the readings that are kept apart."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.locations import at_once, write_all
from fleetlife.store.corruption import CorruptError
from fleetlife.store.objects import load_either, load_table, save_twice, table_file
from fleetlife.store.spans import Span

# A source file: its name, size and version as listed, the times of its first sample and just
# past its last, what was noticed in it, and why it was set aside, if it was.
FILE_COLUMNS = {
    "name": "str",
    "size": "int64",
    "version": "str",
    "start_ns": "int64",
    "stop_ns": "int64",
    "notes": "str",
    "fault": "str",
}
Interval = tuple[int, int]


def file_table(rows: Any = ()) -> pd.DataFrame:
    return pd.DataFrame(list(rows), columns=list(FILE_COLUMNS)).astype(FILE_COLUMNS)


def has_name(files: pd.DataFrame, names: Iterable[str]) -> NDArray[np.bool_]:
    """Which files have one of the names. Faster than pandas' isin on years of files."""
    wanted = set(names)
    return np.array([name in wanted for name in files["name"].tolist()], bool)


@dataclass(frozen=True)
class Index:
    """One leader's archive. `settings` fingerprints how its files were read.

    `conflicts` are the times, in ns, at which overlapping readings disagreed. `patterns`
    are the job's `files` at the last run. `kept` are readings that have left the archive and stay
    until a prune: their files, with the spans that held them then, oldest first. `units` has the
    unit of each channel for which some file declared one, and so was stored in the job's.
    """

    channels: tuple[str, ...]
    span_windows: int
    settings: str
    day_first: bool | None = None
    files: pd.DataFrame = field(default_factory=file_table)
    spans: tuple[Span, ...] = ()
    conflicts: tuple[Interval, ...] = ()
    patterns: tuple[str, ...] = ()
    kept: tuple["Index", ...] = ()
    units: dict[str, str] = field(default_factory=dict)


def _load_either(folder: str, name: str) -> pd.DataFrame:
    try:
        return load_table(folder, name)
    except CorruptError:
        return load_table(f"{folder}/copy", name)


def save_index(folder: str, index: Index) -> dict[str, Any]:
    """Write the index, and give its entry for the manifest."""
    rows = [
        (s.first_window, s.windows, s.samples_per_window, " ".join(s.digests), s.name)
        for s in index.spans
    ]
    columns = ["first_window", "windows", "samples_per_window", "digests", "group"]
    conflicts = pd.DataFrame(list(index.conflicts), columns=["start_ns", "stop_ns"])
    kept = [
        _reading(own)
        | {"files": own.files.to_numpy().tolist(), "spans": list(map(astuple, own.spans))}
        for own in index.kept
    ]
    tables = {
        "files": index.files,
        "spans": pd.DataFrame(rows, columns=columns),
        "conflicts": conflicts,
    }
    saved = {key: table_file(table) for key, table in tables.items()}
    # An index cannot be made again once raw files are gone, so it has a copy.
    write_all(
        folder, {place + name: data for name, data in saved.values() for place in ("copy/", "")}
    )
    names = {key: name for key, (name, _) in saved.items()}
    kept_name = save_twice(folder, kept) if kept else None
    return _reading(index) | names | {"patterns": index.patterns, "kept": kept_name}


def _reading(index: Index) -> dict[str, Any]:
    return {
        key: getattr(index, key)
        for key in ("channels", "span_windows", "settings", "day_first", "units")
    }


def load_index(folder: str, entry: dict[str, Any]) -> Index:
    def index(own: dict[str, Any], *rest: Any) -> Index:
        reading = own["span_windows"], own["settings"], own["day_first"]
        return replace(Index(tuple(own["channels"]), *reading, *rest), units=own.get("units", {}))

    kept = tuple(
        index(own, file_table(own["files"]), tuple(map(span_from, own["spans"])))
        for own in (load_either(folder, entry["kept"]) if entry.get("kept") else ())
    )
    loads = (partial(_load_either, folder, entry[key]) for key in ("files", "spans", "conflicts"))
    files, spans, conflicts = at_once(folder, loads)
    disputed = tuple(conflicts.itertuples(index=False, name=None))
    return index(entry, files, _spans(spans), disputed, tuple(entry.get("patterns", ())), kept)


def load_spans(folder: str, name: str) -> tuple[Span, ...]:
    return _spans(_load_either(folder, name))


def _spans(table: pd.DataFrame) -> tuple[Span, ...]:
    rows = table.itertuples(index=False, name=None)
    return tuple(Span(row[0], row[1], row[2], tuple(row[3].split())) for row in rows)


def span_from(values: list[Any]) -> Span:
    """A span from its fields as JSON holds them."""
    first_window, windows, samples, digests = values
    return Span(first_window, windows, samples, tuple(digests))
