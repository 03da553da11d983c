"""The numba options of every kernel, and the cache of their machine code."""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core import codegen, serialize
from numba.core.caching import FunctionCache, NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import register_jitable
from numpy.typing import NDArray

from fleetlife.kernels import cache_files
from fleetlife.kernels.interpreter import unhindered
from fleetlife.kernels.processors import best_level, features

Array = NDArray[Any]
F = TypeVar("F", bound=Callable[..., Any])


def _shipped_folder() -> Path | None:
    """Have numba target the best level that an image has kernels for, unless the user chose."""
    config = numba.config
    if not cache_files.SHIPPED.is_dir():
        return None
    if config.CPU_NAME is None and config.CPU_FEATURES is None:
        level = best_level(codegen.get_host_cpu_features(), os.listdir(cache_files.SHIPPED))
        if level:
            config.CPU_NAME, config.CPU_FEATURES = level, features(level)
    folder = cache_files.SHIPPED / str(config.CPU_NAME)
    return folder if folder.is_dir() else None


SHIPPED = _shipped_folder()
_MADE_WITH = (
    cpu_target.target_context.codegen().magic_tuple(),
    sys.implementation.cache_tag,
    *(library.__version__ for library in (numba, llvmlite, np)),
)


@cache
def cache_folder() -> Path | None:
    """Where numba would write: NUMBA_CACHE_DIR, beside the source, or the user's cache."""
    try:
        return Path(FunctionCache(kernel).cache_path)
    except RuntimeError:  # None is writable, so each process compiles for itself.
        return None


def file_name(subject: str, *key: object) -> str:
    """A name that changes with the processor, the libraries and any kernel's source."""
    own = hashlib.sha256(repr((key, cache_files.SOURCES, _MADE_WITH)).encode()).hexdigest()
    return f"{subject}.{own[:20]}.nbc"


def _identity(value: Any) -> object:
    """What tells a function from another of its name, in any process."""
    function = getattr(value, "py_func", value)
    if not hasattr(function, "__code__"):
        return serialize.dumps(value)
    closure = [_identity(cell.cell_contents) for cell in function.__closure__ or ()]
    return function.__module__, function.__qualname__, function.__code__.co_code, closure


class _MachineCode(NullCache):  # type: ignore[misc]
    """A kernel's cache, with a file for each signature that is named after what it holds.

    numba's own numbers a function's files from one index, without a lock, so that a process may
    run another signature's code. It also sets up the whole compiler to load one, which takes 0.4 s.
    """

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        self._function, self._options = function, sorted(options)

    def _name(self, signature: Any) -> str:
        own = self._function
        return file_name(own.__name__, _identity(own), self._options, tuple(signature))

    def _own_file(self, signature: Any) -> Path | None:
        return (folder := cache_folder()) and folder / self._name(signature)

    def _read(self, signature: Any) -> bytes | None:
        name = self._name(signature)
        found = (cache_files.read_whole(own / name) for own in (SHIPPED, cache_folder()) if own)
        return next(filter(None, found), None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if not (data := self._read(signature)):
            return None
        rtsys.initialize(context)
        return CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, result: Any) -> None:
        if (own := self._own_file(signature)) and not result.library.has_dynamic_globals:
            cache_files.write_whole(own, serialize.dumps(result._reduce()))

    def once(self, compiled: Any, signature: Any) -> Any:
        """Load or compile. If another process is compiling the same, wait and load its result."""
        load_or_compile = partial(type(compiled).compile, compiled, signature)
        with global_compiler_lock:
            if tuple(signature) in compiled.overloads or self._read(signature):
                return load_or_compile()
            with cache_files.turn_to_make(self._own_file(signature)):
                return unhindered(load_or_compile)


def _compile(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    if compiled is not function:  # As it is under NUMBA_DISABLE_JIT.
        compiled._cache = _MachineCode(function, options)
        compiled.compile = partial(compiled._cache.once, compiled)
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


def inner(function: F) -> F:
    """A part of `in_place` kernels. It needs no entry from Python, nor a cache of its own."""
    options = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
    return cast(F, register_jitable(**options)(function))
