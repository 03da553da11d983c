"""How much memory a worker needs, and how many workers this machine has room for."""

import os
from collections.abc import Iterator
from contextlib import suppress
from math import ceil
from pathlib import Path

import psutil

from fleetlife.errors import RunError
from fleetlife.runtime.journal import log

# A worker's libraries take about 350 MB and a task up to 400 MB more. Dask pauses it at 80%.
_LEAST_BYTES = 500_000_000
_BYTES_A_THREAD = 500_000_000
_LOCAL_WORKER_BYTES = 1_500_000_000
_CLIENT_BYTES = 1_000_000_000
MORE_MEMORY = (
    "Give each worker 2 GB and one thread, and tell Dask so with `dask worker --memory-limit "
    "2GiB`: without that it divides the memory by the machine's cores."
)


def require_memory(worker: str, limit_bytes: int | None, remedy: str = MORE_MEMORY) -> None:
    """Refuse a worker that Dask would pause before its first task. None and 0 mean no limit."""
    if limit_bytes and limit_bytes < _LEAST_BYTES:
        raise RunError(
            f"{worker} may use {limit_bytes / 1e6:,.0f} MB of memory, which is too little for any "
            f"task. {remedy}"
        )


def is_tight(limit_bytes: int | None, threads: int) -> bool:
    """Whether a large task on every thread could make Dask pause the worker."""
    return 0 < (limit_bytes or 0) < _LEAST_BYTES + threads * _BYTES_A_THREAD


def local_workers(cores: int, memory_bytes: int) -> int:
    """One for each core, as far as the memory goes once the client has its share."""
    return max(1, min(cores, (memory_bytes - _CLIENT_BYTES) // _LOCAL_WORKER_BYTES))


def usable_cores() -> int:
    """As many as `local_workers` allows on this machine."""
    cores, memory = machine_cores(), machine_bytes()
    require_memory("This run", memory, "Give this machine or container 2 GB or more.")
    if (usable := local_workers(cores, memory)) < cores:
        log.info("Using %d of %d cores, for %.1f GB of memory.", usable, cores, memory / 1e9)
    return usable


def machine_bytes(root: Path = Path("/")) -> int:
    """The least of the machine's memory and this process's limits."""
    limits = [psutil.virtual_memory().total]
    with suppress(ImportError):  # Windows.
        import resource

        limits.append(resource.getrlimit(resource.RLIMIT_RSS)[1])
    for group in _cgroups(root, "memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with suppress(OSError, ValueError):  # No such file, or "max".
                limits.append(int((group / name).read_text()))
    return int(min(limit for limit in limits if limit > 0))


def machine_cores(root: Path = Path("/")) -> int:
    """The cores that this process may run on, as far as its quota of CPU time goes."""
    limits = [os.cpu_count() or 1]
    with suppress(AttributeError):  # macOS.
        limits.append(len(psutil.Process().cpu_affinity()))
    for group in _cgroups(root, "cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):
                quota, period = " ".join((group / name).read_text() for name in names).split()
                limits.append(ceil(int(quota) / int(period)))
    return min(limit for limit in limits if limit > 0)


def _cgroups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and its parents, in version 1 or 2.

    Dask reads only the top cgroup, which is right in a container but not under systemd or Slurm.
    """
    lines = []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if not controllers or controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controllers / part for part in (own, *own.parents))
