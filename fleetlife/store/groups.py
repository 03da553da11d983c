"""Zarr v3 groups that xarray opens, with checksummed chunks."""

import json
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import google_crc32c
import numpy as np
from numcodecs import Blosc, VLenUTF8, blosc
from numpy.typing import NDArray

from fleetlife.locations import at_once, filesystem, is_url, write_all, write_bytes
from fleetlife.store.corruption import CorruptError
from fleetlife.store.objects import read_if_there
from fleetlife.windows import WINDOW_S

if TYPE_CHECKING:
    import zarr
    from zarr.abc.store import Store

blosc.use_threads = False  # Dask spreads the work; Zarr sets this too.
_BLOSC = Blosc("lz4", 5, Blosc.SHUFFLE)
Files = dict[str, bytes]  # By their paths within a folder.
TIME_ATTRS = {
    "units": "seconds since 1970-01-01",
    "calendar": "proleptic_gregorian",
    "description": "UTC start of the 10-minute window",
}


def zarr_store(url: str) -> "Store":
    from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
    from zarr.storage import FsspecStore, LocalStore

    if not is_url(url):
        return LocalStore(url)
    fs, path = filesystem(url)
    # Wrapped, it shares the process's client, which takes longer to make than a chunk to write.
    return FsspecStore(AsyncFileSystemWrapper(fs, asynchronous=True), path=path)


def group_files(attrs: dict[str, Any] | None = None) -> Files:
    metadata = {"zarr_format": 3, "node_type": "group", "attributes": attrs or {}}
    return {"zarr.json": json.dumps(metadata).encode()}


def write_group(url: str, attrs: dict[str, Any] | None = None) -> None:
    """Mark a folder as a group. Written after its arrays, this also marks it complete."""
    write_all(url, group_files(attrs))


def create_array(
    url: str,
    shape: Sequence[int],
    dtype: Any,
    dims: Sequence[str],
    attrs: dict[str, Any],
    *,
    chunks: Sequence[int] | None = None,
    fill_value: Any = None,
) -> "zarr.Array[Any]":
    """An array without data; one chunk unless told otherwise.

    It is made in memory: two runs of one task write the same bytes, so neither may clear the
    folder under the other, as creating the array in place would.
    """
    import zarr
    from zarr.codecs import BloscCodec, Crc32cCodec
    from zarr.storage import StorePath

    if fill_value is None and np.dtype(dtype).kind == "f":
        fill_value = np.nan
    buffers: dict[str, Any] = {}
    template = zarr.create_array(
        buffers,
        shape=tuple(shape),
        chunks=tuple(max(1, size) for size in chunks or shape),
        dtype=dtype,
        fill_value=fill_value,
        compressors=[BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec()],
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=dims,
        attributes=attrs,
    )
    write_bytes(f"{url}/zarr.json", buffers["zarr.json"].to_bytes())
    config: Any = {"write_empty_chunks": True}
    return zarr.Array(zarr.AsyncArray(template.metadata, StorePath(zarr_store(url)), config))


def array_files(
    name: str,
    values: NDArray[Any],
    dims: Sequence[str],
    attrs: dict[str, Any],
    fill_value: int | None = None,
) -> Files:
    """Numbers or text as one chunk. It is written directly, since Zarr takes 2 ms and copies."""
    blank: str | int
    if values.dtype.kind == "T":
        data_type, blank, serializer = "string", "", {"name": "vlen-utf8", "configuration": {}}
        plain = np.frombuffer(VLenUTF8().encode(values.astype(object)), np.uint8)
    else:
        data_type, blank = values.dtype.name, "NaN" if values.dtype.kind == "f" else fill_value or 0
        order = {"configuration": {"endian": "little"}} if values.itemsize > 1 else {}
        serializer = {"name": "bytes", **order}
        plain = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    packing = {"cname": "lz4", "clevel": 5, "shuffle": "shuffle", "blocksize": 0}
    chunks = [max(1, size) for size in values.shape]
    metadata = {
        "shape": values.shape,
        "data_type": data_type,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": blank,
        "codecs": [
            serializer,
            {"name": "blosc", "configuration": {"typesize": plain.itemsize} | packing},
            {"name": "crc32c"},
        ],
        "attributes": attrs,
        "dimension_names": list(dims),
        "zarr_format": 3,
        "node_type": "array",
        "storage_transformers": [],
    }
    files = {f"{name}/zarr.json": json.dumps(metadata, indent=2).encode()}
    if values.size:
        packed = _BLOSC.encode(plain)
        files[chunk_name(name, values.ndim)] = packed + _checksum(packed)
    return files


def chunk_name(url: str, dimensions: int) -> str:
    return f"{url}/c{'.0' * dimensions}"


def _checksum(data: bytes) -> bytes:
    return int(google_crc32c.value(data)).to_bytes(4, "little")


def time_files(windows: NDArray[np.int64]) -> Files:
    return array_files("time", windows * WINDOW_S, ["time"], TIME_ATTRS)


def decoded_chunk(chunk: bytes, shape: Sequence[int], dtype: Any) -> NDArray[Any]:
    """Raises ValueError if the chunk is damaged."""
    if _checksum(packed := chunk[:-4]) != chunk[-4:]:
        raise ValueError("wrong checksum")
    values = np.empty(shape, np.dtype(dtype).newbyteorder("<"))
    if int.from_bytes(packed[4:8], "little") != values.nbytes:  # Blosc's header gives the size.
        raise ValueError("the shape does not fit the chunk")
    _BLOSC.decode(packed, values)
    return values


def array_parts(url: str, dimensions: int) -> list[str]:
    """The files of an array that array_files made."""
    return [f"{url}/zarr.json", chunk_name(url, dimensions)]


def decoded_array(url: str, parts: Sequence[bytes | None]) -> tuple[NDArray[Any], dict[str, Any]]:
    """The values and attributes in the bytes of `array_parts`. Callers also check a digest."""
    try:
        metadata = json.loads(parts[0] or b"")
        shape, dtype = metadata["shape"], metadata["data_type"]
        values = (
            decoded_chunk(parts[1] or b"", shape, dtype) if all(shape) else np.empty(shape, dtype)
        )
        return values, metadata["attributes"]
    except (ValueError, KeyError, TypeError) as error:
        raise CorruptError(url, "not found" if None in parts else str(error)[:100]) from None


def read_array(url: str, dimensions: int) -> tuple[NDArray[Any], dict[str, Any]]:
    reads = (partial(read_if_there, part) for part in array_parts(url, dimensions))
    return decoded_array(url, at_once(url, reads))
