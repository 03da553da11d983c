"""Numbers as people write them, and what kind of thing a cell of text is."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.readers.table import Kind

MISSING_WORDS = (
    *("", "NAN", "NaN", "nan", "-nan", "NA", "N/A", "n/a", "na", "NULL", "null", "None", "NaT"),
    *("#N/A", "#NV", "#VALUE!", "#DIV/0!", "#NUM!", "-", "--", "---", "–", "?"),
    *("INF", "-INF", "+INF", "Inf", "-Inf", "inf", "-inf"),
)
_MISSING = frozenset(word.casefold() for word in MISSING_WORDS)
_SPACES = " \u00a0\u202f\u2009'\u2019"  # Also used to group thousands.

CLOCK = (
    r"(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d?)(?:[.,:](?P<fraction>\d{1,12}))?)?"
    r" ?(?P<half>[AaPp]\.?[Mm]\.?)? ?(?P<zone>Z|(?:UTC|GMT)? ?[+-]\d\d?(?::?\d\d)?|UTC|GMT)?"
)
DATE = (
    r"(?:[A-Za-z]{3,9}, )?(?P<a>\d{1,4}|[A-Za-z]{3,9})(?P<mark>[-/. ]) ?"
    r"(?P<b>\d{1,2}|[A-Za-z]{3,9})(?:[-/. ]|, ) ?(?P<c>\d{1,4})"
)
TIME = rf"^{DATE}(?:(?:T|_|,? +){CLOCK})?$"
_TIME, _CLOCK = re.compile(TIME), re.compile(CLOCK)
_COMPACT_TIME = re.compile(r"(?:19|20)\d{6}[T_ ]\d\d:?\d\d")
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,20}(?:[.,][0-9]{1,20})?")
_NUMBER = re.compile(rf"[-+−]?(?:\d[\d.,{_SPACES}]*|[.,]\d+)(?:[eEdD][-+]?\d+)?")


@lru_cache(maxsize=20_000)
def cell_kind(cell: str) -> Kind:
    if _PLAIN_NUMBER.fullmatch(cell):
        return "number"
    text = cell.strip()
    if text.casefold() in _MISSING:
        return "empty"
    if len(text) > 60:
        return "text"
    time = _TIME.match(text)
    if time and len(time["c"]) != 3 and len(time["a"] + time["c"]) >= 3:
        return "time" if time["hour"] else "date"
    if _COMPACT_TIME.match(text):
        return "time"
    if _NUMBER.fullmatch(text):
        return "number"
    return "clock" if _CLOCK.fullmatch(text) else "text"


def column_kind(cells: Iterable[str]) -> Kind:
    """The kind that most filled cells have."""
    kinds = Counter(map(cell_kind, cells))
    del kinds["empty"]
    if kinds["time"]:  # Spreadsheets leave out a time of midnight.
        kinds["time"] += kinds.pop("date", 0)
    return kinds.most_common(1)[0][0] if kinds else "empty"


def decimal_marks(numbers: Iterable[str]) -> set[str]:
    """The marks that these numbers prove to be decimal: those that cannot group thousands."""
    marks = set()
    for number in numbers:
        digits = number.strip().lstrip("-+−")
        last = max(digits.rfind("."), digits.rfind(","))
        if last >= 0 and not re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", digits):
            marks.add(digits[last])
    return marks


def parse_numbers(cells: Any, decimal: str) -> tuple[Floats, NDArray[np.bool_]]:
    """The values of a pyarrow array of text, and which cells are neither number nor missing."""
    text = pc.utf8_trim_whitespace(pc.fill_null(cells, ""))
    missing = pc.is_in(pc.utf8_lower(text), pa.array(sorted(_MISSING)))
    point, group = (r"\.", ",") if decimal == "." else (",", ".")
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}{_SPACES}]\d{{3}})+)"
    pattern = rf"^[-+−]?({whole}({point}\d*)?|{point}\d+)([eEdD][-+]?\d{{1,3}})?$"
    valid = pc.match_substring_regex(text, pattern)
    text = pc.replace_substring_regex(pc.if_else(valid, text, None), f"[{group}{_SPACES}]", "")
    for written, plain in ((",", "."), ("−", "-"), ("d", "e"), ("D", "e")):
        text = pc.replace_substring(text, written, plain)
    values = pc.cast(text, pa.float64()).to_numpy(zero_copy_only=False)
    return values, ~pc.or_(valid, missing).to_numpy(zero_copy_only=False)
