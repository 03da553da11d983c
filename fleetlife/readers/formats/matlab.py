"""MATLAB files: version 5 through SciPy, and 7.3, which is HDF5."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import Vector, split_matrix, vector_table
from fleetlife.readers.formats.netcdf import hdf5_datasets, open_hdf5
from fleetlife.readers.source import LEAST_ALLOWED_BYTES, MOST_EXPANSION, Source
from fleetlife.readers.table import Table
from fleetlife.settings.reading import Reading


def matches(head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    is_hdf5 = source.head().startswith(b"MATLAB 7.3")
    if is_hdf5:
        arrays = {
            k: d
            for k, d in hdf5_datasets(open_hdf5(source)).items()
            if d.attrs.get("MATLAB_class") != b"char"
        }
    else:
        arrays = _version_5(source)
    vectors = {
        column: Vector(rows, partial(_take, take))
        for name, data in arrays.items()
        if data.dtype.kind in "biuf"
        for column, (rows, take) in split_matrix(name, data).items()
    }
    yield vector_table(source.name, "MATLAB 7.3" if is_hdf5 else "MATLAB 5", vectors)


def _version_5(source: Source) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    file = source.seekable()
    allowed = max(LEAST_ALLOWED_BYTES, MOST_EXPANSION * file.seek(0, 2))
    if sum(np.prod(shape, dtype=float) for _, shape, _ in whosmat(file)) > allowed:
        raise InputError(
            f"{source.name}: claims far more values than its size can hold. Fetch it again."
        )
    found = dict(_flattened(loadmat(file, simplify_cells=True), ""))
    last = [path.rpartition(".")[2] for path in found]
    return dict(zip(last, found.values(), strict=True)) if len(set(last)) == len(last) else found


def _flattened(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and not name.startswith("__"):
            yield prefix + name, value


def _take(take: Any, rows: slice) -> Any:
    values = np.asarray(take(rows))
    return pa.array(values.astype(values.dtype.newbyteorder("=")))
