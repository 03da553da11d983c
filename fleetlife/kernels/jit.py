"""The numba options of every kernel, and the cache of their machine code."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numpy.typing import NDArray

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])

# A kernel's machine code holds that of the kernels it calls, but numba looks only at its own file.
_SOURCES = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()


class _FilesBySignature:
    """A kernel's cache files, named after what they hold.

    numba numbers a function's files from one index, without a lock. Two processes that compile
    different signatures at once take the same number, and one then runs the other's code.
    """

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = folder, name

    def _files(self, key: Any) -> Any:
        own = hashlib.sha256(repr((key, _SOURCES, numba.__version__)).encode()).hexdigest()
        return IndexDataCacheFile(self._folder, f"{self._name}.{own[:16]}", _SOURCES)

    def load(self, key: Any) -> Any:
        return self._files(key).load(key)

    def save(self, key: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs the next process a compilation.
            self._files(key).save(key, data)


def _compile(function: F, **options: Any) -> F:
    compiled = numba.njit(nogil=True, error_model="numpy", **options)(function)
    with suppress(RuntimeError):  # No writable cache folder: compile in each process instead.
        cache = FunctionCache(function)
        cache._cache_file = _FilesBySignature(cache.cache_path, cache._impl.filename_base)
        compiled._cache = cache
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile on first call, with strict IEEE arithmetic and the GIL released."""
    return _compile(function)


def reduction(function: F) -> F:
    """A kernel whose sums may be reordered, which lets them vectorise. NaN keeps its meaning."""
    return _compile(function, fastmath={"reassoc", "nsz"})


def in_place(function: F) -> F:
    """A kernel that neither makes nor returns arrays, so it is spared counting references."""
    return _compile(function, _nrt=False)
