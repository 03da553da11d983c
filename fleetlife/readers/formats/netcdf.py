"""netCDF, classic or 4, and plain HDF5: the one-dimensional variables along the time axis."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import Vector, split_matrix, vector_table
from fleetlife.readers.source import Source
from fleetlife.readers.table import Table
from fleetlife.settings.reading import Reading

_STEPS_NS = {
    **dict.fromkeys(["day", "d"], 86_400 * 10**9),
    **dict.fromkeys(["hour", "hr", "h"], 3600 * 10**9),
    **dict.fromkeys(["minute", "min"], 60 * 10**9),
    **dict.fromkeys(["second", "sec", "s"], 10**9),
    **dict.fromkeys(["millisecond", "msec", "ms"], 10**6),
    **dict.fromkeys(["microsecond", "us"], 10**3),
    **dict.fromkeys(["nanosecond", "ns"], 1),
}
_HDF5 = b"\x89HDF\r\n\x1a\n"
_UNWRITTEN = 9.969209968386869e36  # netCDF's fill for floats that were never written.


def matches(head: bytes) -> bool:
    """HDF5 may begin after a block of the writer's own."""
    return head.startswith((b"CDF\x01", b"CDF\x02")) or any(
        head.startswith(_HDF5, start) for start in (0, 512, 1024, 2048)
    )


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    if source.head().startswith(b"CDF"):
        yield _table(source.name, "netCDF", _classic_variables(source))
        return
    datasets = hdf5_datasets(source)
    yield _table(source.name, "netCDF/HDF5", {k: (d, dict(d.attrs)) for k, d in datasets.items()})


def _classic_variables(source: Source) -> dict[str, tuple[Any, dict[str, Any]]]:
    """Mapped into memory, so that only the rows in hand are read."""
    from scipy.io import netcdf_file

    class Mapped(netcdf_file):  # type: ignore[misc]
        def __del__(self) -> None:
            """The mapping ends with the last array that uses it, and the source closes the file."""

    variables = Mapped(source.on_disk(), mmap=True).variables
    return {name: (variable.data, variable._attributes) for name, variable in variables.items()}


def hdf5_datasets(source: Source) -> dict[str, Any]:
    """The file's own datasets, by their last name where that is unique and else by path."""
    import h5py

    file = source.cleanup.enter_context(h5py.File(source.seekable(), "r"))
    found = {}

    def visit(path: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and not (node.external or node.is_virtual):
            bare_dimension = _text(node.attrs.get("NAME", "")).startswith("This is a netCDF dim")
            if not bare_dimension and not path.startswith("#"):
                found[path] = node

    file.visititems(visit)
    last = [path.rpartition("/")[2] for path in found]
    unique = len(set(last)) == len(last)
    return dict(zip(last if unique else found, found.values(), strict=True))


def _table(name: str, format: str, found: dict[str, tuple[Any, dict[str, Any]]]) -> Table:
    vectors = {}
    for label, (data, attrs) in found.items():
        for column, (rows, take) in split_matrix(label, data).items():
            unit = _text(attrs.get("units", attrs.get("unit", "")))
            vectors[column] = Vector(rows, _decoder(take, attrs, unit, name), unit)
    return vector_table(name, format, vectors)


def _text(value: Any) -> str:
    value = np.ravel(value)[0] if np.size(value) == 1 else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _decoder(take: Any, attrs: dict[str, Any], unit: str, name: str) -> Any:
    """Applies the CF conventions: fill values, scale and offset, and time since an origin."""
    fills = [v for key in ("_FillValue", "missing_value") for v in np.ravel(attrs.get(key, []))]
    scale, offset = (
        np.ravel(attrs.get(k, v))[0] for k, v in (("scale_factor", 1), ("add_offset", 0))
    )

    def decode(rows: slice) -> Any:
        raw = np.asarray(take(rows))
        if raw.dtype.kind not in "biuf":
            return pa.array([_text(cell) for cell in raw], pa.string())
        missing = np.isin(raw, fills) | ~np.isfinite(raw) | (raw == _UNWRITTEN)
        values = raw.astype(raw.dtype.newbyteorder("="))
        if raw.dtype.kind == "i" and _text(attrs.get("_Unsigned", "")).lower() == "true":
            values = values.view(f"u{values.itemsize}")
        if (scale, offset) != (1, 0):
            values = values * float(scale) + float(offset)
        if " since " in unit.lower():
            return _times(values, missing, unit, _text(attrs.get("calendar", "standard")), name)
        return pa.array(values, mask=missing)

    return decode


def _times(values: Any, missing: Any, unit: str, calendar: str, name: str) -> Any:
    step, origin_text = re.split(r"\s+since\s+", unit.strip(), maxsplit=1, flags=re.I)
    step_ns = _STEPS_NS.get(step.lower()) or _STEPS_NS.get(step.lower().removesuffix("s"))
    if not step_ns or calendar.lower() not in ("standard", "gregorian", "proleptic_gregorian"):
        raise InputError(f"{name}: cannot use time in {unit!r} ({calendar}). Export it in seconds.")
    # UDUNITS lets a zone go without its plus sign.
    origin = pd.Timestamp(re.sub(r"(:\d\d?(?:\.\d*)?) +(\d\d?(?::\d\d)?)$", r"\1 +\2", origin_text))
    if not 1700 < origin.year < 2200:
        raise InputError(
            f"{name}: cannot use time in {unit!r}. Export it from an origin after 1700."
        )
    values = np.where(missing, 0, values)
    missing = missing | (np.abs(values * float(step_ns) + origin.value) > 9e18)
    values = np.where(missing, 0, values)
    # Whole steps and the fraction apart, or float64 would round the nanoseconds.
    whole = values.astype(np.int64)
    time_ns = (
        origin.value + whole * step_ns + np.rint((values - whole) * float(step_ns)).astype(int)
    )
    return pa.array(time_ns, pa.timestamp("ns", "UTC" if origin.tz else None), mask=missing)
