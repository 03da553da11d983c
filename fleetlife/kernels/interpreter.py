"""Sparing CPython work that only slows importing and compiling."""

import gc
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")

# Importing and compiling make millions of objects that live on, and Python looks every 700.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def unhindered(call: Callable[[], Result]) -> Result:
    """Call with garbage collected less often, and with room for a deep stack of calls."""
    before = gc.get_threshold()
    if not 0 < before[0] < _OBJECTS_BETWEEN_COLLECTIONS:
        return _in_large_frame(call)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        return _in_large_frame(call)
    finally:
        gc.set_threshold(*before)


def _in_large_frame(call: Callable[[], Result]) -> Result:
    return call()


# CPython keeps frames in blocks of 16 kB, and maps and unmaps a block at each call that crosses an
# edge, which can make numba four times as slow. This frame gets a block of 1 MB and leaves half.
_in_large_frame.__code__ = _in_large_frame.__code__.replace(co_stacksize=2**16)
