"""Variables with dimensions and CF attributes, as netCDF, HDF5 and Zarr hold them, as a table."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import prod
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import Vector, split_matrix, vector_table
from fleetlife.readers.table import MOST_COLUMNS, Kind, Table, is_time_name, tidy_label
from fleetlife.signals.units import known_unit

_STEPS_NS = {
    **dict.fromkeys(["day", "d"], 86_400 * 10**9),
    **dict.fromkeys(["hour", "hr", "h"], 3600 * 10**9),
    **dict.fromkeys(["minute", "min"], 60 * 10**9),
    **dict.fromkeys(["second", "sec", "s"], 10**9),
    **dict.fromkeys(["millisecond", "msec", "ms"], 10**6),
    **dict.fromkeys(["microsecond", "us"], 10**3),
    **dict.fromkeys(["nanosecond", "ns"], 1),
}
# What netCDF puts where nothing was written. Bytes have no value to spare.
_UNWRITTEN_FLOAT = 9.969209968386869e36
_UNWRITTEN = {"i2": -(2**15) + 1, "i4": -(2**31) + 1, "i8": -(2**63) + 2}
_UNWRITTEN |= {"u2": 2**16 - 1, "u4": 2**32 - 1, "u8": 2**64 - 2}
_OTHER_SCALE = re.compile(r"(?i)(scal(e|ing)|gain|slope|cal(ibration)?)[ _]?(factor)?s?|factor")
_MOST_HELD_VALUES = 8_000_000


@dataclass(frozen=True)
class Variable:
    """`data` is sliced like an array. `dims` is empty where the file names no dimensions."""

    data: Any
    attrs: Mapping[str, Any]
    dims: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        return attribute_text(self.attrs.get("units", self.attrs.get("unit", "")))

    @property
    def kind(self) -> Kind | None:
        if self.data.dtype.kind == "M" or " since " in self.unit.lower():
            return "time"
        return "number" if self.data.dtype.kind in "biuf" else None


def attribute_text(value: Any) -> str:
    value = np.ravel(value)[0] if np.size(value) == 1 else ""
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def by_last_name(found: dict[str, Any]) -> dict[str, Any]:
    """Things in groups, by their last name if those are all different and else by path."""
    last = [path.rpartition("/")[2] for path in found]
    return dict(zip(last, found.values(), strict=True)) if len(set(last)) == len(last) else found


def cf_table(name: str, format: str, found: dict[str, Variable], *, netcdf: bool) -> Table:
    """A column for each series along time. `netcdf` says that its default fills mark gaps.

    The series of `strain(time, channel)` are `SG1/strain` and so on, by the channels' labels, or
    just `SG1` if no other variable has that label.
    """
    series = {label: own for label, own in found.items() if len(own.dims) == 1}
    time_dims = {v.dims[0] for k, v in series.items() if v.kind == "time" or is_time_name(k)}
    beside_time = {d for own in found.values() if time_dims & set(own.dims) for d in own.dims}
    vectors: dict[str, Vector] = {}
    aliases: dict[str, str] = {}
    labelled = defaultdict(list)
    doubts = {}
    for label, variable in found.items():
        shape, dims = variable.data.shape or (), variable.dims
        decode = partial(_decode, variable, netcdf, name)
        if doubt := _unapplied_scale(variable):
            doubts[label] = f"{name}: {label} has the attribute {doubt!r}, which was not applied."
        if not beside_time.intersection(dims) or variable.data.dtype.names:
            for column, (rows, take) in split_matrix(label, variable.data).items():
                vectors[column] = Vector(rows, partial(decode, take), variable.unit, variable.kind)
            continue
        if not (along := [place for place, dim in enumerate(dims) if dim in time_dims]):
            continue
        axis = max(along, key=shape.__getitem__)
        others = [(dim, shape[place]) for place, dim in enumerate(dims) if place != axis]
        if others and (not variable.kind or prod(size for _, size in others) > MOST_COLUMNS):
            continue
        slab = _Slab(variable.data, axis)
        labels = [_labels(found, dim, size) for dim, size in others]
        units = _units_along(found, others) if not variable.unit else None
        places = list(product(*(range(size) for _, size in others)))
        for number, place in enumerate(places, 1):
            column = numbered = f"{label}({number})" if len(places) > 1 else label
            pairs = zip(labels, place, others, strict=True)
            parts = [own[i] if own else size == 1 and "" for own, i, (_, size) in pairs]
            if any(parts) and False not in parts:
                column = "/".join([*map(str, filter(None, parts)), label])
                aliases[numbered] = column
                labelled[column.removesuffix(f"/{label}")].append(column)
            take = partial(decode, partial(slab.column, place))
            unit = units[place[0]] if units else variable.unit
            vectors[column] = Vector(shape[axis], take, unit, variable.kind)
    alone = {own[0]: key for key, own in labelled.items() if len(own) == 1 and key not in vectors}
    for key, columns in labelled.items():
        if len(loads := [c for c in columns if known_unit(vectors[c].unit)]) == 1:
            aliases[key] = loads[0]
    aliases = {other: alone.get(column, column) for other, column in aliases.items()} | alone
    table = vector_table(name, format, {alone.get(c, c): vector for c, vector in vectors.items()})

    def read(numbers: Any, labels: Any) -> Any:
        asked = {column.partition("(")[0] for column in numbers}
        table.notes.extend(f"{doubts[own]} {_SCALE_REMEDY}" for own in asked & doubts.keys())
        return table.read(numbers, labels)

    dated = any(" since " in variable.unit.lower() for variable in found.values())
    # A name that no array can have, such as group/name, is exported as the long_name.
    long_names = [attribute_text(own.attrs.get("long_name", "")) for own in found.values()]
    pairs_named = zip(long_names, found, strict=True)
    aliases = {own: key for own, key in pairs_named if own and long_names.count(own) == 1} | aliases
    aliases = {other: column for other, column in aliases.items() if column in table.columns}
    return replace(table, read=read, aliases=aliases, attrs={"cf_time": "UTC"} if dated else {})


_SCALE_REMEDY = "If it scales the readings, name it scale_factor, or give it in calibration."


def _unapplied_scale(variable: Variable) -> str | None:
    """An attribute that looks like a scale of raw counts, but belongs to no convention."""
    if variable.data.dtype.kind not in "iu" or "scale_factor" in variable.attrs:
        return None
    scales = (key for key in variable.attrs if _OTHER_SCALE.fullmatch(key))
    return next((key for key in scales if np.any(variable.attrs[key] != 1)), None)


def _texts_along(found: dict[str, Variable], dim: str, size: int) -> dict[str, list[str]]:
    """The variables that say something of each place on a dimension; its coordinate first."""
    texts = {}
    for label in sorted(found, key=lambda label: not dim.endswith(label)):
        data, dims = found[label].data, found[label].dims
        characters = len(dims) == 2 and data.dtype == "S1"  # Classic netCDF has no strings.
        is_text = data.dtype.kind in "OSUT"
        own = label.rpartition("/")[2] == dim.rpartition("/")[2]
        if dims[:1] == (dim,) and (characters or len(dims) == 1) and (is_text or own):
            cells = [b"".join(row) for row in data[:]] if characters else data[:].tolist()
            cells = [f"{cell:.12g}" if isinstance(cell, float) else cell for cell in cells]
            texts[label] = [tidy_label(attribute_text(cell)) for cell in cells]
    return {label: cells for label, cells in texts.items() if len(cells) == size}


def _labels(found: dict[str, Variable], dim: str, size: int) -> list[str] | None:
    """Names for the places on a dimension. Words are preferred to a coordinate that only counts."""
    texts = _texts_along(found, dim, size)
    fit = [
        cells
        for label, cells in texts.items()
        if len(set(cells)) == size and all(cells) and not label.endswith(("unit", "units"))
    ]
    return min(fit, key=lambda cells: cells[0].isdecimal(), default=None)


def _units_along(found: dict[str, Variable], others: list[tuple[str, int]]) -> list[str] | None:
    texts = _texts_along(found, *others[0]) if len(others) == 1 else {}
    return next((own for label, own in texts.items() if label.endswith(("unit", "units"))), None)


class _Slab:
    """Keeps the rows last read, up to a chunk's end, so that each chunk is unpacked once."""

    def __init__(self, data: Any, axis: int) -> None:
        self.data, self.axis, self.start = data, axis, 0
        self.held: Any = np.empty(0)
        self.chunk = (getattr(data, "chunks", None) or [1] * len(data.shape))[axis]

    def column(self, place: tuple[int, ...], rows: slice) -> Any:
        axis, shape, end = self.axis, self.data.shape, self.start + len(self.held)
        if not self.start <= rows.start <= rows.stop <= end:
            stop = min(-(-rows.stop // self.chunk) * self.chunk, shape[axis])
            if (stop - rows.start) * prod(shape) > _MOST_HELD_VALUES * shape[axis]:
                return self.data[(*place[:axis], rows, *place[axis:])]
            kept = [self.held[rows.start - self.start :]] if self.start <= rows.start < end else []
            new = self.data[(*[slice(None)] * axis, slice(end if kept else rows.start, stop))]
            self.start = rows.start
            self.held = np.concatenate([*kept, np.moveaxis(new, axis, 0)])
        return self.held[(slice(rows.start - self.start, rows.stop - self.start), *place)]


def _numbers(attrs: Mapping[str, Any], key: str) -> Any:
    given = np.ravel(attrs.get(key, []))
    return given if given.dtype.kind in "biuf" else np.array([float(own) for own in given])


def _decode(
    variable: Variable, netcdf: bool, name: str, take: Callable[[slice], Any], rows: slice
) -> Any:
    """Applies the CF conventions: missing marks, valid range, packing, and time since an origin."""
    raw, attrs = np.asarray(take(rows)), variable.attrs
    if raw.dtype.kind == "M":
        return pa.array(raw.astype("datetime64[ns]"))
    if raw.dtype.kind not in "biuf":
        return pa.array([attribute_text(cell) for cell in raw], pa.string())
    values = raw.astype(raw.dtype.newbyteorder("="), copy=False)
    marks = [*_numbers(attrs, "_FillValue"), *_numbers(attrs, "missing_value")]
    if values.dtype.kind == "f":
        with np.errstate(over="ignore"):
            marks = [values.dtype.type(mark) for mark in (*marks, _UNWRITTEN_FLOAT)]
    elif netcdf and "_FillValue" not in attrs and "_Unsigned" not in attrs:
        marks += filter(None, [_UNWRITTEN.get(values.dtype.str[1:])])
    missing = ~np.isfinite(values)
    for mark in marks:
        missing |= values == mark
    unsigned = values.dtype.kind == "i" and attribute_text(attrs.get("_Unsigned", "")).lower()
    packed = values = values.view(f"u{values.itemsize}") if unsigned == "true" else values
    scale, offset = [*_numbers(attrs, "scale_factor"), 1][0], [*_numbers(attrs, "add_offset"), 0][0]
    if (scale, offset) != (1, 0):
        values = values.astype(np.float64) * float(scale) + float(offset)
    both = _numbers(attrs, "valid_range")
    for limits, beyond in (
        ((*both[:1], *_numbers(attrs, "valid_min")), np.less),
        ((*both[1:2], *_numbers(attrs, "valid_max")), np.greater),
    ):
        for limit in limits:
            # Limits are in packed numbers, unless their type shows that they cannot be.
            unpacked = limit.dtype.kind == "f" and packed.dtype.kind != "f"
            own = limit.astype(packed.dtype) if unsigned == "true" and not unpacked else limit
            missing |= beyond(values if unpacked else packed, own)
    if " since " in variable.unit.lower():
        calendar = attribute_text(attrs.get("calendar", "standard"))
        return _times(values, missing, variable.unit, calendar, name)
    return pa.array(values, mask=missing)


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
