"""What the benchmarks share: timing a call or a command, and the first release's source."""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
RELEASE = "86ad286"


def seconds(work, repeats=1):
    """The best of some runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def command_seconds(*arguments, source=ROOT, repeats=1, **environment):
    """The wall time of a whole `fleetlife` command, run from the package in `source`."""
    compileall.compile_dir(Path(source, "fleetlife"), quiet=1)  # As installing it does.
    command = [sys.executable, "-P", "-m", "fleetlife", *map(str, arguments)]
    environment = os.environ | {"PYTHONPATH": str(source)} | environment

    def run():
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        assert not done.returncode, done.stderr

    return seconds(run, repeats)


def release_source(folder):
    """Version 0.1.0's package, unpacked from this clone's history. It shares today's libraries."""
    if not (source := Path(folder, RELEASE)).exists():
        archive = subprocess.check_output(["git", "archive", RELEASE, "fleetlife"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(source, filter="data")
    return source


def size(paths):
    return sum(path.stat().st_size for path in paths if path.is_file())


def peak_mb():
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024
