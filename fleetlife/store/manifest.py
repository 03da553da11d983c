"""The manifest: the list of what a store holds. Readers trust nothing else.

manifest.json is small and is written last. It points to one index for each leader: a table of
source files and a table of spans, so that its own size does not grow with the record.
"""

import json
import os
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.errors import InputError, suggest
from fleetlife.hashing import digest
from fleetlife.locations import is_url, list_names, read_bytes, remove, write_bytes
from fleetlife.store.claim import FOLDER as CLAIMS
from fleetlife.store.claim import Claim
from fleetlife.store.corruption import CorruptError
from fleetlife.store.groups import write_group
from fleetlife.store.keys import safe_key
from fleetlife.store.objects import load_table, save_table
from fleetlife.store.spans import Span

FORMAT_VERSION = 1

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

    `conflicts` are the times, in ns, at which overlapping readings disagreed.
    """

    channels: tuple[str, ...]
    span_windows: int
    settings: str
    day_first: bool | None = None
    files: pd.DataFrame = field(default_factory=file_table)
    spans: tuple[Span, ...] = ()
    conflicts: tuple[Interval, ...] = ()


class Store:
    """A store as its manifest describes it."""

    def __init__(self, url: str, manifest: dict[str, Any]) -> None:
        self.url = url
        self.manifest = manifest
        self._lock = threading.Lock()
        self._claim: Claim | None = None

    @classmethod
    @contextmanager
    def claimed(cls, url: str) -> Iterator["Store"]:
        """The store for writing, which no other run can have meanwhile."""
        cls.open_or_empty(url)  # Write nothing into a folder that is not ours, or is too new.
        try:
            claim = Claim(url)
        except FileNotFoundError as error:
            raise InputError(
                f"{url}: cannot make a store here ({error}). Check the bucket."
            ) from None
        try:
            store = cls.open_or_empty(url)
            store._claim = claim
            yield store
        finally:
            claim.release()
            if not is_url(url) and list_names(url) == [CLAIMS]:  # The job was refused.
                remove(f"{url}/{CLAIMS}")
                with suppress(OSError):
                    os.rmdir(url)

    def confirm(self) -> None:
        """Check that the store is still this run's, before a change that others would see."""
        if self._claim:
            self._claim.confirm()

    @classmethod
    def open(cls, url: str) -> "Store":
        """An existing store."""
        store = cls.open_or_empty(url)
        if not store.manifest["revision"]:
            raise InputError(f"{url}: no fleetlife store here. Run the job, or check the path.")
        return store

    @classmethod
    def open_or_empty(cls, url: str) -> "Store":
        """The store, or an empty one that is not written until something is published."""
        try:
            return cls(url, _checked(url, read_bytes(f"{url}/manifest.json")))
        except NotADirectoryError:
            raise InputError(f"{url}: a file is in the way of the store. Move it.") from None
        except FileNotFoundError:
            if any(not name.startswith(".") for name in list_names(url)):
                raise InputError(
                    f"{url}: this folder holds files but no manifest.json, so it is not a "
                    "fleetlife store. Name a new or empty folder as the store."
                ) from None
            return cls(url, {"format_version": FORMAT_VERSION, "revision": 0, "leaders": {}})

    @property
    def leaders(self) -> list[str]:
        return list(self.manifest["leaders"])

    def folder(self, kind: str, leader: str) -> str:
        """Where one kind of object is kept for a leader."""
        return leader_folder(self.url, kind, leader)

    def index(self, leader: str) -> Index:
        if leader not in self.leaders:
            hint = suggest(leader, self.leaders) if self.leaders else "Run the job first."
            raise InputError(f"{self.url}: no archive of {leader!r}. {hint}")
        entry = self.manifest["leaders"][leader]
        folder = self.folder("index", leader)
        return Index(
            tuple(entry["channels"]),
            entry["span_windows"],
            entry["settings"],
            entry["day_first"],
            _load_either(folder, entry["files"]),
            self.spans(leader),
            tuple(_load_either(folder, entry["conflicts"]).itertuples(index=False, name=None)),
        )

    def spans(self, leader: str) -> tuple[Span, ...]:
        """A leader's spans in time order, without loading its table of files."""
        name = self.manifest["leaders"][leader]["spans"]
        rows = _load_either(self.folder("index", leader), name).itertuples(index=False, name=None)
        return tuple(Span(row[0], row[1], row[2], tuple(row[3].split())) for row in rows)

    def publish_index(self, leader: str, index: Index) -> None:
        folder = self.folder("index", leader)
        rows = [
            (s.first_window, s.windows, s.samples_per_window, " ".join(s.digests), s.name)
            for s in index.spans
        ]
        columns = ["first_window", "windows", "samples_per_window", "digests", "group"]
        conflicts = pd.DataFrame(list(index.conflicts), columns=["start_ns", "stop_ns"])
        entry = {
            "channels": index.channels,
            "span_windows": index.span_windows,
            "settings": index.settings,
            "day_first": index.day_first,
            "files": _save_twice(folder, index.files),
            "spans": _save_twice(folder, pd.DataFrame(rows, columns=columns)),
            "conflicts": _save_twice(folder, conflicts),
        }
        with self._lock:
            self._write({"leaders": self.manifest["leaders"] | {leader: entry}})

    def publish(self, **entries: Any) -> None:
        """Set top-level entries of the manifest."""
        with self._lock:
            self._write(entries)

    def create(self) -> None:
        """Write an empty store, if there is none yet."""
        if not self.manifest["revision"]:
            self.publish()
        if "zarr.json" not in list_names(self.url):
            write_group(self.url)

    def _write(self, entries: dict[str, Any]) -> None:
        self.confirm()
        manifest = self.manifest | entries | {"revision": self.manifest["revision"] + 1}
        text = json.dumps(manifest | {"digest": digest(manifest)}, indent=1)
        write_bytes(f"{self.url}/manifest.json", text.encode())
        self.manifest = manifest

    def sweep(self, leader: str, index: Index) -> None:
        """Delete the leader's spans and indexes that the manifest no longer names."""
        entry = self.manifest["leaders"][leader]
        tables = {entry[key] for key in ("files", "spans", "conflicts")}
        keep_only(self.folder("index", leader), {*tables, "copy"})
        keep_only(f"{self.folder('index', leader)}/copy", tables)
        keep_only(self.folder("strain", leader), {span.name for span in index.spans})


