"""Compiling the kernels of signatures.txt before they are called. This is no public interface.

python -m fleetlife.kernels.precompile    # Into the package, for each level of processor.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

from numba import config, types

from fleetlife.kernels import cache_files, jit
from fleetlife.kernels.interpreter import unhindered
from fleetlife.kernels.processors import LEVELS, features

SIGNATURES = cache_files.KERNELS / "signatures.txt"
_MOST_PROCESSES = 3  # The longest kernel takes about a third of the time.


def listed() -> tuple[list[str], list[str]]:
    """The signatures that nearly every run needs, in the order of need, and all others."""
    usual, others = (
        [line for line in part.splitlines() if not line.startswith("#")]
        for part in SIGNATURES.read_text().split("\n\n")
    )
    return usual, others


def _named(name: str) -> Any:
    module, _, own = name.partition(".")
    return getattr(import_module(f"fleetlife.kernels.{module}"), own)


def parsed(line: str) -> tuple[Any, tuple[Any, ...]]:
    """A line's kernel, and the types of its arguments."""
    name, _, arguments = line.partition(": ")
    names = vars(types) | {
        "readonly": lambda array: array.copy(readonly=True),
        "group": lambda *own, of=None: types.BaseTuple.from_types(own, of and _named(of)),
    }
    return _named(name), eval(f"({arguments},)", names)


def _start(lines: Sequence[str], done: Path | str, **options: Any) -> subprocess.Popen[bytes]:
    variables = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)} | options.pop("env", {})
    command = [sys.executable, "-P", "-m", __spec__.name, str(done), *lines]
    return subprocess.Popen(command, env=variables, stdin=DEVNULL, stdout=DEVNULL, **options)


@contextmanager
def compiling_ahead(processes: int) -> Iterator[None]:
    """If the cache lacks the usual kernels, have other processes compile them meanwhile."""
    usual, count = listed()[0], min(processes, _MOST_PROCESSES)
    folder = None if jit.SHIPPED or config.DISABLE_JIT else jit.cache_folder()
    with ExitStack() as started:
        for share in (usual[first::count] for first in range(count)):
            if folder and not (done := folder / jit.file_name("ahead", share)).exists():
                # The run does not depend on them, and meets any fault of a kernel by itself.
                with suppress(OSError):
                    process = started.enter_context(_start(share, done, stderr=DEVNULL))
                    started.callback(process.kill)
        yield


def ship() -> None:
    """Nothing that is compiled is run, so the builder's processor may be of any level."""
    lines = [line for part in listed() for line in part]
    for level in LEVELS:
        with tempfile.TemporaryDirectory() as scratch:
            target = {"NUMBA_CPU_NAME": level, "NUMBA_CPU_FEATURES": features(level)}
            shutil.rmtree(folder := cache_files.SHIPPED / level, ignore_errors=True)
            if _start(lines, os.devnull, env=target | {"NUMBA_CACHE_DIR": scratch}).wait():
                sys.exit(f"The kernels did not compile for {level}.")
            folder.mkdir(parents=True)
            for file in Path(scratch).rglob("*.nbc"):
                shutil.copyfile(file, folder / file.name)


def _compile(done: str, *lines: str) -> None:
    try:
        for kernel, arguments in map(parsed, lines):
            kernel.compile(arguments)
    except Exception:
        Path(done).write_bytes(b"")  # The next run would fare no better.
        raise
    Path(done).write_bytes(b"")


if __name__ == "__main__":
    unhindered(lambda: _compile(*sys.argv[1:]) if sys.argv[1:] else ship())
    os._exit(0)  # Taking LLVM's objects apart is slow, and of no use.
