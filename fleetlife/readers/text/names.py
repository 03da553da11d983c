"""Matching a header's names to the cells of its rows, so that no name lands on another's column."""

import re
from collections.abc import Sequence
from itertools import pairwise

from fleetlife.readers.table import Kind, is_counter, is_time_name

Row = list[str]

WHITESPACE = " "
_MARK = re.compile(r"^\s*(#+|//|%+|!+|\*+(?=\s)|;+(?=\s+\w)) ?")
_LABEL = re.compile(r"(?i)^\s*(col(umn)?s?|fields?|names?|variables?|channels?|header)\s*[:=]\s*")
_WORD = re.compile(r'(?:"[^"]*"|\[[^\]]*\]|\([^)]*\)|\S)+')
_BRACKETED = re.compile(r"\[.*\]|\(.*\)")
_CLOCK_NAME = re.compile(r"(?i)time|zeit|clock|hh|uhr|heure|h?ora|hour|tijd|tid|utc|tod|^t$")
_REMARK = re.compile(
    r"(?i)(comment|note|remark|annotation|event|marker|flag|status|alarm|kommentar|bemerkung)s?"
)
_RISING_NAME = re.compile(
    r"(?i).*(time|zeit|sec|sample|scan|rec|count|step|index|idx).*|t_.*|n[or]?|id"
)
_AFTER_CLOCK = re.compile(r"(?i)[ap]m|z|utc|gmt|[+-]\d\d:\d\d|[+-][01]\d[03]0")


def words(line: str) -> Row:
    """The cells of a line that spaces divide. Quotes and brackets hold theirs together."""
    return [word.strip('"') for word in _WORD.findall(line)]


def without_mark(line: str) -> str:
    """A header line without a comment mark, and without a label such as 'Columns:'."""
    return _LABEL.sub("", _MARK.sub("", line))


def spaced_names(line: str) -> list[Row]:
    """The ways to read names that spaces divide: word by word, or where the gaps are wide."""
    names: Row = []
    for word in words(line):
        if names and _BRACKETED.fullmatch(word):
            names[-1] += f" {word}"
        else:
            names.append(word)
    if names and (re.fullmatch(r"\W+", names[0]) or names[0][-1:] == ":" != names[-1][-1:]):
        del names[0]
    apart = [name.strip('"') for name in re.split(r"\s{2,}|\t", line.strip())]
    return [names, apart]


def matched(names: Row, kinds: Sequence[Kind], rows: Sequence[Row], *, spaced: bool) -> Row | None:
    """A name for each cell of a row, or None if no rule makes the two agree.

    Names beyond the last cell are kept, for the rows that have more.
    """
    width = len(kinds)
    blank = (
        kind == "empty" and not any(row[i].strip() for row in rows) for i, kind in enumerate(kinds)
    )
    filled = max((i + 1 for i, is_blank in enumerate(blank) if not is_blank), default=0)
    count = max((i + 1 for i, name in enumerate(names) if name), default=0)
    clock = next((i + 1 for i, pair in enumerate(pairwise(kinds)) if pair == ("date", "clock")), 0)
    if clock and clock <= count and (spaced or len(names) < filled):
        if clock == count or not _CLOCK_NAME.search(names[clock]):
            names = [*names[:clock], f"{names[clock - 1]} (time of day)", *names[clock:]]
            count += 1
        if len(names) < width and clock + 1 < width and _AFTER_CLOCK.fullmatch(rows[0][clock + 1]):
            names = [*names[: clock + 1], f"{names[clock - 1]} (suffix)", *names[clock + 1 :]]
            count += 1
    if filled - 1 <= count < width and _has_row_names(names, kinds, rows, len(names) < filled):
        return ["row", *names]
    if count == width + 1 and "time" in kinds:
        at = kinds.index("time")
        if is_time_name(names[at]) and is_time_name(names[at + 1]):  # Date and Time, over a stamp.
            return [*names[: at + 1], *names[at + 2 :]]
    if len(names) < filled:  # Words after the last named number can shift nothing.
        return names if names and _only_words_follow(kinds, len(names)) else None
    optional = all(_REMARK.fullmatch(name) for name in names[width:count])
    if optional or (not spaced and any(len(row) >= count for row in rows)):
        return names
    return None


def _only_words_follow(kinds: Sequence[Kind], named: int) -> bool:
    return "text" not in kinds[:named] and set(kinds[named:]) <= {"text", "empty"}


def _has_row_names(names: Row, kinds: Sequence[Kind], rows: Sequence[Row], short: bool) -> bool:
    """Whether rows begin with a label that the header leaves out, as R and pandas write them.

    Unless the header is `short` of a value, a blank may end each row, so only a time can tell.
    """
    if (
        not (names and names[0])
        or len({row[0] for row in rows}) < len(rows)
        or is_counter(names[0])
    ):
        return False
    if is_time_name(names[0]) or _RISING_NAME.fullmatch(names[0]):
        timely = kinds[1] in ("time", "date") or _rises(rows, 1)
        labels = kinds[0] == "text" or all(row[0].strip().isdecimal() for row in rows)
        second_too = len(names) > 1 and (is_time_name(names[1]) or _RISING_NAME.fullmatch(names[1]))
        return timely and labels and (short or (is_time_name(names[0]) and not second_too))
    counts = all(row[0].strip().isdecimal() for row in rows) and _rises(rows, 0)
    return short and (kinds[0] == "time" or (counts and kinds[-1] != "text"))


def _rises(rows: Sequence[Row], place: int) -> bool:
    cells = (row[place].strip().replace(",", ".") for row in rows)
    values = [float(cell) for cell in cells if re.fullmatch(r"-?\d+\.?\d*([eE][-+]?\d+)?", cell)]
    return len(values) > max(2, len(rows) / 2) and all(a < b for a, b in pairwise(values))
