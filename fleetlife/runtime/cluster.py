"""The Dask cluster that a run's tasks go to."""

import logging
import os
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any, Self, TypeVar

from fleetlife.runtime.journal import Journal

if TYPE_CHECKING:
    from distributed import Client

Item = TypeVar("Item")
Result = TypeVar("Result")

# Planning a leader takes client memory, so only a few are in hand at once.
_LEADERS_AT_ONCE = 6
_TASKS_AHEAD_PER_THREAD = 3
# Dask has glibc hand memory back at once, so each task would page its buffers in afresh.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": "268435456", "MALLOC_MMAP_THRESHOLD_": "33554432"}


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
    ) -> None:
        self.journal = journal
        self._client = client
        self._scheduler = scheduler or (None if workers else os.getenv("DASK_SCHEDULER_ADDRESS"))
        self._workers = workers
        self._processes = processes
        self._owned = ExitStack()
        self._lock = threading.Lock()
        self._failed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._owned.close()

    @property
    def client(self) -> "Client":
        with self._lock:
            if self._client is None:
                self._client = self._connect()
            return self._client

    @property
    def threads(self) -> int:
        return max(1, int(sum(self.client.nthreads().values())))

    def _connect(self) -> "Client":
        import dask.system
        from distributed import Client, LocalCluster

        address: Any = self._scheduler
        if not address:
            workers = self._workers or dask.system.CPU_COUNT
            environ = dask.config.get("distributed.nanny.pre-spawn-environ") | ALLOCATOR
            self._owned.enter_context(
                dask.config.set({"distributed.nanny.pre-spawn-environ": environ})
            )
            local = LocalCluster(
                n_workers=workers if self._processes else 1,
                threads_per_worker=1 if self._processes else workers,
                processes=self._processes,
                host="127.0.0.1",
                protocol="tcp://",
                dashboard_address="127.0.0.1:0",
                worker_dashboard_address="127.0.0.1:0",
                silence_logs=logging.ERROR,
            )
            address = self._owned.enter_context(local)
        client: Client = self._owned.enter_context(Client(address, set_as_default=False))
        return client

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
        from distributed import as_completed

        self.journal.progress(label, planned=len(items))
        ahead = _TASKS_AHEAD_PER_THREAD * self.threads + 2
        prefix = f"{label.replace(' ', '_')}-{uuid.uuid4().hex}"
        running = as_completed(loop=self.client.loop)
        waiting: dict[Any, int] = {}
        sent = 0
        try:
            while sent < len(items) or waiting:
                if sent < len(items) and len(waiting) <= 2 * ahead // 3:
                    batch = range(sent, min(len(items), sent + ahead - len(waiting)))
                    # Dask would search plain arguments for keys and futures; a partial is opaque.
                    calls = [partial(task, items[index]) for index in batch]
                    keys = [f"{prefix}-{index}" for index in batch]
                    futures = self.client.map(_call, calls, key=keys)
                    waiting.update(zip(futures, batch, strict=True))
                    running.update(futures)
                    sent = batch.stop
                    del futures
                finished = running.next_batch()
                results = self.client.gather(finished)
                if self._failed.is_set():
                    raise _AbandonedError
                self.journal.progress(label, done=len(finished))
                for future, result in zip(finished, results, strict=True):
                    yield waiting.pop(future), result
        finally:
            for future in waiting:
                future.release()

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


def _call(work: Callable[[], Result]) -> Result:
    return work()
