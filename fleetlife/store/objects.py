"""Small results as one checksummed object: a NumPy .npz file, or a Parquet table."""

import io
import json
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays
from fleetlife.errors import RunError
from fleetlife.hashing import digest
from fleetlife.locations import filesystem, read_bytes, write_bytes
from fleetlife.store.corruption import CorruptError


def save_arrays(url: str, arrays: Arrays) -> None:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    write_bytes(url, buffer.getvalue())


def load_arrays(url: str, names: tuple[str, ...] = ()) -> Arrays:
    """The named arrays, or else all."""
    try:
        fs, path = filesystem(url)
        with fs.open(path, "rb") as file, ZipFile(file) as bundle:
            names = names or tuple(name.removesuffix(".npy") for name in bundle.namelist())
            # Reading a member to its end is what checks its CRC.
            return {name: np.load(io.BytesIO(bundle.read(f"{name}.npy"))) for name in names}
    except (FileNotFoundError, BadZipFile, KeyError, ValueError, RuntimeError, EOFError) as e:
        raise CorruptError(url, repr(e)) from None


def save_record(url: str, record: Any) -> None:
    """Plain values, with a checksum."""
    write_bytes(url, json.dumps({"digest": digest(record), "record": record}).encode())


def load_record(url: str) -> Any:
    """What save_record wrote, or None if it is absent or damaged and must be made again."""
    try:
        saved = json.loads(read_bytes(url))
        return saved["record"] if saved["digest"] == digest(saved["record"]) else None
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return None


def save_twice(folder: str, record: Any) -> str:
    """A record that cannot be made again once raw files are gone, with a copy. Gives its name."""
    name = f"{digest(record)}.json"
    for url in (f"{folder}/copy/{name}", f"{folder}/{name}"):
        save_record(url, record)
    return name


def load_either(folder: str, name: str) -> Any:
    for url in (f"{folder}/{name}", f"{folder}/copy/{name}"):
        if (record := load_record(url)) is not None:
            return record
    raise RunError(
        f"{folder}/{name} is damaged or missing. Restore it from a backup, or name a new store."
    )


def save_table(folder: str, table: pd.DataFrame) -> str:
    """Write a table under a name that is its checksum, and give that name."""
    data = table.to_parquet(index=False, compression="zstd", use_dictionary=False)
    name = f"{digest(data)}.parquet"
    write_bytes(f"{folder}/{name}", data)
    return name


def load_table(folder: str, name: str) -> pd.DataFrame:
    url = f"{folder}/{name}"
    try:
        data = read_bytes(url)
    except FileNotFoundError:
        raise CorruptError(url, "not found") from None
    if name != f"{digest(data)}.parquet":
        raise CorruptError(url, "wrong checksum")
    return pd.read_parquet(io.BytesIO(data))
