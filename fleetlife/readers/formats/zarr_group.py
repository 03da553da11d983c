"""A Zarr group, version 2 or 3, with its dimensions named as xarray names them."""

import base64
import posixpath
import struct
import tempfile
import warnings
from contextlib import ExitStack
from typing import Any

from fleetlife.errors import InputError
from fleetlife.locations import exists, filesystem, is_url
from fleetlife.readers.formats.cf import Variable, by_last_name, cf_table
from fleetlife.readers.table import Table

MARKS = ("zarr.json", ".zgroup")


def is_group(url: str) -> bool:
    return any(exists(f"{url}/{mark}") for mark in MARKS)


def table(url: str, name: str, cleanup: ExitStack) -> Table:
    import zarr
    from zarr.storage import FsspecStore

    fs, path = filesystem(url)
    if url.startswith("ftp"):  # Zarr asks for many chunks at once, and FTP has one connection.
        url = f"{cleanup.enter_context(tempfile.TemporaryDirectory())}/copy"
        fs.get(path, url, recursive=True)
    store = FsspecStore.from_mapper(fs.get_mapper(path), read_only=True) if is_url(url) else url
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of stray files, and of types that are not yet standard.
        # Consolidated metadata may be older than the arrays, but a web server gives no listing.
        group = zarr.open(store, mode="r", use_consolidated=None if url[:4] == "http" else False)
        if not isinstance(group, zarr.Group):
            raise InputError(f"{name}: a single Zarr array. Name the group that holds it.")
        members = sorted(group.members(max_depth=None), key=lambda member: member[0])
    found = {key: _variable(key, own) for key, own in members if isinstance(own, zarr.Array)}
    return cf_table(name, "Zarr", by_last_name(found), netcdf=False)


def _variable(path: str, array: Any) -> Variable:
    attrs = dict(array.attrs)
    dims = attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None) or ()
    if "_ARRAY_DIMENSIONS" in attrs and array.metadata.fill_value is not None:
        attrs["_FillValue"] = array.metadata.fill_value
    elif isinstance(fill := attrs.get("_FillValue"), str) and len(fill) == 12:
        attrs["_FillValue"] = struct.unpack("<d", base64.b64decode(fill))[0]  # As xarray keeps it.
    named = tuple(posixpath.join(posixpath.dirname(path), dim) for dim in dims) if all(dims) else ()
    return Variable(array, attrs, named)
