"""The header lines and field types that Campbell Scientific's binary formats share."""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.readers.table import Kind, distinct
from fleetlife.readers.text.lines import LONGEST_LINE_BYTES

EPOCH_S = 631_152_000  # 1990-01-01
_LONGEST_RECORD_BYTES = 1 << 20
_TYPES = {
    **{
        "IEEE4": "<f4",
        "IEEE4L": "<f4",
        "IEEE4B": ">f4",
        "IEEE8": "<f8",
        "IEEE8L": "<f8",
        "IEEE8B": ">f8",
    },
    **{"ULONG": "<u4", "LONG": "<i4", "USHORT": "<u2", "SHORT": "<i2"},
    **{"FP2": ">u2", "UINT2": ">u2", "UINT4": ">u4", "INT2": ">i2", "INT4": ">i4"},
    **{
        "BOOL": "u1",
        "BOOL2": "<u2",
        "BOOL4": "<u4",
        "BOOL8": "u1",
        "SECNANO": "(2,)<u4",
        "NSEC": "(2,)>u4",
    },
}


def header_lines(file: BinaryIO, count: int, name: str) -> list[list[str]]:
    lines = [file.readline(LONGEST_LINE_BYTES) for _ in range(count)]
    if not all(line.endswith(b"\n") for line in lines):
        raise InputError(f"{name}: the header is cut short or too long. Fetch the file again.")
    return [next(csv.reader([line.decode("cp1252", "replace").strip()]), []) for line in lines]


@dataclass(frozen=True)
class Fields:
    """A record's layout. `types` has each column's Campbell type."""

    dtype: np.dtype[np.void]
    types: dict[str, str]
    units: dict[str, str]

    @property
    def kinds(self) -> dict[str, Kind]:
        special: dict[str, Kind] = {"ASCII": "text", "SECNANO": "time", "NSEC": "time"}
        return {column: special.get(own, "number") for column, own in self.types.items()}

    def column(self, records: NDArray[np.void], column: str) -> Any:
        raw, own = records[column], self.types[column]
        if own == "ASCII":
            return pa.array(
                [cell.partition(b"\0")[0].decode("cp1252", "replace") for cell in raw], pa.string()
            )
        if own in ("SECNANO", "NSEC"):
            return stamps(raw[:, 0], raw[:, 1])
        if own == "FP2":
            return pa.array(_fp2(raw.astype(np.int64)))
        if own.startswith("BOOL") and own != "BOOL8":
            return pa.array(-(raw != 0).astype(np.int8))  # True is -1 in CRBasic.
        return pa.array(raw.astype(raw.dtype.newbyteorder("=")))


def fields(names: Sequence[str], units: Sequence[str], types: Sequence[str], name: str) -> Fields:
    if not names or len(names) != len(types):
        raise InputError(
            f"{name}: the header has {len(names)} names but {len(types)} types. Fetch it again."
        )
    columns, formats, plain = distinct(names), [], []
    for own in (text.strip().upper() for text in types):
        text = re.fullmatch(r"ASCII\((\d{1,5})\)", own)
        if not text and own not in _TYPES:
            raise InputError(f"{name}: unknown field type {own[:20]!r}. Convert the file to TOA5.")
        formats.append(f"S{text[1]}" if text else _TYPES[own])
        plain.append("ASCII" if text else own)
    dtype = np.dtype(list(zip(columns, formats, strict=True)))
    if not 0 < dtype.itemsize <= _LONGEST_RECORD_BYTES:
        raise InputError(
            f"{name}: a record of {dtype.itemsize:,} bytes is outside the limit of 1 MB."
        )
    return Fields(
        dtype, dict(zip(columns, plain, strict=True)), dict(zip(columns, units, strict=False))
    )


def stamps(seconds: NDArray[Any], nanoseconds: NDArray[Any]) -> Any:
    """Logger time, which has no zone."""
    return pa.array(
        (seconds.astype(np.int64) + EPOCH_S) * 10**9 + nanoseconds.astype(np.int64),
        pa.timestamp("ns"),
    )


def _fp2(bits: NDArray[np.int64]) -> Floats:
    """A sign, two bits of decimal places and 13 of digits. Over 7999 is NaN or infinite."""
    digits = bits & 0x1FFF
    values = np.where(bits >> 15, -digits, digits) / 10.0 ** (bits >> 13 & 3)
    return np.where(digits > 7999, np.nan, values)
