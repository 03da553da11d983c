"""The Dask cluster that a run's tasks go to."""

import os
import queue
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from fleetlife.errors import RunError
from fleetlife.locations import exists
from fleetlife.runtime.connecting import (
    await_workers,
    local_client,
    mismatch,
    own_versions,
    remote_client,
    require_versions,
)
from fleetlife.runtime.journal import Journal
from fleetlife.tasks import Item, Result

if TYPE_CHECKING:
    from distributed import Client


# Planning a leader takes client memory, so only a few are in hand at once.
_LEADERS_AT_ONCE = 6
_TASKS_AHEAD_PER_THREAD = 3
_WATCH_S = 3
_GOES_ON = "Run the job again; it goes on where it stopped."


class Cluster:
    """The caller's client, a scheduler's address, or a local cluster, started when first needed.

    `processes` gives the local cluster a process per worker. That needs a program whose main
    module can be imported again, so a library call gets threads instead.
    """

    def __init__(
        self,
        journal: Journal,
        client: "Client | None" = None,
        *,
        scheduler: str | None = None,
        workers: int | None = None,
        processes: bool = False,
        expect_workers: int = 1,
        wait_s: float = 60,
    ) -> None:
        self.journal = journal
        self._client = client
        self._scheduler = scheduler or (None if workers else os.getenv("DASK_SCHEDULER_ADDRESS"))
        self._workers = workers
        self._processes = processes
        self._expect_workers, self._wait_s = expect_workers, wait_s
        self._shared: list[str] = []
        self._vetted = False
        self._owned = ExitStack()
        self._lock = threading.Lock()
        self._failed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(TimeoutError):  # A scheduler that has died does not say goodbye.
            self._owned.close()

    @property
    def client(self) -> "Client":
        with self._lock:
            if self._client is None:
                self._client = self._connect()
            if not self._vetted:
                await_workers(self._client, self._expect_workers, self._wait_s)
                require_versions(self._client)
                self._vetted = True
            while self._shared:
                self._require_reach(self._client, self._shared.pop())
            return self._client

    def must_reach(self, url: str) -> None:
        """Have the workers show, before their next task, that they see this file too."""
        with self._lock:
            self._shared.append(url)

    @staticmethod
    def _require_reach(client: "Client", url: str) -> None:
        for worker, found in client.run(exists, url, on_error="return").items():
            if found is not True:
                raise RunError(
                    f"Worker {worker} cannot reach {url} ({found or 'not found'}). Put the data "
                    "and the store where the workers see them, and give them the same credentials."
                )

    @property
    def threads(self) -> int:
        return max(1, int(sum(self.client.nthreads().values())))

    def _connect(self) -> "Client":
        if self._scheduler:
            return remote_client(self._scheduler, self._wait_s, self._owned)
        return local_client(self._workers, self._processes, self._owned)

    def map(
        self, task: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]:
        """The task's result for each item, in the items' order."""
        results = dict(self.as_finished(task, items, label))
        return [results[index] for index in range(len(items))]

    def as_finished(
        self, task: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> Iterator[tuple[int, Result]]:
        """Each item's index and result, with only a few tasks per thread at the scheduler."""
        if not items:
            return
        self.journal.progress(label, planned=len(items))
        ahead = _TASKS_AHEAD_PER_THREAD * self.threads + 2
        prefix = f"{label.replace(' ', '_')}-{uuid.uuid4().hex}"
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting: dict[Any, int] = {}
        sent = 0
        try:
            while sent < len(items) or waiting:
                if sent < len(items) and len(waiting) <= 2 * ahead // 3:
                    batch = range(sent, min(len(items), sent + ahead - len(waiting)))
                    # Dask would search plain arguments for keys and futures; a partial is opaque.
                    calls = [partial(task, items[index]) for index in batch]
                    keys = [f"{prefix}-{index}" for index in batch]
                    futures = self.client.map(partial(_call, own_versions()), calls, key=keys)
                    waiting.update(zip(futures, batch, strict=True))
                    for future in futures:
                        future.add_done_callback(ended.put)
                    sent = batch.stop
                    del futures
                finished, results = self._next_results(ended)
                if self._failed.is_set():
                    raise _AbandonedError
                self.journal.progress(label, done=len(finished))
                for future, result in zip(finished, results, strict=True):
                    yield waiting.pop(future), result
        finally:
            for future in waiting:
                future.release()

    def _next_results(self, ended: "queue.SimpleQueue[Any]") -> tuple[list[Any], list[Any]]:
        """Wait for a task, but not for ever on a cluster that has lost its scheduler or workers."""
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        finished: list[Any] = []
        try:
            while not (finished and ended.empty()):
                with suppress(queue.Empty):
                    finished.append(ended.get(timeout=_WATCH_S))
                if self.client.status != "running":
                    raise CancelledError
                if not finished:
                    await_workers(self.client, 1, self._wait_s)
            return finished, self.client.gather(finished)
        except (CancelledError, CommClosedError):
            raise RunError(f"The Dask scheduler was lost. {_GOES_ON}") from None
        except KilledWorker:
            raise RunError(
                f"One task ended several workers; give them more memory. {_GOES_ON}"
            ) from None

    def side_by_side(self, plan: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Run plans that each send tasks, so that one's wait is filled by another's work."""
        self._failed.clear()

        def guarded(item: Item) -> Result:
            if self._failed.is_set():
                raise _AbandonedError
            try:
                return plan(item)
            except BaseException:
                self._failed.set()
                raise

        try:
            with ThreadPoolExecutor(_LEADERS_AT_ONCE) as pool:
                futures = [pool.submit(guarded, item) for item in items]
                try:
                    errors = [future.exception() for future in futures]
                except KeyboardInterrupt:
                    self._failed.set()
                    raise
        finally:
            self._failed.clear()
        for error in errors:
            if error and not isinstance(error, _AbandonedError):
                raise error
        return [future.result() for future in futures]


class _AbandonedError(Exception):
    """Another plan has failed, so this one stops."""


def _call(versions: dict[str, str], work: Callable[[], Result]) -> Result:
    for package, own in versions.items():  # Workers may join after the start.
        if own_versions()[package] != own:
            raise mismatch("A worker", package, own_versions()[package], own)
    return work()
