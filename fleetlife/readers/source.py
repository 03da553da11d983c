"""A file's bytes, taken out of gzip or zip where they are packed."""

import gzip
import io
import posixpath
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from typing import Any, BinaryIO, cast

from fleetlife.errors import InputError
from fleetlife.locations import filesystem, is_url
from fleetlife.readers.remote import RemoteFile, open_remote

# Logger data packs 3 to 30 times over; a file far beyond that would only fill the disk.
MOST_EXPANSION = 200
LEAST_ALLOWED_BYTES = 100_000_000
_DEEPEST_PACKING = 2
_NOT_DATA = (".md", ".pdf", ".png", ".jpg", ".docx", ".html", ".tdms_index", ".db")


@dataclass
class Source:
    """Bytes to read a table from. `notes` tells of packing that was cut short.

    `brief` says that only the first rows will be looked at. What was packed has no `url`.
    """

    name: str
    file: BinaryIO
    cleanup: ExitStack
    packed: bool = False
    notes: list[str] = field(default_factory=list)
    url: str | None = None
    brief: bool = False

    def head(self) -> bytes:
        self.file.seek(0)
        head = self.file.read(4096)
        self.file.seek(0)
        return head

    def beside(self, ending: str) -> "Source | None":
        """The file of the same name with another ending, if there is one."""
        stem, own = posixpath.splitext(self.url or "")
        for url in [stem + ending, stem + ending.upper()][: 1 + own.isupper()] if stem else ():
            with suppress(FileNotFoundError):
                return Source(self.name, _open(url, self.cleanup), self.cleanup)
        return None

    def local_path(self) -> str:
        """A path on disk, for a library that takes nothing else. It may be that of a copy."""
        if self.url and not is_url(self.url):
            return self.url
        folder = self.cleanup.enter_context(tempfile.TemporaryDirectory())
        self.file.seek(0)
        with open(path := f"{folder}/copy{posixpath.splitext(self.name)[1]}", "wb") as copy:
            shutil.copyfileobj(self.file, copy, 1 << 22)
        return path

    def seekable(self, *, revisited: bool = True) -> BinaryIO:
        """The bytes, for a reader that jumps about in them, and may come back to some."""
        if isinstance(self.file, RemoteFile):
            self.file.keep_all = revisited
        self.file.seek(0)
        return self.on_disk() if self.packed else self.file

    def on_disk(self) -> BinaryIO:
        """The bytes as a local file, copied to a temporary one if they are packed or remote."""
        self.file.seek(0)
        if self.packed or not isinstance(self.file, io.BufferedReader | io.BufferedRandom):
            spool = self.cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
            shutil.copyfileobj(self.file, spool, 1 << 22)
            spool.seek(0)
            self.file, self.packed = cast(BinaryIO, spool), False
        return self.file


class NoFileError(InputError):
    """Nothing is there, or a folder. In object storage that looks like an empty file."""


def _open(url: str, cleanup: ExitStack) -> BinaryIO:
    if is_url(url):
        return open_remote(*filesystem(url), cleanup)
    return cleanup.enter_context(open(url, "rb"))


def open_sources(url: str, name: str) -> Iterator[Source]:
    """The file itself, or what it packs. Each is open until the next is asked for."""
    with ExitStack() as cleanup:
        try:
            file = _open(url, cleanup)
        except (FileNotFoundError, NotADirectoryError):
            raise NoFileError(f"{name}: no such file. Check the path.") from None
        except IsADirectoryError:
            raise NoFileError(f"{name}: it is a folder. Name a file in it.") from None
        if not (size := file.seek(0, io.SEEK_END)):
            raise NoFileError(f"{name}: the file is empty.")
        allowance = [max(LEAST_ALLOWED_BYTES, MOST_EXPANSION * size)]
        yield from _unpacked(Source(name, file, cleanup, url=url), allowance, 0)


def _unpacked(source: Source, allowance: list[int], depth: int) -> Iterator[Source]:
    head = source.head()
    if not head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        yield source
    elif depth == _DEEPEST_PACKING:
        raise InputError(f"{source.name}: packed more than twice over. Unpack it first.")
    elif head.startswith(b"\x1f\x8b"):
        inner = _inner(source, source.name, gzip.GzipFile(fileobj=source.file), allowance)
        yield from _unpacked(inner, allowance, depth + 1)
    else:
        yield from _members(source, allowance, depth)


def _members(source: Source, allowance: list[int], depth: int) -> Iterator[Source]:
    try:
        archive = zipfile.ZipFile(source.seekable())
        if sum(member.file_size for member in archive.infolist()) > allowance[0]:
            raise _too_large(source.name)
        if "xl/workbook.xml" in archive.namelist():
            yield source
            return
        members = sorted(filter(_is_data, archive.namelist()))
        if not members:
            raise InputError(f"{source.name}: the zip file holds no data file.")
        for member in members:
            with archive.open(member) as file:
                inner = _inner(source, f"{source.name}/{member}", file, allowance)
                yield from _unpacked(inner, allowance, depth + 1)
    except InputError:
        raise
    except (zipfile.BadZipFile, RuntimeError, ValueError, EOFError) as error:
        raise InputError(f"{source.name}: cannot unzip it ({error}). Fetch it again.") from None


def _is_data(member: str) -> bool:
    name = posixpath.basename(member).lower()
    hidden_or_text = name.startswith((".", "readme", "licen")) or name.endswith(_NOT_DATA)
    return bool(name) and not hidden_or_text


def _inner(outer: Source, name: str, stream: Any, allowance: list[int]) -> Source:
    reader = io.BufferedReader(_Unpacking(name, stream, allowance, outer.notes))
    return Source(name, cast(BinaryIO, reader), outer.cleanup, packed=True, notes=outer.notes)


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name}: unpacks to more than {MOST_EXPANSION} times its size, the limit. If it really "
        "is data, unpack it first."
    )


class _Unpacking(io.RawIOBase):
    """An unpacking stream that keeps to an allowance, and ends quietly where it was cut off."""

    def __init__(self, name: str, stream: Any, allowance: list[int], notes: list[str]) -> None:
        self.name, self.stream, self.allowance, self.notes = name, stream, allowance, notes
        self.position = self.furthest = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if (offset, whence) != (0, io.SEEK_CUR):
            self.position = self.stream.seek(offset, whence)
        return self.position

    def readinto(self, buffer: Any) -> int:
        try:
            data = self.stream.read1(len(buffer))
        except EOFError:
            note = f"{self.name}: the packed file is cut short; the records before that were kept."
            self.notes.extend({note} - set(self.notes))
            return 0
        except (zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
            raise InputError(f"{self.name}: cannot unpack it ({error}). Fetch it again.") from None
        buffer[: len(data)] = data
        self.position += len(data)
        self.allowance[0] -= max(0, self.position - self.furthest)
        self.furthest = max(self.furthest, self.position)
        if self.allowance[0] < 0:
            raise _too_large(self.name)
        return len(data)
