"""Hashes of data and settings, for the names of stored objects and for seeds."""

import json
from typing import Any

import numpy as np
import xxhash
from pydantic import BaseModel


def digest(*parts: Any) -> str:
    """The XXH3 hash of bytes, arrays, settings and plain values."""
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
    return value.to_csv() if hasattr(value, "to_csv") else vars(value)
