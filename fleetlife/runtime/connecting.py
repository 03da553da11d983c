"""Starting a local cluster, or making sure of someone else's."""

import logging
import time
from contextlib import ExitStack
from functools import cache
from importlib.metadata import version
from typing import TYPE_CHECKING

from fleetlife.errors import RunError

if TYPE_CHECKING:
    from distributed import Client

# Dask has glibc hand memory back at once, so each task would page its buffers in afresh.
ALLOCATOR = {"MALLOC_TRIM_THRESHOLD_": "268435456", "MALLOC_MMAP_THRESHOLD_": "33554432"}
_SAME_EVERYWHERE = ("fleetlife", "zarr", "numba")


def local_client(workers: int | None, processes: bool, owned: ExitStack) -> "Client":
    """A cluster whose every port is on loopback."""
    import dask.system
    from distributed import Client, LocalCluster

    workers = workers or dask.system.CPU_COUNT
    key = "distributed.nanny.pre-spawn-environ"
    owned.enter_context(
        dask.config.set(
            {key: dask.config.get(key) | ALLOCATOR, "distributed.worker.profile.enabled": False}
        )
    )
    cluster = LocalCluster(
        n_workers=workers if processes else 1,
        threads_per_worker=1 if processes else workers,
        processes=processes,
        host="127.0.0.1",
        protocol="tcp://",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        silence_logs=logging.CRITICAL,
    )
    client: Client = owned.enter_context(Client(owned.enter_context(cluster), set_as_default=False))
    return client


def remote_client(address: str, wait_s: float, owned: ExitStack) -> "Client":
    from distributed import Client

    try:
        client = Client(address, timeout=wait_s, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise RunError(
            f"No Dask scheduler answered at {address} ({error}). Check the address."
        ) from None
    owned.callback(client.close, timeout=5)
    return client


def await_workers(client: "Client", least: int, wait_s: float) -> None:
    deadline = time.monotonic() + wait_s
    while (present := len(client.nthreads())) < least:
        if time.monotonic() > deadline:
            raise RunError(
                f"After {wait_s:g} s the cluster has {present} of {least} workers. Look at the "
                "workers' logs, or allow longer with --wait-s."
            )
        time.sleep(0.2)


@cache
def own_versions() -> dict[str, str]:
    return {package: version(package) for package in _SAME_EVERYWHERE}


def require_versions(client: "Client") -> None:
    """Dask only warns of a mismatch, and does not look at these packages."""
    for package, own in own_versions().items():
        for worker, found in client.run(version, package, on_error="return").items():
            if found != own:
                raise mismatch(
                    f"Worker {worker}", package, found if isinstance(found, str) else "none", own
                )


def mismatch(worker: str, package: str, found: str, own: str) -> RunError:
    return RunError(
        f"{worker} has {package} {found}, but this run has {own}. Use one image for both."
    )
