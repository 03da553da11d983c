"""Where a run's tasks go: to a Dask cluster, or to threads of its own."""

import asyncio
import copy
import os
import queue
import threading
import time
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from fleetlife.errors import InputError, RunError
from fleetlife.runtime.connecting import compiling_beside_the_run, local_client, remote_client
from fleetlife.runtime.in_process import InProcess
from fleetlife.runtime.journal import Journal
from fleetlife.runtime.memory import usable_cores
from fleetlife.runtime.requirements import (
    Requirements,
    checked_call,
    own_versions,
    require_versions,
)
from fleetlife.runtime.waiting import GOES_ON, Watch, workers_of
from fleetlife.tasks import Item, Result

if TYPE_CHECKING:
    from distributed import Client


# Planning a leader takes client memory, so only a few are in hand at once.
_LEADERS_AT_ONCE = 6
_TASKS_AHEAD_PER_THREAD = 3
# An adaptive cluster grows by the work that its scheduler can see, so it is shown a backlog.
_BACKLOG_TASKS = 256
_POLL_S = 0.5
_Calls = Mapping[int, Callable[[], Any]]
_Finished = Generator[tuple[int, Any], None, None]
_LOST = f"The Dask scheduler was lost. {GOES_ON}"


class Cluster:
    """The caller's client, a scheduler's address, or a local cluster, started when first needed.

    With none of client, scheduler and workers, tasks run on threads of this process until the work
    outgrows them. `processes` lets a local cluster with a process per worker take over then. That
    needs a program whose main module can be imported again, so a library call keeps to threads.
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
        if not wait_s > 0:
            raise InputError(f"wait_s must be a positive number of seconds, not {wait_s!r}.")
        self._client = client
        self._scheduler = scheduler or (None if workers else os.getenv("DASK_SCHEDULER_ADDRESS"))
        self._workers = workers
        self._processes = processes
        self._expect_workers, self._wait_s = expect_workers, wait_s
        self._watch = Watch(wait_s)
        self._vetted = False
        self._unasked = not (client or self._scheduler or workers or expect_workers > 1)
        self._own_threads: InProcess | None = None
        self._owned = ExitStack()
        self._connecting = threading.Lock()
        self._stopped = threading.Event()
        self._owner = self
        self._begin(journal)

    def _begin(self, journal: Journal) -> None:
        self.journal = journal
        self._requirements = _no_files()
        self._requirements_sent = False
        self._lock = threading.Lock()
        self._failed = threading.Event()

    def for_run(self, journal: Journal) -> Self:
        """The same workers for one of several runs at once, with its own files and failures."""
        run = copy.copy(self)
        run._begin(journal)
        return run

    def stop(self) -> None:
        """Have every run on this cluster give up at its next task, as after Ctrl-C."""
        self._stopped.set()

    def __enter__(self) -> Self:
        if self._processes and self._owner is self and not (self._client or self._scheduler):
            self._owned.enter_context(compiling_beside_the_run())
        return self

    def __exit__(self, *_: object) -> None:
        if self._owner is self:
            self.stop()
            if self._own_threads:
                self._own_threads.close()
            with suppress(TimeoutError):  # A scheduler that has died does not say goodbye.
                self._owned.close()

    @property
    def client(self) -> "Client":
        owner = self._owner
        with self._connecting:
            if owner._client is None:
                self._require_wanted()
                owner._client = self._connect()
            if not owner._vetted:
                self._vet(owner._client)
                owner._vetted = True
            return owner._client

    def _in_process(self) -> InProcess | None:
        """This process's threads, unless tasks go to a Dask cluster."""
        owner = self._owner
        with self._connecting:
            if not self._unasked or owner._client:
                return None
            if not owner._own_threads:
                owner._own_threads = InProcess(usable_cores(), processes=self._processes)
            return owner._own_threads

    def _require_wanted(self) -> None:
        if self._failed.is_set() or self._stopped.is_set():
            raise _AbandonedError

    def _vet(self, client: "Client") -> None:
        """Check the workers that are there. An adaptive cluster has none until it sees tasks."""
        self._watch.progressed()
        with _scheduler_needed(client):
            workers = workers_of(client)
            while self._expect_workers > max(1, len(workers)):
                self._watch.expect(workers, self._expect_workers)
                time.sleep(_POLL_S)
                self._require_wanted()
                workers = workers_of(client)
            self._watch.check_memory(workers)
            require_versions(client)

    def expect(self, windows: int) -> None:
        """Say how large the record is, since a large one's tasks are kept out of this process."""
        if here := self._in_process():
            here.outgrown(windows)

    def must_reach(self, url: str) -> None:
        """Have each worker show, before its next task, that it sees this file too.

        The files named before one lot of tasks hold until more are named.
        """
        with self._lock:
            before = _no_files() if self._requirements_sent else self._requirements
            self._requirements = replace(before, urls=(*before.urls, url))
            self._requirements_sent = False

    @property
    def threads(self) -> int:
        """As many as the cluster has now, and at least one; or as a local one would have."""
        if here := self._in_process():
            return here.cores
        client = self.client
        with _scheduler_needed(client):
            return max(1, int(sum(client.nthreads().values())))

    def _connect(self) -> "Client":
        if self._scheduler:
            return remote_client(self._scheduler, self._wait_s, self._owned)
        here = self._owner._own_threads
        workers = self._workers or (here.cores if here else usable_cores())
        return local_client(workers, self._processes, self._owned)

    def map(
        self, task: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]:
        """The task's result for each item, in the items' order."""
        results = dict(self.as_finished(task, items, label))
        return [results[index] for index in range(len(items))]

    def as_finished(
        self, task: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> Iterator[tuple[int, Result]]:
        """Each item's index and result."""
        if not items:
            return
        self.journal.progress(label, planned=len(items))
        requirements, self._requirements_sent = self._requirements, True
        # Dask would search plain arguments for keys and futures; a partial is opaque.
        calls = {index: partial(task, item) for index, item in enumerate(items)}
        on_workers = partial(self._on_workers, requirements=requirements, label=label)
        here = self._in_process()
        if here and not here.outgrown():
            finished = self._on_threads(here, calls, on_workers)
        else:
            finished = on_workers(calls)
        with closing(finished):
            for index, result in finished:
                self.journal.progress(label, done=1)
                yield index, result

    def _on_threads(
        self, here: InProcess, calls: _Calls, on_workers: Callable[[_Calls], _Finished]
    ) -> _Finished:
        """Run the calls in this process; once it is outgrown, workers get those not yet begun."""
        self._require_wanted()
        ended: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        waiting: dict[Future[Any], int] = {}
        try:
            for index, call in calls.items():
                waiting[future := here.submit(call)] = index
                future.add_done_callback(ended.put)
            while waiting:
                with suppress(queue.Empty):
                    future = ended.get(timeout=_POLL_S / 5)
                    if future in waiting and not future.cancelled():
                        yield waiting.pop(future), future.result()
                self._require_wanted()
                if here.outgrown() and (left := [own for own in waiting if own.cancel()]):
                    yield from on_workers({n: calls[n] for n in map(waiting.pop, left)})
        except (Exception, _AbandonedError):
            # No task should still write when a repair begins, or the store's claim is given up.
            running = [future for future in waiting if not future.cancel()]
            while wait(running, _POLL_S).not_done and not self._stopped.is_set():
                pass
            raise
        finally:
            for future in waiting:
                future.cancel()

    def _on_workers(self, calls: _Calls, requirements: Requirements, label: str) -> _Finished:
        """Calls are sent in lots, sized by the cluster as it is."""
        client, call, items = self.client, partial(checked_call, requirements), list(calls)
        self._watch.progressed()
        prefix = f"{label.replace(' ', '_')}-{uuid.uuid4().hex}"
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting: dict[Any, int] = {}
        sent, ahead, sized = 0, _BACKLOG_TASKS, time.monotonic()
        try:
            while sent < len(items) or waiting:
                if sent < len(items) and time.monotonic() - sized > _POLL_S:
                    ahead = _BACKLOG_TASKS + _TASKS_AHEAD_PER_THREAD * self.threads
                    sized = time.monotonic()
                if sent < len(items) and len(waiting) <= 2 * ahead // 3:
                    batch = items[sent : sent + ahead - len(waiting)]
                    keys = [f"{prefix}-{index}" for index in batch]
                    with _scheduler_needed(client):
                        futures = client.map(call, [calls[index] for index in batch], key=keys)
                    waiting.update(zip(futures, batch, strict=True))
                    for future in futures:
                        future.add_done_callback(ended.put)
                    sent += len(batch)
                    del futures
                if finished := self._next_ended(ended, label):
                    results = self._results(finished, label)
                    self._watch.progressed()
                    for future, result in zip(finished, results, strict=True):
                        yield waiting.pop(future), result
        finally:
            for future in waiting:
                future.release()

    def _next_ended(self, ended: "queue.SimpleQueue[Any]", label: str) -> list[Any]:
        """The tasks that have ended, after a short wait for the first."""
        finished: list[Any] = []
        with suppress(queue.Empty):
            finished.append(ended.get(timeout=_POLL_S))
            while True:
                finished.append(ended.get_nowait())
        self._require_wanted()
        if not finished:
            self._look(label)
        return finished

    def _results(self, finished: list[Any], label: str) -> list[Any]:
        """A result that left with its worker is made again, so this wait is watched too."""
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        client: Any = self.client

        async def gather() -> list[Any]:
            return list(await client.gather(finished, asynchronous=True))

        results = asyncio.run_coroutine_threadsafe(gather(), client.loop.asyncio_loop)
        try:
            while not wait([results], _POLL_S).done:
                self._look(label)
            return results.result()
        except (CancelledError, CommClosedError):
            raise RunError(_LOST) from None
        except KilledWorker:
            raise RunError(
                f"One task ended several workers; give them more memory. {GOES_ON}"
            ) from None
        except ModuleNotFoundError as error:
            raise RunError(
                f"The cluster lacks a package ({error}). Use one image for the run, the scheduler "
                "and the workers."
            ) from None
        finally:
            results.cancel()

    def _look(self, label: str) -> None:
        client = self.client
        with _scheduler_needed(client):
            if self._watch.due():
                self._watch.look(workers_of(client), self.journal.named(label))

    def side_by_side(self, plan: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Run plans that each send tasks, so that one's wait is filled by another's work."""
        self._failed.clear()

        def guarded(item: Item) -> Result:
            self._require_wanted()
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
                except BaseException:  # Ctrl-C.
                    self.stop()
                    raise
        finally:
            self._failed.clear()
        for error in errors:
            if error and not isinstance(error, _AbandonedError):
                raise error
        return [future.result() for future in futures]


class _AbandonedError(BaseException):
    """Another plan has failed or the cluster was stopped: no fault for a handler to report."""


def _no_files() -> Requirements:
    return Requirements(uuid.uuid4().hex, tuple(own_versions().items()), ())


@contextmanager
def _scheduler_needed(client: "Client") -> Iterator[None]:
    """Around calls to the scheduler, which fail in many ways once it has gone."""
    if client.status != "running":
        raise RunError(_LOST)
    try:
        yield
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise RunError(_LOST) from None
        raise
