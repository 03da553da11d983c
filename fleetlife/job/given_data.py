"""DataFrames and Datasets that stand in place of files in a job given as a mapping.

Each is saved beside the store under the name of its key, where workers can read it like any other
file. So a frame that differs from the last run's is a file that has changed.
"""

import io
import json
import os
import sys
import warnings
from collections.abc import Mapping
from typing import Any

from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.locations import exists, read_bytes, relative, remove, resolve, write_bytes
from fleetlife.store.keys import safe_key

_CHUNK_SAMPLES = 2**20


def with_file_names(keys: Mapping[str, Any], folder: str, store: Any) -> tuple[Any, dict[str, Any]]:
    """The keys with a file's name in place of each frame or dataset, and the data by that name."""
    beside = (
        f"{resolve(folder, store if isinstance(store, str | os.PathLike) else 'farm.store')}-inputs"
    )
    given = {}

    def named(value: Any, path: tuple[str, ...]) -> Any:
        if _is(value, "pandas", "Series") or _is(value, "xarray", "DataArray"):
            raise InputError(
                f"The job: {'.'.join(path)}: give a DataFrame or a Dataset, not a "
                f"{type(value).__name__}. Its to_frame() or to_dataset() makes one."
            )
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
    try:
        content = _as_parquet(data)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(
            f"{url}: cannot save the DataFrame ({error}). Give each column one type and one name."
        ) from None
    if not exists(url) or read_bytes(url) != content:
        write_bytes(url, content)
    return None


def _as_parquet(data: Any) -> bytes:
    """A frame, or a Dataset's rows with the `units` of its variables."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    frame, units = data, {}
    if _is(data, "xarray", "Dataset"):
        frame = data.to_dataframe()
        units = {str(name): own.attrs.get("units") for name, own in data.variables.items()}
    # A pivot's columns, such as (wind_speed, T01), become the names of a wide table.
    names = [own if isinstance(own, tuple) else (own,) for own in frame.columns]
    frame = frame.set_axis(["_".join(filter(None, map(str, own))) for own in names], axis=1)
    index = frame.index
    keeps_index = any(index.names) or index.dtype.kind == "M"
    if keeps_index and (levels := [i for i, own in enumerate(index.names) if own not in frame]):
        frame = frame.reset_index(levels)
    table = pa.Table.from_pandas(frame.rename(columns=str), preserve_index=False)
    fields = [
        field.with_metadata({"units": str(unit)}) if (unit := units.get(field.name)) else field
        for field in table.schema
    ]
    pq.write_table(pa.table(table.columns, schema=pa.schema(fields)), file := io.BytesIO())
    return file.getvalue()


def _save_dataset(url: str, dataset: Any) -> None:
    time = max(dataset.sizes, key=dataset.sizes.get, default=None)
    token, metadata = _content_hash(dataset, time), f"{url}/zarr.json"
    if exists(metadata) and token.encode() in read_bytes(metadata):
        return
    remove(url)
    chunks = {dim: _CHUNK_SAMPLES if dim == time else -1 for dim in dataset.dims}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The data type")  # Of labels, which only we read.
        dataset.drop_encoding().chunk(chunks).to_zarr(url, consolidated=False, zarr_format=3)
    # The token comes last, so that a copy that was cut short is written again.
    group = json.loads(read_bytes(metadata))
    write_bytes(
        metadata,
        json.dumps(group | {"attributes": dataset.attrs | {"token": token}}, default=str).encode(),
    )


def _content_hash(dataset: Any, time: Any) -> str:
    """Of the values themselves: Dask's token of a lazy Dataset stays when its files change."""
    parts = []
    for name, variable in dataset.variables.items():
        parts.append(repr((name, variable.dims, variable.attrs)))
        for first in range(0, variable.sizes.get(time, 1), _CHUNK_SAMPLES):
            rows = {time: slice(first, first + _CHUNK_SAMPLES)}
            values = variable.isel(rows, missing_dims="ignore").to_numpy()
            parts.append(digest(values if values.dtype.kind in "biufM" else repr(values.tolist())))
    return digest(parts)
