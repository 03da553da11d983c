"""Kernels that are compiled before they are called: beside a first run, and into the image."""

import inspect
import os
import re
import shutil
import subprocess
import sys

import psutil
import pytest

from fleetlife.kernels import jit, precompile
from fleetlife.kernels.processors import LEVELS
from tests.kernel_signatures import written
from tests.servers import ROOT, wait_until

RENEW = "Run: python -m tests.kernel_signatures"
LINES = [line for part in precompile.listed() for line in part]
SMALL = next(line for line in LINES if line.startswith("packing.from_integers"))
CALL = f"""
import numba
from fleetlife.kernels.precompile import parsed
kernel, arguments = parsed({SMALL!r})
kernel.compile(arguments)
print(numba.config.CPU_NAME, len(kernel.stats.cache_hits))
"""


def test_the_list_fits_the_kernels():
    for line in LINES:
        kernel, arguments = precompile.parsed(line)
        assert len(arguments) == len(inspect.signature(kernel.py_func).parameters), RENEW
        assert ", ".join(map(written, arguments)) == line.partition(": ")[2]


@pytest.mark.slow
def test_a_nightly_farm_calls_just_the_usual_signatures(tmp_path):
    script = """
import sys
from tests.kernel_signatures import recording, usual_runs
with recording() as lines:
    usual_runs(sys.argv[1])
print(*lines, sep="\\n")
"""
    called = subprocess.check_output([sys.executable, "-c", script, tmp_path], cwd=ROOT, text=True)
    assert set(called.splitlines()) == set(precompile.listed()[0]), RENEW


def test_a_first_run_has_kernels_compiled_beside_it_and_a_later_starts_nothing(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(precompile, "listed", lambda: ([SMALL], []))
    before = set(psutil.Process().children())
    with precompile.compiling_ahead(1):
        assert set(psutil.Process().children()) - before
    assert set(psutil.Process().children()) <= before  # It ends with the run, and begins again.
    with precompile.compiling_ahead(1):
        wait_until(lambda: list(tmp_path.glob("ahead.*")))
    assert subprocess.check_output([sys.executable, "-c", CALL], cwd=ROOT).split()[1] == b"1"
    with precompile.compiling_ahead(1):
        assert set(psutil.Process().children()) <= before


@pytest.mark.slow
@pytest.mark.skipif("generic" in LEVELS, reason="for x86-64")
def test_shipped_kernels_are_found_by_the_processors_features(tmp_path):
    skipped = shutil.ignore_patterns("__pycache__")
    kernels = (
        shutil.copytree(ROOT / "fleetlife", tmp_path / "fleetlife", ignore=skipped) / "kernels"
    )
    (kernels / "signatures.txt").write_text(f"{SMALL}\n\n")

    def python(*arguments, **variables):
        variables |= {"PYTHONPATH": str(tmp_path), "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-P", *arguments]
        return subprocess.check_output(command, env=os.environ | variables, text=True).strip()

    python("-m", "fleetlife.kernels.precompile")
    assert re.fullmatch(r"x86-64-v\d 1", python("-c", CALL))
    assert python("-c", CALL, NUMBA_ENABLE_AVX="0") == "x86-64-v2 1"
    assert python("-c", CALL, NUMBA_CPU_NAME="generic") == "generic 0"
