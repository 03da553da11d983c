"""Workers that compile at once must each load their own machine code."""

import numpy as np
from numba.core.caching import IndexDataCacheFile

from fleetlife.kernels import jit


def first(values):
    return values[0]


def test_two_signatures_saved_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    floats, whole, writes = np.array([1.5]), np.array([7]), []
    with monkeypatch.context() as held:  # Both choose their file before either writes.
        for name in ("_save_index", "_save_data"):
            write = getattr(IndexDataCacheFile, name)
            held.setattr(IndexDataCacheFile, name, lambda *own, w=write: writes.append((w, own)))
        jit.kernel(first)(floats)
        jit.kernel(first)(whole)
    first_index, first_code, second_index, second_code = writes
    for write, arguments in (first_index, second_index, second_code, first_code):
        write(*arguments)
    later = jit.kernel(first)
    assert (later(whole), later(floats)) == (7, 1.5)
    assert sum(later.stats.cache_hits.values()) == 2

    monkeypatch.setattr(jit, "_SOURCES", "another kernel was edited")
    edited = jit.kernel(first)
    assert (edited(floats), len(edited.stats.cache_hits)) == (1.5, 0)
