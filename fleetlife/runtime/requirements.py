"""What a worker must have before it works for a run: the same code, memory, and the same files."""

import platform
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.metadata import version
from typing import TYPE_CHECKING

from fleetlife.errors import RunError
from fleetlife.locations import exists
from fleetlife.tasks import Result

if TYPE_CHECKING:
    from distributed import Client

# How many parts of a version must match. Tasks name fleetlife's functions and carry pickled
# bytecode and DataFrames. All else travels as plain arrays and files, and Dask checks itself.
_MUST_MATCH = {"fleetlife": None, "Python": 2, "pandas": 1}


@cache
def own_versions() -> dict[str, str]:
    return {
        name: platform.python_version() if name == "Python" else version(name)
        for name in _MUST_MATCH
    }


def require_versions(client: "Client") -> None:
    """Ask the workers that are there now, by calls that need no fleetlife on their side."""
    for name, own in own_versions().items():
        call = (platform.python_version,) if name == "Python" else (version, name)
        for worker, found in client.run(*call, on_error="return").items():
            if isinstance(found, str | ImportError):  # Otherwise it has just left.
                found = found if isinstance(found, str) else "none"
                _require_match(f"Worker {worker}", name, found, own)


def _require_match(worker: str, name: str, found: str, own: str) -> None:
    parts = _MUST_MATCH[name]
    if found.split(".")[:parts] != own.split(".")[:parts]:
        raise RunError(
            f"{worker} has {name} {found}, but this run has {own}. Use one image for both."
        )


@dataclass(frozen=True)
class Requirements:
    """These go with every task, since a worker may join at any time."""

    run: str
    versions: tuple[tuple[str, str], ...]
    urls: tuple[str, ...]


def checked_call(requirements: Requirements, work: Callable[[], Result]) -> Result:
    _check_once(requirements)
    return work()


@lru_cache(maxsize=32)
def _check_once(requirements: Requirements) -> None:
    worker = f"Worker on {platform.node()}"
    for name, own in requirements.versions:
        _require_match(worker, name, own_versions()[name], own)
    for url in requirements.urls:
        try:
            problem = None if exists(url) else "not found"
        except Exception as error:  # Each storage library has errors of its own.
            problem = str(error) or type(error).__name__
        if problem:
            raise RunError(
                f"{worker} cannot reach {url} ({problem}). Put the data and the store where the "
                "workers see them, and give them the same credentials."
            )
