"""Workers that compile at once must each load their own machine code."""

import numpy as np
from numba.core.caching import IndexDataCacheFile

from fleetlife.kernels import jit


def first(values):
    return values[0]


def test_two_signatures_saved_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    save, floats, whole = IndexDataCacheFile._save_index, np.array([1.5]), np.array([7])

    def overtaken(*arguments):
        """Another process saves a whole entry, after this one has chosen its file's name."""
        monkeypatch.setattr(IndexDataCacheFile, "_save_index", save)
        jit.kernel(first)(whole)
        save(*arguments)

    monkeypatch.setattr(IndexDataCacheFile, "_save_index", overtaken)
    jit.kernel(first)(floats)
    later = jit.kernel(first)
    assert (later(floats), later(whole)) == (1.5, 7)
    assert sum(later.stats.cache_hits.values()) == 2

    monkeypatch.setattr(jit, "_SOURCES", "another kernel was edited")
    edited = jit.kernel(first)
    assert (edited(floats), len(edited.stats.cache_hits)) == (1.5, 0)
