"""A remote file whose bytes are each downloaded once, however a reader jumps about in them."""

import errno
import io
import tempfile
from contextlib import ExitStack
from typing import Any, BinaryIO, cast

_BLOCK_BYTES = 1 << 16
_LONGEST_REQUEST_BYTES = 1 << 25
_STREAM_BYTES = 1 << 26


def open_remote(fs: Any, path: str, cleanup: ExitStack) -> BinaryIO:
    """Read by ranges where the server allows it, and else from a whole copy on disk."""
    protocols = {fs.protocol} if isinstance(fs.protocol, str) else set(fs.protocol)
    if "ftp" not in protocols:
        file = cleanup.enter_context(fs.open(path, "rb", cache_type="none"))
        if "http" not in protocols or (file.size and _serves_ranges(file)):
            return cast(BinaryIO, cleanup.enter_context(RemoteFile(file)))
    elif fs.info(path)["type"] != "file":
        raise IsADirectoryError(path)
    copy = f"{cleanup.enter_context(tempfile.TemporaryDirectory())}/copy"
    fs.get_file(path, copy)
    return cleanup.enter_context(open(copy, "rb"))


def _serves_ranges(file: Any) -> bool:
    try:
        file.seek(file.size - 1)
        return len(file.read(1)) == 1
    except ValueError:
        return False


class RemoteFile(io.RawIOBase):
    """Keeps what it has fetched: the latest 64 MB, or with `keep_all` all of it, on disk."""

    def __init__(self, file: Any) -> None:
        self.file, self.size = file, file.seek(0, io.SEEK_END)
        self.keep_all = False
        self.position = 0
        self._spool = tempfile.SpooledTemporaryFile(2 * _STREAM_BYTES)  # noqa: SIM115
        self._places: dict[int, int] = {}  # Where in the spool each fetched block lies.
        self._run = range(0)  # The latest blocks that were fetched in order.

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def close(self) -> None:
        self._spool.close()
        super().close()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if (position := offset + (0, self.position, self.size)[whence]) < 0:
            raise OSError(errno.EINVAL, "seek before the start")
        self.position = position
        return position

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        start, stop = self.position, min(self.position + len(view), self.size)
        while self.position < stop:
            block, within = divmod(self.position, _BLOCK_BYTES)
            if block not in self._places:
                self._fetch(block, -(-stop // _BLOCK_BYTES))
            self._spool.seek(self._places[block] + within)
            data = self._spool.read(min(_BLOCK_BYTES - within, stop - self.position))
            view[self.position - start :][: len(data)] = data
            self.position += len(data)
        return self.position - start

    def readline(self, size: int | None = -1) -> bytes:
        start = self.position
        data = self.read(size if size is not None and size >= 0 else self.size)
        line = data[: data.find(b"\n") + 1 or None]
        self.position = start + len(line)
        return line

    def _fetch(self, first: int, stop: int) -> None:
        """Reading in order is taken to go on, and is met with ever longer requests."""
        run = self._run if first == self._run.stop else range(first, first)
        ahead = max(len(run) // 4, len(self._places) // 16) if self.keep_all else 16 * len(run) + 4
        stop = min(max(stop, first + ahead), first + _LONGEST_REQUEST_BYTES // _BLOCK_BYTES)
        stop = next((block for block in range(first, stop) if block in self._places), stop)
        if (end := self._spool.seek(0, io.SEEK_END)) > _STREAM_BYTES and not self.keep_all:
            self._places.clear()
            self._spool.truncate(end := self._spool.seek(0))
        self.file.seek(first * _BLOCK_BYTES)
        wanted = min(stop * _BLOCK_BYTES, self.size) - first * _BLOCK_BYTES
        if len(data := self.file.read(wanted)) != wanted:
            raise ConnectionError(f"the server sent {len(data):,} bytes of {wanted:,}")
        self._spool.write(data)
        self._places |= {
            block: end + (block - first) * _BLOCK_BYTES for block in range(first, stop)
        }
        self._run = range(run.start, stop)
