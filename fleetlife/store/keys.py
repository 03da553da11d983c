"""Names of stored objects."""

import json
import re
from typing import Any

import numpy as np
import xxhash
from pydantic import BaseModel

# Raise this when a change to the code changes a stored intermediate result, so that it is redone.
_METHOD_VERSION = 1


def result_key(*inputs: Any) -> str:
    """The name of an intermediate result, from all that it depends on."""
    return digest(_METHOD_VERSION, *inputs)


def digest(*parts: Any) -> str:
    """A fingerprint of bytes, arrays, settings and plain values."""
    state = xxhash.xxh3_64()
    for part in parts:
        if isinstance(part, np.ndarray):
            state.update(f"{part.dtype.str}{part.shape}".encode())
            state.update(np.ascontiguousarray(part).reshape(-1).view(np.uint8).data)
        elif isinstance(part, bytes):
            state.update(part)
        else:
            state.update(json.dumps(part, default=_plain).encode())
        state.update(b"\0")
    return state.hexdigest()


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, np.ndarray):
        return digest(value)
    return vars(value)


def safe_key(name: str) -> str:
    """A user's name as one path segment: itself if plain, else made plain and kept distinct."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name) and name not in ("time", "sample"):
        return name
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40] or "x"
    return f"{plain}.{digest(name)[:8]}"
