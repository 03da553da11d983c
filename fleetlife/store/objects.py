"""Small results as one checksummed object: a NumPy .npz file, or a Parquet table."""

import io
import json
import re
import struct
import zlib
from collections.abc import Callable
from functools import partial
from typing import IO, Any
from zipfile import BadZipFile, ZipFile, ZipInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Arrays
from fleetlife.errors import RunError
from fleetlife.hashing import digest
from fleetlife.locations import filesystem, read_bytes, service, write_all, write_bytes
from fleetlife.store.corruption import CorruptError
from fleetlife.store.downloads import LARGEST_BYTES, hold, read_once

_NPY_HEADER = re.compile(rb"'descr': '([^']+)', 'fortran_order': (\w+), 'shape': \(([\d, ]*)\)")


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
        file = data if hasattr(data, "read") else io.BytesIO(data or b"")
        with ZipFile(file) as bundle:
            names = names or tuple(name.removesuffix(".npy") for name in bundle.namelist())
            return {name: _array(file, bundle.getinfo(f"{name}.npy")) for name in names}
    except (BadZipFile, KeyError, ValueError, RuntimeError, EOFError, struct.error) as error:
        raise CorruptError(url, repr(error)) from None


def _array(file: IO[bytes], member: ZipInfo) -> NDArray[Any]:
    """A member that np.savez stored, read straight into its array and checked."""
    file.seek(member.header_offset + 26)
    file.seek(sum(struct.unpack("<HH", file.read(4))), io.SEEK_CUR)  # Its name and extra field.
    data = np.empty(min(member.file_size, member.compress_size), np.uint8)
    if file.readinto(data) != len(data) or zlib.crc32(data.data) != member.CRC:  # type: ignore[attr-defined]
        raise BadZipFile(f"{member.filename} has a wrong checksum")
    start = 10 + int(data[8:10].view("<u2")[0])
    if not (header := _NPY_HEADER.search(data[:start].tobytes())):
        raise BadZipFile(f"{member.filename} is no plain array")
    shape = [int(size) for size in header[3].replace(b",", b" ").split()]
    values = data[start:].view(header[1].decode())
    return values.reshape(shape, order="F" if header[2] == b"True" else "C")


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
