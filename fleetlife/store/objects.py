"""Small results as one checksummed object: a NumPy .npz file, or a Parquet table."""

import io
import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Arrays
from fleetlife.errors import RunError
from fleetlife.hashing import digest
from fleetlife.locations import filesystem, read_bytes, service, write_all, write_bytes
from fleetlife.store.corruption import CorruptError
from fleetlife.store.downloads import LARGEST_BYTES, hold, read_once


def read_if_there(url: str) -> bytes | None:
    try:
        return read_bytes(url)
    except FileNotFoundError:
        return None


def arrays_bytes(arrays: Arrays) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def save_arrays(url: str, arrays: Arrays) -> None:
    write_bytes(url, arrays_bytes(arrays))


def keep_arrays(url: str, arrays: Arrays) -> Callable[[], Arrays]:
    """Store arrays that later tasks of this run need, and give the call that loads them."""
    write_bytes(url, data := arrays_bytes(arrays))
    hold(url, data, version := digest(data))
    return partial(load_arrays, url, version=version)


def load_arrays(url: str, names: tuple[str, ...] = (), *, version: str | None = None) -> Arrays:
    """The named arrays, or else all. A file with a `version` is known not to change."""

    def decode(data: bytes) -> Arrays:
        if names and len(data) >= LARGEST_BYTES:
            return in_place()
        arrays = decoded_arrays(url, data, names)
        if version and names and ZipFile(io.BytesIO(data)).testzip():
            raise CorruptError(url, "wrong checksum")
        return arrays

    def in_place() -> Arrays:
        fs, path = filesystem(url)
        with fs.open(path, "rb", block_size=5 * 2**20) as file:
            return decoded_arrays(url, file, names)

    fetch = partial(read_bytes, url, LARGEST_BYTES if names else None)
    try:
        if not service(url):
            return in_place()
        return read_once(url, fetch, decode, version) if version else decode(fetch())
    except (FileNotFoundError, BadZipFile) as error:
        raise CorruptError(url, repr(error)) from None


def decoded_arrays(url: str, data: Any, names: tuple[str, ...] = ()) -> Arrays:
    """Arrays from the bytes of a .npz file, or from the open file."""
    try:
        with ZipFile(data if hasattr(data, "read") else io.BytesIO(data or b"")) as bundle:
            names = names or tuple(name.removesuffix(".npy") for name in bundle.namelist())
            # Reading a member to its end is what checks its CRC.
            return {name: _array(bundle.read(f"{name}.npy")) for name in names}
    except (BadZipFile, KeyError, ValueError, RuntimeError, EOFError) as error:
        raise CorruptError(url, repr(error)) from None


def _array(data: bytes) -> NDArray[Any]:
    # NumPy parses a header with `ast`, which early releases of Python 3.11 and 3.12 now and then
    # abort when another thread parses too.
    for _ in range(3):
        with suppress(SystemError):
            return np.asarray(np.load(io.BytesIO(data)))
    return np.asarray(np.load(io.BytesIO(data)))


def save_record(url: str, record: Any) -> None:
    """Plain values, with a checksum."""
    write_bytes(url, record_file(record)[1])


def record_file(record: Any) -> tuple[str, bytes]:
    """A name from the record's checksum, and its JSON with that checksum."""
    text = json.dumps(record).encode()
    return f"{digest(text)}.json", _with_checksum(text)


def _with_checksum(text: bytes) -> bytes:
    return b'{"digest": "%s", "record": %s}' % (digest(text).encode(), text)


def load_record(url: str) -> Any:
    """What save_record wrote, or None if it is absent or damaged and must be made again."""
    return decoded_record(read_if_there(url))


def decoded_record(data: bytes | None) -> Any:
    try:
        saved = json.loads(data or b"")
        as_written = data and data == _with_checksum(data.partition(b'"record": ')[2][:-1])
        return saved["record"] if as_written or saved["digest"] == digest(saved["record"]) else None
    except (ValueError, KeyError, TypeError):
        return None


def save_twice(folder: str, record: Any) -> str:
    """A record that cannot be made again once raw files are gone, with a copy. Gives its name."""
    name, data = record_file(record)
    write_all(folder, {f"copy/{name}": data, name: data})
    return name


def load_either(folder: str, name: str) -> Any:
    for url in (f"{folder}/{name}", f"{folder}/copy/{name}"):
        if (record := load_record(url)) is not None:
            return record
    raise RunError(
        f"{folder}/{name} is damaged or missing. Restore it from a backup, or name a new store."
    )


def table_file(table: pd.DataFrame) -> tuple[str, bytes]:
    data = table.to_parquet(index=False, compression="zstd", use_dictionary=False)
    return f"{digest(data)}.parquet", data


def load_table(folder: str, name: str) -> pd.DataFrame:
    url = f"{folder}/{name}"
    return decoded_table(url, read_if_there(url))


def decoded_table(url: str, data: bytes | None) -> pd.DataFrame:
    return checked_table(url, data).to_pandas(use_threads=False)


def checked_table(url: str, data: bytes | None) -> Any:
    """The pyarrow table in a Parquet file that is named by its checksum."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    if data is None or not url.endswith(f"/{digest(data)}.parquet"):
        raise CorruptError(url, "wrong checksum" if data else "not found")
    return pq.ParquetFile(pa.BufferReader(data), pre_buffer=False).read(use_threads=False)
