"""Starting a local cluster, or connecting to someone else's."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import TYPE_CHECKING

from fleetlife.errors import RunError
from fleetlife.runtime.journal import log
from fleetlife.runtime.memory import local_workers, machine_bytes, machine_cores, require_memory
from fleetlife.runtime.waiting import QUIET_S

if TYPE_CHECKING:
    from distributed import Client

# Dask has glibc hand memory back at once, so each task would page its buffers in afresh.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": "268435456", "MALLOC_MMAP_THRESHOLD_": "33554432"}


def compiling_beside_the_run() -> AbstractContextManager[None]:
    """On a first run, compile kernels on the other cores while files are read."""
    from fleetlife.kernels.precompile import compiling_ahead

    return compiling_ahead(local_workers(machine_cores(), machine_bytes()) - 1)


def local_client(threads: int, processes: bool, owned: ExitStack) -> "Client":
    """A cluster whose every port is on loopback."""
    import dask
    from distributed import Client, LocalCluster

    memory, count = machine_bytes(), threads if processes else 1
    remedy = "Ask for fewer with --workers, or give this machine or container 2 GB or more."
    require_memory(f"Each of {count} local worker(s)", memory // count, remedy)
    key = "distributed.nanny.pre-spawn-environ"
    owned.enter_context(
        dask.config.set(
            {key: dask.config.get(key) | ALLOCATOR, "distributed.worker.profile.enabled": False}
        )
    )
    with _children_ignore_ctrl_c(processes):
        cluster = LocalCluster(
            n_workers=count,
            threads_per_worker=threads // count,
            memory_limit=memory // count,
            processes=processes,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            preload=["fleetlife.runtime.local_worker"] if processes else [],
            silence_logs=logging.CRITICAL,
        )
        owned.enter_context(cluster)
    client: Client = owned.enter_context(Client(cluster, set_as_default=False))
    return client


@contextmanager
def _children_ignore_ctrl_c(processes: bool) -> Iterator[None]:
    """A terminal signals every process, and each worker would print a traceback.

    Threads and processes inherit the signal mask, so workers are left for the run to close.
    """
    if not processes or not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would clear the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def remote_client(address: str, wait_s: float, owned: ExitStack) -> "Client":
    from distributed import Client

    notice = threading.Timer(
        QUIET_S, log.info, ("Waiting up to %g s for the Dask scheduler at %s.", wait_s, address)
    )
    notice.start()
    try:
        client = Client(address, timeout=wait_s, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise RunError(
            f"No Dask scheduler answered at {address} ({error}). Check the address."
        ) from None
    finally:
        notice.cancel()
    owned.callback(client.close, timeout=5)
    return client
