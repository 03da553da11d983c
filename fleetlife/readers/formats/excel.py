"""Excel workbooks. Each sheet becomes text, whose reader finds titles, header and units."""

import csv
import io
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any, BinaryIO, cast

from fleetlife.errors import InputError
from fleetlife.readers.source import Source
from fleetlife.readers.table import Table
from fleetlife.readers.text.delimited import text_table
from fleetlife.settings.reading import Reading

_LEAST_ROWS = 2


def matches(head: bytes) -> bool:
    """Other zip files have been unpacked before their format is looked for."""
    return head.startswith(b"PK\x03\x04")


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    from openpyxl import load_workbook

    book = load_workbook(source.seekable(), read_only=True, data_only=True)
    found = []
    for sheet in book.worksheets:
        text = source.cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        if _write(sheet, cast(BinaryIO, text)) >= _LEAST_ROWS:
            found.append((sheet.title, cast(BinaryIO, text)))
    if not found:
        raise InputError(f"{source.name}: no sheet has rows of numbers. Check the workbook.")
    for title, text_file in found:
        name = f"{source.name}/{title}" if len(found) > 1 else source.name
        yield text_table(Source(name, text_file, source.cleanup), reading, "Excel")


def _write(sheet: Any, file: BinaryIO) -> int:
    """Give the number of rows that hold a number or a date."""
    sheet.reset_dimensions()  # Some programs write a wrong size.
    rows = [list(row) for row in sheet.iter_rows(values_only=True)]
    width = max(
        (i + 1 for row in rows for i, cell in enumerate(row) if cell is not None), default=0
    )
    text = io.TextIOWrapper(file, "utf-8", newline="")
    csv.writer(text, delimiter="\t").writerows(
        [*map(_cell, row), *[""] * width][:width] for row in rows
    )
    text.detach()
    return sum(any(isinstance(cell, int | float | datetime) for cell in row) for row in rows)


def _cell(value: Any) -> str:
    if isinstance(value, datetime):  # A serial number holds time only to about a microsecond.
        return (value + timedelta(microseconds=500)).isoformat(" ", "milliseconds")
    if isinstance(value, float):  # With an exponent, the point cannot be taken to group thousands.
        return f"{value:.17e}"
    return "" if value is None else " ".join(str(value).split())
