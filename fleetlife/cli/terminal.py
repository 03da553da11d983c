"""Printing: results to standard output, progress and warnings to standard error."""

import json
import logging
import re
import sys
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from traceback import format_exception
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fleetlife.report.summary import TextTable

log = logging.getLogger("fleetlife")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text whose control characters are shown, not obeyed."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


class _ToStandardError(logging.Handler):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self.as_json = as_json

    def emit(self, record: logging.LogRecord) -> None:
        level, message = record.levelname.lower(), record.getMessage()
        found = getattr(record, "finding", None)
        if self.as_json:
            time = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
            keys = vars(found) | {"severity": found.severity} if found else {}
            line = json.dumps({"time": time, "level": level, "message": message} | keys)
        elif found:
            line = f"{found.severity.title()}: {printable(message)} [{found.code}]"
        else:
            line = f"{level.title()}: " * (record.levelno >= logging.WARNING) + printable(message)
        # Looked up each time, since progress bars redirect it to keep their place.
        print(line, file=sys.stderr, flush=True)


def start_logging(as_json: bool) -> None:
    log.handlers, log.propagate = [_ToStandardError(as_json)], False
    log.setLevel(logging.INFO)
    if as_json:  # Libraries' warnings and a crash must be JSON too.
        warnings.showwarning = lambda message, *_: log.warning("%s", message)
        sys.excepthook = lambda *error: log.error("%s", "".join(format_exception(*error)))
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")


def print_tables(tables: Sequence["TextTable"]) -> None:
    """Plain columns that are never cut short, so that they read the same in a log."""
    for table in tables:
        rows = [[printable(str(cell)) for cell in row] for row in (table.header, *table.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        left = [i < table.labels or own in table.words for i, own in enumerate(table.header)]
        print(f"\n{printable(table.title)}")
        for row in rows:
            cells = (
                cell.ljust(width) if is_word else cell.rjust(width)
                for cell, width, is_word in zip(row, widths, left, strict=True)
            )
            print("  ".join(cells).rstrip())
