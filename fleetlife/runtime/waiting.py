"""Waiting for a cluster: saying what for, and giving up when nothing can come of it."""

import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from fleetlife.errors import RunError, some_of
from fleetlife.runtime.journal import log
from fleetlife.runtime.memory import MORE_MEMORY, is_tight, require_memory

if TYPE_CHECKING:
    from distributed import Client

GOES_ON = "Run the job again; it goes on where it stopped."
QUIET_S = 3
_SAY_EVERY_S = 30
_LONGEST_PAUSE_S = 30
_LONGEST_TASK_S = 7200
_ALLOW_LONGER = "allow longer with --wait-s (wait_s in Python)"

Workers = dict[str, dict[str, Any]]


def workers_of(client: "Client") -> Workers:
    """Every worker, by address. `scheduler_info` would give only the first few."""
    scheduler: Any = client.scheduler
    if scheduler is None:
        raise ConnectionError("The client has no scheduler.")
    return dict(client.sync(scheduler.identity)["workers"])


class Watch:
    """Judges a cluster while no task ends. Plans that run side by side share one."""

    def __init__(self, wait_s: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._wait_s, self._clock = wait_s, clock
        self._lock = threading.Lock()
        self._warned = False
        self.progressed()

    def progressed(self) -> None:
        with self._lock:
            self._ended = self._looked = self._said = self._staffed = self._busy = self._clock()
            self._said_unstaffed = False

    def due(self) -> bool:
        """Whether it has been quiet for long enough to ask the scheduler why."""
        with self._lock:
            if due := self._clock() - self._looked >= QUIET_S:
                self._looked = self._clock()
            return due

    def check_memory(self, workers: Workers) -> None:
        for address, worker in workers.items():
            limit, threads = worker["memory_limit"], worker["nthreads"]
            require_memory(f"Worker {address}", limit)
            if is_tight(limit, threads) and not self._warned:
                self._warned = True
                log.warning(
                    "Worker %s has %.0f MB for %d thread(s), so a large task may stop it. %s",
                    *(address, limit / 1e6, threads, MORE_MEMORY),
                )

    def expect(self, workers: Workers, least: int) -> None:
        """One look at a cluster that should have so many workers."""
        self.check_memory(workers)
        with self._lock:
            now = self._clock()
            if len(workers) >= least:
                self._staffed = now
            elif now - self._staffed > self._wait_s:
                raise RunError(
                    f"After {self._wait_s:g} s the cluster has {len(workers)} of {least} workers. "
                    f"Look at the workers' logs, or {_ALLOW_LONGER}."
                )
            elif now - self._said >= (_SAY_EVERY_S if self._said_unstaffed else QUIET_S):
                self._said, self._said_unstaffed = now, True
                log.info(
                    "Waiting up to %g s for workers: the cluster has %d of %d.",
                    *(self._wait_s, len(workers), least),
                )

    def look(self, workers: Workers, label: str) -> None:
        """One look at a cluster that has the run's tasks, and has ended none for a while."""
        self.expect(workers, 1)
        counts = [worker["metrics"].get("task_counts", {}) for worker in workers.values()]
        running = sum(own.get("executing", 0) + own.get("long-running", 0) for own in counts)
        paused = [address for address, worker in workers.items() if worker["status"] == "paused"]
        with self._lock:
            now = self._clock()
            if running or not paused:
                self._busy = now
            elif now - self._busy > _LONGEST_PAUSE_S:
                raise RunError(
                    f"No task runs, since Dask has paused {some_of(paused)} for lack of memory. "
                    f"{MORE_MEMORY} {GOES_ON}"
                )
            state = f"{len(workers)} worker(s) are running {running} task(s)"
            state += f", and {len(paused)} are paused for lack of memory" if paused else ""
            if now - self._ended > max(self._wait_s, _LONGEST_TASK_S):
                raise RunError(
                    f"{label}: no task has ended in {now - self._ended:,.0f} s; {state}. Look at "
                    f"the workers' logs, or {_ALLOW_LONGER}. {GOES_ON}"
                )
            if workers and now - self._said >= _SAY_EVERY_S:
                self._said = now
                log.info("%s: no task has ended in %.0f s; %s.", label, now - self._ended, state)
