"""The levels of processor that an image's kernels are compiled for, after the x86-64 psABI."""

import platform
from collections.abc import Collection

_V2 = ("cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3")
_V3 = (*_V2, "avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave")
_V4 = (*_V3, "avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl")
# LLVM's names for each level and its features, the fastest first.
LEVELS: dict[str, tuple[str, ...]] = (
    {"x86-64-v4": _V4, "x86-64-v3": _V3, "x86-64-v2": _V2}
    if platform.machine().lower() in ("x86_64", "amd64")
    else {"generic": ()}
)


def features(level: str) -> str:
    return ",".join(f"+{name}" for name in LEVELS[level])


def best_level(host_features: str, shipped: Collection[str]) -> str | None:
    """The fastest of the shipped levels of which the host has every feature."""
    has = {name[1:] for name in host_features.split(",") if name.startswith("+")}
    return next((n for n, needs in LEVELS.items() if n in shipped and has >= set(needs)), None)