def _save_twice(folder: str, table: pd.DataFrame) -> str:
    """An index cannot be made again once raw files are gone, so it has a copy."""
    save_table(f"{folder}/copy", table)
    return save_table(folder, table)


def _load_either(folder: str, name: str) -> pd.DataFrame:
    try:
        return load_table(folder, name)
    except CorruptError:
        return load_table(f"{folder}/copy", name)


def leader_folder(store_url: str, kind: str, leader: str) -> str:
    return f"{store_url}/{kind}/{safe_key(leader)}"


def keep_only(folder: str, names: set[str]) -> None:
    """Delete the rest of one of the store's own folders."""
    for name in set(list_names(folder)) - names - {"zarr.json"}:
        remove(f"{folder}/{name}")


def _checked(url: str, data: bytes) -> dict[str, Any]:
    try:
        manifest: dict[str, Any] = json.loads(data)
        version = int(manifest["format_version"])
    except (ValueError, KeyError, TypeError):
        manifest, version = {}, 0
    if version > FORMAT_VERSION:
        raise InputError(
            f"{url}: the store has format version {version}, and this fleetlife reads up to "
            f"{FORMAT_VERSION}. Upgrade fleetlife."
        )
    if manifest.pop("digest", None) != digest(manifest):
        raise InputError(
            f"{url}/manifest.json is damaged or was edited. Restore it from a backup, or name a "
            "new store to build it again from the raw files."
        )
    return manifest
