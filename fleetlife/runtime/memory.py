"""How much memory a worker needs, and how many workers this machine has room for."""

from contextlib import suppress
from pathlib import Path

from fleetlife.errors import RunError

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


def machine_bytes(root: Path = Path("/")) -> int:
    """The least of the machine's memory and the limits of this process's cgroup and its parents.

    Dask reads only the top cgroup, which is right in a container but not under systemd or Slurm.
    """
    from distributed.system import memory_limit

    limits, lines = [memory_limit()], []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        names = ["memory.limit_in_bytes"] if controllers else ["memory.max", "memory.high"]
        own = Path(path.lstrip("/"))
        for file in (group / name for group in (own, *own.parents) for name in names):
            with suppress(OSError, ValueError):  # No such file, or "max".
                limits.append(int((root / "sys/fs/cgroup" / controllers / file).read_text()))
    return int(min(limits))
