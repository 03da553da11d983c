"""What to say of a file in a format that is not read. It may be perfectly sound."""

import importlib
import re
from typing import Any

from fleetlife.errors import InputError
from fleetlife.readers.source import Source
from fleetlife.readers.table import SettingError

_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1b-\x1f]")
_EXPORT = "Export it as Parquet or CSV."
_UNPACK = "Unpack it, or pack it with gzip or zip."
_SIGNATURES = {
    b"\xd0\xcf\x11\xe0": ("an old Office file, such as .xls", "Save it as .xlsx or CSV."),
    b"SQLite format 3": ("an SQLite database", _EXPORT),
    b"ARROW1": ("an Arrow or Feather file", _EXPORT),
    b"ORC": ("an ORC file", _EXPORT),
    b"Obj\x01": ("an Avro file", _EXPORT),
    b"\x93NUMPY": ("a NumPy array", _EXPORT),
    b"RIFF": ("a WAV or other RIFF file", _EXPORT),
    b"CDF\x05": ("netCDF with 64-bit data", "Convert it to netCDF-4."),
    b"\x0e\x03\x13\x01": ("HDF4", "Convert it to HDF5."),
    b"TDSh": ("the index of a TDMS file", "Name the .tdms file alone."),
    b'"TOB2"': ("Campbell TOB2", "Convert it to TOA5."),
    b"|imc3": ("imc's format 3", "Save it in imc's format 2."),
    b"%PDF": ("a PDF document", "Take it out of the job's files."),
    b"BZh9": ("packed with bzip2", _UNPACK),
    b"\xfd7zXZ": ("packed with xz", _UNPACK),
    b"\x28\xb5\x2f\xfd": ("packed with Zstandard", _UNPACK),
    b"7z\xbc\xaf": ("packed with 7-Zip", _UNPACK),
    b"Rar!": ("packed with RAR", _UNPACK),
}


def extra_library(module: str, extra: str, kind: str, name: str) -> Any:
    """The library for one vendor's format. Its absence stops a run, and sets no file aside."""
    try:
        return importlib.import_module(module)
    except (ImportError, OSError):
        raise SettingError(
            f"{name}: it is {kind}, which needs an extra: pip install 'fleetlife[{extra}]', on "
            "the workers too. Or export it as CSV."
        ) from None


def is_binary(head: bytes) -> bool:
    return len(_CONTROL.findall(head[:2000])) > len(head[:2000]) / 20


def unknown_format(source: Source) -> InputError:
    head = source.head()
    for signature, (kind, remedy) in _SIGNATURES.items():
        if head.startswith(signature):
            return InputError(f"{source.name}: it is {kind}, which is not read. {remedy}")
    beside = " HAWC2 results need their .sel file beside them." * source.name.endswith(".dat")
    return InputError(
        f"{source.name}: not text, and not a binary format that fleetlife reads. {_EXPORT}{beside}"
    )
