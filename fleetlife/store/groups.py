"""Zarr v3 groups that xarray opens, with checksummed chunks."""

import json
import os
from collections.abc import Sequence
from functools import cache
from typing import Any

import google_crc32c
import numpy as np
import zarr
from numcodecs import Blosc, blosc
from numpy.typing import NDArray
from zarr.abc.store import Store
from zarr.buffer import default_buffer_prototype
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import FsspecStore, LocalStore, StorePath

from fleetlife.locations import is_url, read_bytes, storage_options, write_bytes
from fleetlife.store.corruption import CorruptError
from fleetlife.windows import WINDOW_S

blosc.use_threads = False  # Dask spreads the work; Zarr sets this too.
_BLOSC = Blosc("lz4", 5, Blosc.SHUFFLE)
TIME_ATTRS = {
    "units": "seconds since 1970-01-01",
    "calendar": "proleptic_gregorian",
    "description": "UTC start of the 10-minute window",
}


def zarr_store(url: str) -> Store:
    if not is_url(url):
        return LocalStore(url)
    scheme, _, path = url.partition("://")
    fs = _async_filesystem(scheme, os.getenv("AWS_ENDPOINT_URL"))
    return FsspecStore(fs, path=path)


@cache
def _async_filesystem(scheme: str, endpoint: str | None) -> Any:
    """One for each endpoint, since making a client takes longer than writing a chunk."""
    return FsspecStore.from_url(f"{scheme}://x", storage_options(f"{scheme}://")).fs


def write_group(url: str, attrs: dict[str, Any] | None = None) -> None:
    """Mark a folder as a group. Written after its arrays, this also marks it complete."""
    metadata = {"zarr_format": 3, "node_type": "group", "attributes": attrs or {}}
    write_bytes(f"{url}/zarr.json", json.dumps(metadata).encode())


def create_array(
    url: str,
    shape: Sequence[int],
    dtype: Any,
    dims: Sequence[str],
    attrs: dict[str, Any],
    *,
    chunks: Sequence[int] | None = None,
    fill_value: Any = None,
) -> zarr.Array[Any]:
    """An array without data; one chunk unless told otherwise."""
    if fill_value is None and np.dtype(dtype).kind == "f":
        fill_value = np.nan
    # Two runs of one task write the same bytes, so neither may clear the folder under the other.
    template = zarr.create_array(
        {},
        shape=tuple(shape),
        chunks=tuple(max(1, size) for size in chunks or shape),
        dtype=dtype,
        fill_value=fill_value,
        compressors=[BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec()],
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=dims,
        attributes=attrs,
    )
    prototype = default_buffer_prototype()
    write_bytes(
        f"{url}/zarr.json", template.metadata.to_buffer_dict(prototype)["zarr.json"].to_bytes()
    )
    path = StorePath(zarr_store(url))
    config: Any = {"write_empty_chunks": True}
    return zarr.Array(zarr.AsyncArray(template.metadata, path, config))


def write_array(
    url: str, values: NDArray[Any], dims: Sequence[str], attrs: dict[str, Any], **layout: Any
) -> None:
    """An array of one chunk. Numbers go straight through the codecs, which spares Zarr's copies."""
    array = create_array(url, values.shape, values.dtype, dims, attrs, **layout)
    if values.dtype.kind not in "iuf" or not values.size:
        array[...] = values
        return
    packed = _BLOSC.encode(np.ascontiguousarray(values, values.dtype.newbyteorder("<")))
    write_bytes(_chunk_url(url, values.ndim), packed + _checksum(packed))


def _chunk_url(url: str, dimensions: int) -> str:
    return f"{url}/c{'.0' * dimensions}"


def _checksum(data: bytes) -> bytes:
    return int(google_crc32c.value(data)).to_bytes(4, "little")


def write_time(group: str, windows: NDArray[np.int64]) -> None:
    write_array(f"{group}/time", windows * WINDOW_S, ["time"], TIME_ATTRS)


def write_labels(group: str, dim: str, labels: Sequence[str]) -> None:
    write_array(f"{group}/{dim}", np.array(labels, np.dtypes.StringDType()), [dim], {})


def _decoded(packed: bytes, shape: list[int], dtype: Any) -> NDArray[Any]:
    values = np.empty(shape, dtype)
    if int.from_bytes(packed[4:8], "little") != values.nbytes:  # Blosc's header gives the size.
        raise ValueError("the shape does not fit the chunk")
    _BLOSC.decode(packed, values)
    return values


def read_array(url: str) -> tuple[NDArray[Any], dict[str, Any]]:
    """The values and attributes that write_array stored. Callers also check a digest."""
    try:
        metadata = json.loads(read_bytes(f"{url}/zarr.json"))
        shape, dtype = metadata["shape"], np.dtype(metadata["data_type"]).newbyteorder("<")
        if not all(shape):
            return np.empty(shape, dtype), metadata["attributes"]
        chunk = read_bytes(_chunk_url(url, len(shape)))
        if _checksum(packed := chunk[:-4]) != chunk[-4:]:
            raise CorruptError(url, "wrong checksum")
        return _decoded(packed, shape, dtype), metadata["attributes"]
    except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
        raise CorruptError(url, str(error)[:100]) from None
