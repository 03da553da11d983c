"""The manifest: the list of what a store holds. Readers trust nothing else.

manifest.json is small and is written last. It points to one index for each leader: a table of
source files and a table of spans, so that its own size does not grow with the record.
"""

import json
import os
import posixpath
import threading
import time
import uuid
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial
from typing import Any

from fleetlife.errors import InputError, suggest
from fleetlife.hashing import digest
from fleetlife.locations import (
    at_once,
    copy,
    is_url,
    list_names,
    move,
    parent,
    read_bytes,
    remove,
    remove_files,
    service,
    write_bytes,
)
from fleetlife.store.claim import FOLDER as CLAIMS
from fleetlife.store.claim import Claim
from fleetlife.store.groups import write_group
from fleetlife.store.index import Index, load_index, load_spans, save_index
from fleetlife.store.keys import released_key, safe_key
from fleetlife.store.spans import Span, aside_folder

FORMAT_VERSION = 2
KEEP_REPLACED_DAYS = 7


class Store:
    """A store as its manifest describes it."""

    def __init__(self, url: str, manifest: dict[str, Any]) -> None:
        self.url = url
        self.manifest = manifest
        self._lock = threading.Lock()
        self._claim: Claim | None = None
        self._spans: dict[str, tuple[Span, ...]] = {}  # By the name of their table.
        self.run_id = f"{datetime.now(UTC):%Y%m%dT%H%M%SZ}-{uuid.uuid4().hex[:8]}"

    @classmethod
    @contextmanager
    def claimed(cls, url: str) -> Iterator["Store"]:
        """The store for writing, which no other run can have meanwhile."""
        if is_url(url) and not (service(url) or url.startswith("memory://")):
            raise InputError(
                f"{url}: a store cannot be kept safely on {url.partition(':')[0]}://, which has no "
                "way to let only one of two runs write. Use a disk, s3://, az:// or gs://."
            )
        cls.open_or_empty(url)  # Write nothing into a folder that is not ours, or is too new.
        try:
            claim = Claim(url)
        except FileNotFoundError as error:
            raise InputError(
                f"{url}: cannot make a store here ({error}). Check the bucket."
            ) from None
        try:
            opening: list[Callable[[], Any]] = [
                partial(cls.open_or_empty, url),
                claim.clear_earlier,
            ]
            store = at_once(url, opening)[0]
            store._claim = claim
            store._rename_reserved()
            yield store
        finally:
            claim.release()
            if not is_url(url) and list_names(url) == [CLAIMS]:  # The job was refused.
                remove(f"{url}/{CLAIMS}")
                with suppress(OSError):
                    os.rmdir(url)

    @property
    def is_from_version_1(self) -> bool:
        return self.manifest["format_version"] == 1 or "from_version_1" in self.manifest

    def _rename_reserved(self) -> None:
        """The one step from format version 1 that moves objects. Cut short, it is done again."""
        reserved = [name for name in self.leaders if safe_key(name) != released_key(name)]
        kinds = ("index", "strain", "aside")
        moves = [
            (f"{self.url}/{kind}/{released_key(name)}", leader_folder(self.url, kind, name))
            for name in reserved
            for kind in kinds
        ]
        if moves and self.manifest["format_version"] == 1:
            for old, new in moves:
                copy(old, new, list_names(old, deep=True))
            self.publish()
        for old, _ in moves:
            if posixpath.basename(old) in list_names(parent(old)):
                remove(old)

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
        if self.manifest["format_version"] == 1 and leader in self.leaders:
            return f"{self.url}/{kind}/{released_key(leader)}"
        return leader_folder(self.url, kind, leader)

    def index(self, leader: str) -> Index:
        if leader not in self.leaders:
            hint = suggest(leader, self.leaders) if self.leaders else "Run the job first."
            raise InputError(f"{self.url}: no archive of {leader!r}. {hint}")
        entry = self.manifest["leaders"][leader]
        index = load_index(self.folder("index", leader), entry)
        self._spans[entry["spans"]] = index.spans
        return index

    def spans(self, leader: str) -> tuple[Span, ...]:
        """A leader's spans in time order, without loading its table of files."""
        name = self.manifest["leaders"][leader]["spans"]
        return self._spans.get(name) or load_spans(self.folder("index", leader), name)

    def publish_index(self, leader: str, index: Index, *, pruned: Collection[str] = ()) -> None:
        """The spans that this replaces stay for KEEP_REPLACED_DAYS, but for the `pruned` ones."""
        now, replaced = int(time.time()), {}
        if before := self.manifest["leaders"].get(leader):
            replaced = before.get("replaced", {}) | {span.name: now for span in self.spans(leader)}
        needless = {*pruned, *(span.name for span in index.spans)}
        entry = save_index(self.folder("index", leader), index)
        self._spans.pop(before["spans"] if before else "", None)
        self._spans[entry["spans"]] = index.spans
        entry["replaced"] = {
            name: when
            for name, when in replaced.items()
            if name not in needless and now - when < KEEP_REPLACED_DAYS * 86_400
        }
        with self._lock:
            self._write({"leaders": self.manifest["leaders"] | {leader: entry}})

    def publish(self, **entries: Any) -> None:
        """Set top-level entries of the manifest."""
        with self._lock:
            self._write(entries)

    def create(self, farm: str = "") -> None:
        """Write an empty store if there is none yet, and have it know its farm."""
        if not self.manifest["revision"] or farm not in ("", self.manifest.get("farm")):
            self.publish(farm=farm)
            write_group(self.url)

    def _write(self, entries: dict[str, Any]) -> None:
        self.confirm()
        manifest = (
            self.manifest
            | entries
            | ({"from_version_1": True} if self.is_from_version_1 else {})
            | {"format_version": FORMAT_VERSION, "revision": self.manifest["revision"] + 1}
        )
        text = json.dumps(manifest | {"digest": digest(manifest)}, indent=1)
        write_bytes(f"{self.url}/manifest.json", text.encode())
        self.manifest = manifest

    def sweep(self, leader: str, index: Index) -> None:
        """Leave just the archive in the leader's folder. What is still wanted moves aside."""
        entry, folder = self.manifest["leaders"][leader], self.folder("strain", leader)
        tables = {entry[key] for key in ("files", "spans", "conflicts", "kept") if entry[key]}
        tables |= {f"copy/{name}" for name in tables}
        wanted = {*entry["replaced"], *(span.name for own in index.kept for span in own.spans)}
        archive = {span.name for span in index.spans}

        def clear(name: str) -> None:
            if name in wanted:
                move(f"{folder}/{name}", f"{aside_folder(folder)}/{name}")
            else:
                remove(f"{folder}/{name}")

        def clear_spans() -> None:
            others = set(list_names(folder)) - archive - {"zarr.json"}
            at_once(folder, (partial(clear, name) for name in others), most=4)

        tidy_index = partial(keep_files, self.folder("index", leader), tables)
        tidy_aside = partial(keep_only, aside_folder(folder), wanted)
        steps: list[Callable[[], None]] = [clear_spans, tidy_index, tidy_aside]
        at_once(folder, steps)


def leader_folder(store_url: str, kind: str, leader: str) -> str:
    return f"{store_url}/{kind}/{safe_key(leader)}"


def keep_only(folder: str, names: set[str]) -> None:
    """Delete the rest of one of the store's own folders."""
    others = set(list_names(folder)) - names - {"zarr.json"}
    files = {name for name in others if name.endswith((".npz", ".json", ".parquet"))}
    folders = (partial(remove, f"{folder}/{name}") for name in others - files)
    at_once(folder, [partial(remove_files, folder, files), *folders])


def keep_files(folder: str, names: set[str]) -> None:
    """As `keep_only`, for a folder that is small enough to list whole. Names may be paths in it."""
    kept = {*names, "zarr.json"}
    others = [n for n in list_names(folder, deep=True) if not {n, n.partition("/")[0]} & kept]
    remove_files(folder, others)
    if not service(folder):  # A disk has folders, even empty ones.
        keep_only(folder, {name.partition("/")[0] for name in names})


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
