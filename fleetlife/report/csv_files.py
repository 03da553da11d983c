"""Tables as CSV files that a spreadsheet opens safely."""

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def csv_bytes(table: pd.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    text = table.select_dtypes(exclude=["number", "bool", "datetime"]).columns
    safe = table.copy()
    for column in text:
        safe[column] = table[column].astype(object).map(_as_text)
    return str(safe.to_csv(index=False, lineterminator="\n")).encode()


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
