"""Names of stored objects."""

import re
from typing import Any

from fleetlife.hashing import digest

# Raise this when a change to the code changes a stored intermediate result, so that it is redone.
_METHOD_VERSION = 1


def result_key(*inputs: Any) -> str:
    """The name of an intermediate result, from all that it depends on."""
    return digest(_METHOD_VERSION, *inputs)


def safe_key(name: str) -> str:
    """A user's name as one path segment: itself if plain, else made plain and kept distinct."""
    key = name
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name) or name in ("time", "sample"):
        plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "x"
        key = f"{plain}.{digest(name)[:8]}"
    return f"_{key}" if windows_reserves(key) else key


def windows_reserves(name: str) -> bool:
    """Whether Windows takes a file of this name for a device, whatever its ending."""
    return bool(re.fullmatch(r"(?i)(CON|PRN|AUX|NUL|COM\d|LPT\d) *(\..*)?", name))


def released_key(name: str) -> str:
    """The key in format version 1, which did not mind Windows."""
    return safe_key(name).removeprefix("_")
