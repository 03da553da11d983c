"""The files of compiled kernels, and taking turns to make them."""

import hashlib
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

KERNELS = Path(__file__).parent
# An image has a folder in here for each level of processor.
SHIPPED = KERNELS / "compiled"
# A kernel's machine code holds that of the kernels it calls, but numba looks only at its own file.
SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(KERNELS.glob("*.py")))
).hexdigest()

_LONGEST_WAIT_S = 120  # The other process may have been suspended.


class _Stopwatch:
    """Runs while this process compiles, or waits for another that does."""

    def __init__(self) -> None:
        self._state: tuple[float, float | None] = 0.0, None

    @contextmanager
    def running(self) -> Iterator[None]:
        total_s, outer = self._state
        if outer is None:
            self._state = total_s, time.monotonic()
        try:
            yield
        finally:
            if outer is None:
                self._state = self.seconds(), None

    def seconds(self) -> float:
        total_s, since = self._state
        return total_s if since is None else total_s + time.monotonic() - since


COMPILING = _Stopwatch()


@contextmanager
def turn_to_make(path: Path | None) -> Iterator[None]:
    """Wait until no other process is making this file. Without locks, each makes its own."""
    with COMPILING.running(), ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            lock = path and held.enter_context(path.with_suffix(".lock").open("a"))
            give_up = time.monotonic() + _LONGEST_WAIT_S
            while lock and time.monotonic() < give_up:
                with suppress(BlockingIOError):
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                time.sleep(0.02)
        yield


def write_whole(path: Path, data: bytes) -> None:
    """Write with a checksum, since damaged machine code would crash or give wrong numbers."""
    partial = path.with_suffix(f".{os.urandom(8).hex()}")
    with suppress(OSError):  # A full disk costs the next process a compilation.
        try:
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def read_whole(path: Path) -> bytes | None:
    with suppress(OSError):
        data = path.read_bytes()
        if hashlib.sha256(data[32:]).digest() == data[:32]:
            return data[32:]
    return None
