"""The general time series data format, in which HAWC2 writes HDF5: blocks of packed rows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fleetlife.errors import InputError
from fleetlife.readers.formats.cf import attribute_text
from fleetlife.readers.table import Block, Table, row_slices


def matches(file: Any) -> bool:
    kind = attribute_text(file.attrs.get("type", ""))
    return kind.lower() == "general time series data format"


def table(file: Any, name: str) -> Table:
    numbered = sorted((int(key[5:]), key) for key in file if re.fullmatch(r"block\d+", key))
    if not (blocks := [file[key] for _, key in numbered]):
        raise InputError(f"{name}: holds no series of values. Check that it is a data file.")
    width = blocks[0]["data"].shape[1]
    written, units = (
        [attribute_text(cell).strip() for cell in file[key][:]] if key in file else [""] * width
        for key in ("attribute_names", "attribute_units")
    )
    if {len(written), len(units), *(block["data"].shape[1] for block in blocks)} != {width}:
        raise InputError(f"{name}: its names and its blocks differ in width. Export it again.")
    uses = Counter(["time", "", *written])
    names = [own if uses[own] == 1 else f"{own} #{n}".strip() for n, own in enumerate(written, 1)]

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        for block in blocks:
            gains = block["gains"][:] if "gains" in block else np.ones(width)
            offsets = block["offsets"][:] if "offsets" in block else np.zeros(width)
            for rows in row_slices(len(block["data"]), width, small_first=True):
                packed, columns = block["data"][rows], {}
                gap = np.iinfo(packed.dtype).max if packed.dtype.kind in "iu" else np.nan
                for column in set(numbers) - {"time"}:
                    raw = packed[:, (place := names.index(column))]
                    values = raw.astype(np.float64) * gains[place] + offsets[place]
                    columns[column] = np.where(raw == gap, np.nan, values)
                steps = block["time"][rows] if "time" in block else np.r_[rows]
                step, start = block.attrs.get("time_step", 1), block.attrs.get("time_start", 0)
                yield Block(columns | {"time": steps.astype(np.float64) * step + start}, {})

    unit_of = dict(zip(names, units, strict=True)) | {"time": "s"}
    aliases = {str(number): own for number, own in enumerate(names, 1)}
    columns = dict.fromkeys(["time", *names], "number")
    return Table(name, "GTSDF", columns, read, unit_of, aliases=aliases)  # type: ignore[arg-type]
