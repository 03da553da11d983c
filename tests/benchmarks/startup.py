"""`fleetlife count` on five numbers, and a first run without a cache of compiled kernels.

python -m tests.benchmarks.startup DIR [count | nightly | demo | image]...
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.nightly_farm import linked_days
from tests.benchmarks.timing import ROOT, command_seconds

DAYS = 730


def count(folder):
    (file := folder / "five.csv").write_text("x\n1\n5\n2\n7\n0\n")
    print(f"count on five numbers: {command_seconds('count', file, '--slope', 4, repeats=6):.2f} s")


def first_run(folder, cache, **options):
    shutil.rmtree(folder / "first", ignore_errors=True)
    job = linked_days(folder, "first", DAYS)
    return command_seconds("run", job, NUMBA_CACHE_DIR=cache, **options)


def whole_demo(folder, cache):
    shutil.rmtree(folder / "first", ignore_errors=True)
    return command_seconds("demo", folder / "first", NUMBA_CACHE_DIR=cache)


def compared(what, cold_s, warm_s):
    print(f"{what}, against a warm cache: {cold_s / warm_s:.2f}x ({cold_s:.1f} s, {warm_s:.1f} s)")


def image(folder, warm_s):
    """A copy of the package with kernels shipped as in cluster/Dockerfile, and an empty cache."""
    with tempfile.TemporaryDirectory(dir=folder) as source:
        skipped = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / "fleetlife", f"{source}/fleetlife", ignore=skipped)
        command = [sys.executable, "-P", "-m", "fleetlife.kernels.precompile"]
        subprocess.run(command, env=os.environ | {"PYTHONPATH": source}, check=True)
        shipped_s = first_run(folder, f"{source}/cache", source=Path(source))
        assert not list(Path(source, "cache").rglob("*.nbc")), "A kernel was compiled."
    compared(f"First run of {DAYS} days with the image's kernels", shipped_s, warm_s)


def main(folder, *rows):
    (folder := Path(folder).resolve()).mkdir(parents=True, exist_ok=True)
    rows = rows or ("count", "nightly", "image")
    if "count" in rows:
        count(folder)
    if {"nightly", "image"} & {*rows}:
        with tempfile.TemporaryDirectory(dir=folder) as cache:
            cold_s, warm_s = first_run(folder, cache), first_run(folder, cache)
        compared(f"First run of {DAYS} days with an empty cache", cold_s, warm_s)
        if "image" in rows:
            image(folder, warm_s)
    if "demo" in rows:
        with tempfile.TemporaryDirectory(dir=folder) as cache:
            cold_s, warm_s = whole_demo(folder, cache), whole_demo(folder, cache)
        compared("The demo with an empty cache", cold_s, warm_s)
    shutil.rmtree(folder / "first", ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
