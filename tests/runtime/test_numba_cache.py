"""Each kernel is compiled once, and every process loads just the machine code that it asks for."""

import subprocess
import sys
import threading

import numpy as np
import pytest

from fleetlife.kernels import cache_files, jit
from fleetlife.kernels.processors import LEVELS, best_level, features

FLOATS, WHOLE = np.array([1.5]), np.array([7])


def first(values):
    return values[0]


def plus(step):
    def add(values):
        return values[0] + step

    return jit.kernel(add)


def loaded(kernel):
    return sum(kernel.stats.cache_hits.values())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path)
    return tmp_path


def test_each_signature_closure_and_source_has_its_own_file(folder, monkeypatch):
    jit.kernel(first)(FLOATS), jit.kernel(first)(WHOLE), plus(1)(WHOLE)
    later, same, other = jit.kernel(first), plus(1), plus(2)
    assert (later(WHOLE), later(FLOATS), loaded(later)) == (7, 1.5, 2)
    assert (same(WHOLE), loaded(same), other(WHOLE), loaded(other)) == (8, 1, 9, 0)
    monkeypatch.setattr(cache_files, "SOURCES", "another kernel was edited")
    edited = jit.kernel(first)
    assert (edited(FLOATS), loaded(edited)) == (1.5, 0)


@pytest.mark.parametrize("harm", [lambda data: b"", lambda data: data[:900] + b"?" + data[901:]])
def test_a_damaged_file_is_compiled_again(folder, harm):
    jit.kernel(first)(FLOATS)
    (file,) = folder.glob("*.nbc")
    file.write_bytes(harm(file.read_bytes()))
    for hits in (0, 1):
        later = jit.kernel(first)
        assert (later(FLOATS), loaded(later)) == (1.5, hits)


@pytest.mark.parametrize("gone", [True, False])
def test_kernels_work_with_nowhere_to_write(tmp_path, monkeypatch, gone):
    monkeypatch.setattr(jit, "cache_folder", lambda: tmp_path / "gone" if gone else None)
    assert jit.kernel(first)(FLOATS) == 1.5


@pytest.mark.skipif(sys.platform == "win32", reason="no flock")
def test_a_kernel_that_another_is_compiling_is_waited_for_and_loaded(folder):
    jit.kernel(first)(FLOATS)
    (file,) = folder.glob("*.nbc")
    hidden, later = file.rename(folder / "hidden"), jit.kernel(first)
    waiter = threading.Thread(target=later, args=[FLOATS])
    with cache_files.turn_to_make(file):
        waiter.start()
        waiter.join(0.5)
        assert waiter.is_alive()
        hidden.rename(file)
    waiter.join()
    assert loaded(later) == 1


def test_loading_a_kernel_does_not_set_up_the_compiler():
    script = "import sys, fleetlife; fleetlife.count_cycles([0, 2.0, 1]); print(*sys.modules)"
    for _ in range(2):
        imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"scipy.linalg", "numba.np.linalg", "pandas"} & set(imported)


@pytest.mark.skipif("generic" in LEVELS, reason="for x86-64")
def test_a_level_is_chosen_only_with_all_its_features():
    for lacking in LEVELS["x86-64-v4"]:
        host = features("x86-64-v4").replace(f"+{lacking},", f"-{lacking},") + ","
        host = host.replace(f"+{lacking},", "")
        expected = "x86-64-v3" if lacking.startswith("avx512") else "x86-64-v2"
        needed_by_all = lacking.startswith(("ss", "cx16", "popcnt", "sahf"))
        assert best_level(host, LEVELS) == (None if needed_by_all else expected)
    assert best_level(features("x86-64-v4"), LEVELS) == "x86-64-v4"
    assert best_level(features("x86-64-v4"), ["x86-64-v3"]) == "x86-64-v3"
    assert best_level("", LEVELS) is None
