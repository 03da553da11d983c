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
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name) and name not in ("time", "sample"):
        return name
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "x"
    return f"{plain}.{digest(name)[:8]}"
