"""DataFrames and Datasets that stand in place of files in a job given as a mapping.

Each is saved beside the store under the name of its key, where workers can read it like any other
file. So a frame that differs from the last run's is a file that has changed.
"""

import json
import os
import sys
from collections.abc import Mapping
from typing import Any

from fleetlife.errors import InputError
from fleetlife.locations import exists, read_bytes, relative, remove, resolve, write_bytes
from fleetlife.store.keys import safe_key


def with_file_names(keys: Mapping[str, Any], folder: str) -> tuple[Any, dict[str, Any]]:
    """The keys with a file's name in place of each frame or dataset, and the data by that name."""
    store = keys.get("store", "farm.store")
    beside = f"{resolve(folder, store if isinstance(store, str | os.PathLike) else '')}-inputs"
    given = {}

    def named(value: Any, path: tuple[str, ...]) -> Any:
        if isinstance(value, Mapping) and not _is(value, "xarray", "Dataset"):
            return {key: named(own, (*path, str(key))) for key, own in value.items()}
        if isinstance(value, list | tuple):
            return [named(own, (*path, str(number))) for number, own in enumerate(value)]
        if _is(value, "pandas", "DataFrame") or _is(value, "xarray", "Dataset"):
            stem = ".".join(safe_key(part) for part in path if part != "files")
            is_strain = path[0] == "leaders" and _is(value, "xarray", "Dataset")
            url = f"{beside}/{stem}.{'zarr' if is_strain else 'parquet'}"
            given[url] = value
            name = relative(folder, url)
            is_section = path in (("scada",), ("metocean",), ("life", "reference_wind"))
            return {"files": name} if is_section else name
        return value

    return named(keys, ()), given


def _is(value: Any, package: str, kind: str) -> bool:
    """Without importing a package that the caller has not."""
    return package in sys.modules and isinstance(value, getattr(sys.modules[package], kind))


def save_given(url: str, data: Any) -> None:
    """Write the data, unless that very data is there, which would have it ingested again."""
    if url.endswith(".zarr"):
        return _save_dataset(url, data)
    frame = data.to_dataframe() if _is(data, "xarray", "Dataset") else data
    keeps_index = any(frame.index.names) or frame.index.dtype.kind == "M"
    frame = frame.reset_index(drop=not keeps_index).rename(columns=str)
    try:
        content = frame.to_parquet(index=False)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{url}: cannot save the DataFrame ({error}). Give each column one type and one name."
        ) from None
    if not exists(url) or read_bytes(url) != content:
        write_bytes(url, content)
    return None


def _save_dataset(url: str, dataset: Any) -> None:
    from dask.base import tokenize

    token, metadata = tokenize(dataset), f"{url}/zarr.json"
    if exists(metadata) and token.encode() in read_bytes(metadata):
        return
    remove(url)
    plain = dataset.drop_encoding().chunk({"time": 2**20} if "time" in dataset.dims else "auto")
    plain.to_zarr(url, consolidated=False, zarr_format=3)
    # The token comes last, so that a copy that was cut short is written again.
    group = json.loads(read_bytes(metadata))
    write_bytes(
        metadata,
        json.dumps(group | {"attributes": dataset.attrs | {"token": token}}, default=str).encode(),
    )
