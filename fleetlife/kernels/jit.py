"""The numba options of every kernel."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numpy.typing import NDArray

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # No writable cache folder: compile in each process instead.
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile on first call, with strict IEEE arithmetic and the GIL released."""
    return _compile(function)


def reduction(function: F) -> F:
    """A kernel whose sums may be reordered, which lets them vectorise. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "nsz"})


def in_place(function: F) -> F:
    """A kernel that neither makes nor returns arrays, so it is spared counting references."""
    return _compile(function, _nrt=False)
