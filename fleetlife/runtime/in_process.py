"""Tasks on threads of the run's own process, for as long as worker processes would not pay."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from fleetlife.kernels.cache_files import COMPILING
from fleetlife.tasks import Result

# Twice what it costs to start workers, and for each to import the libraries and load the kernels.
_MOST_BACKLOG_S = 4.0
# The first tasks import and load what the others will use, so they say little of the rest.
_LEAST_SAMPLE_S = 1.0
# Tasks grow with the record, and beyond this they would take the process over 1 GB.
_MOST_WINDOWS = 5_000_000
THREADS = 2


class Backlog:
    """The time for which tasks stand waiting for a thread, which is what more workers can save."""

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._waiting = self._begun = 0
        self._earlier_s = self._since = 0.0

    def count(self, *, queued: int = 0, begun: int = 0) -> None:
        with self._lock:
            if not self._waiting:
                self._since, self._begun = self._clock(), 0
            self._waiting += queued - begun
            self._begun += begun
            if not self._waiting:
                self._earlier_s += self._clock() - self._since

    def seconds(self) -> float:
        """So far, and until the waiting tasks have begun if they go at the same pace."""
        with self._lock:
            if not self._waiting:
                return 0.0  # Workers would have nothing to do.
            waited_s = self._clock() - self._since
            ahead = self._waiting / max(self._begun, THREADS) if waited_s >= _LEAST_SAMPLE_S else 0
            return self._earlier_s + waited_s * (1 + ahead)


class InProcess:
    """Threads for the tasks of a machine with so many cores to use.

    If worker `processes` can take over, there are only a few threads, to keep this process small.
    """

    def __init__(self, cores: int, *, processes: bool) -> None:
        self.cores = cores
        self._may_hand_over = processes and cores > 1
        threads = min(cores, THREADS) if processes else cores
        self._pool = ThreadPoolExecutor(threads, "fleetlife-task")
        # Workers would wait for a kernel to be compiled just as threads do.
        self._backlog = Backlog(lambda: time.monotonic() - COMPILING.seconds())
        self._outgrown = False

    def submit(self, call: Callable[[], Result]) -> "Future[Result]":
        def counted() -> Result:
            self._backlog.count(begun=1)
            return call()

        self._backlog.count(queued=1)
        future = self._pool.submit(counted)
        future.add_done_callback(self._ended)
        return future

    def _ended(self, future: "Future[Result]") -> None:
        if future.cancelled():
            self._backlog.count(queued=-1)

    def outgrown(self, windows: int = 0) -> bool:
        """Whether workers would repay their start, or the record is too large. It stays so."""
        if self._may_hand_over and not self._outgrown:
            self._outgrown |= windows > _MOST_WINDOWS or self._backlog.seconds() > _MOST_BACKLOG_S
        return self._outgrown

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
