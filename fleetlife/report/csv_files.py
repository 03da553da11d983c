"""Tables as CSV files that a spreadsheet opens safely.

The text is what pandas would write. Arrow makes it a column at a time, which is several times as
fast for a history of years.
"""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetlife.arrays import Floats

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    columns = [_cells(column) for _, column in table.items()]
    lines = [",".join(_quoted(str(name)) for name in table.columns).encode()]
    if len(table) and columns:
        rows = pc.binary_join_element_wise(*columns, b",", null_handling="replace")
        lines += [row or b'""' for row in rows.to_pylist()]  # A reader would skip a blank line.
    return b"\n".join([*lines, b""])


def _cells(column: pd.Series) -> pa.Array:
    """The bytes of each cell, or null for a blank one."""
    if column.dtype == np.float64:
        return _numbers(column.to_numpy())
    if column.dtype == object:  # It may hold 1, 1.0 and True, which are equal but read otherwise.
        column = column.map(_as_text, na_action="ignore")
        return pa.array(column.to_numpy(object), pa.binary(), from_pandas=True)
    codes, values = column.factorize()
    if column.dtype == np.float32:  # An index would print it widened.
        values = pd.Index(values.to_numpy().astype(str))
    texts = map(_as_text, values) if column.dtype.kind == "O" else values.astype(str)
    return pa.array(list(texts), pa.binary()).take(pa.array(codes, mask=codes < 0))


def _numbers(values: Floats) -> pa.Array:
    """Arrow has Python's digits, but writes whole numbers and exponents otherwise."""
    texts = pa.array(values, from_pandas=True).cast(pa.string())
    size = np.abs(values)
    if (unlike := (size < 1e-4) | (size >= 1e9) | (np.floor(values) == values)).any():
        own = pa.array(list(map(repr, values[unlike].tolist())))
        texts = pc.replace_with_mask(texts, pa.array(unlike), own)
    return texts.cast(pa.binary())


def _as_text(cell: object) -> str:
    is_formula = isinstance(cell, str) and cell.startswith(_FORMULA_STARTS)
    return _quoted(f"'{cell}" if is_formula else str(cell))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
