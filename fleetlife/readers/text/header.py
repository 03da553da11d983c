"""Finding the delimiter, header, units and decimal mark in the first lines of a text table."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from fleetlife.errors import InputError
from fleetlife.readers.table import MOST_COLUMNS, Kind, SettingError, distinct, is_time_name
from fleetlife.readers.text.names import WHITESPACE, Row, matched, spaced_names, without_mark, words
from fleetlife.readers.text.numbers import cell_kind, column_kind, decimal_marks

COMMENT_MARKS = ("#", "//", "%", "!")
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_SAMPLE_CELLS = 20_000
_UNIT = re.compile(
    r"[\[(].*[\])]|[-%°]|°?[ck]|[mµμu]?s|sec|min|h|hz|m/s|m/s2|m|mm|nm|[kmg]?w|[km]?wh|kvar|rpm|g"
    r"|deg\w*|[mµμu]?rad|[kmg]?pa|[km]?n[ *·.-]?m?|[µμu](ε|e|m/m|str\w*)|\w*strain|m?v(/v)?|utc"
    r"|ts|rn|smp|avg|std|max|(yyyy|dd|hh).*",
    re.IGNORECASE,
)

_WORDS = frozenset(["text", "empty"])  # The kinds of cell that are neither number nor time.


@dataclass(frozen=True)
class Layout:
    """`skip` lines come before the data, and `preamble` holds them. `sample` is the first rows.

    `unmatched` is a line that may be the header but does not fit the rows, and its number.
    """

    delimiter: str
    skip: int
    columns: dict[str, Kind]
    units: dict[str, str]
    preamble: list[str]
    sample: list[Row]
    unmatched: tuple[int, Row] | None = None


def split_line(line: str, delimiter: str) -> Row:
    if delimiter == WHITESPACE:
        return words(line) if '"' in line else line.split()
    plain = (
        "\r" not in line and "\n" not in line and '"' not in line and f"{delimiter} " not in line
    )
    if plain and 0 < len(line) < 100_000 and line[0] != " ":
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def is_comment(line: str) -> bool:
    text = line.lstrip(' "')
    return text.startswith(COMMENT_MARKS) and not re.match(r"#(N/A|NV|VALUE!|DIV/0!|NUM!)", text)


def find_layout(
    lines: list[str], name: str, header_line: int | None = None, delimiter: str | None = None
) -> Layout:
    """The layout that explains the most columns. `header_line` counts from 0, if it is known."""
    if max(lines[-1].count(mark) for mark in _DELIMITERS[:-1]) > MOST_COLUMNS:
        raise InputError(f"{name}: over {MOST_COLUMNS:,} columns. Export fewer channels.")
    text = "".join(lines)
    present = [mark for mark in _DELIMITERS if mark in text]
    # A bar splits no line of a one-column file, and leaves its decimal commas alone.
    marks = [delimiter] if delimiter else dict.fromkeys([*present, "|"])
    best = None
    for mark in marks:
        # No delimiter explains more columns than it makes, so most need no trial.
        if best and best[0] >= (True, mark in "\t;", _most_cells(lines, mark)):
            continue
        if (trial := _try_layout(lines, mark, header_line)) and (not best or trial[0] > best[0]):
            best = trial
    if not best:
        raise InputError(
            f"{name}: found no rows of numbers or times. Check that the file holds data and is "
            "in a format that fleetlife reads."
        )
    layout = best[1]
    # A line that names a time is surely the header. Any other may be a title.
    if layout.unmatched and any(map(is_time_name, layout.unmatched[1][:3])):
        raise InputError(f"{name}: {disagreement(layout)}")
    return layout


def _most_cells(lines: list[str], delimiter: str) -> int:
    if delimiter == WHITESPACE:
        return max(map(len, map(str.split, lines)))
    return 1 + max(line.count(delimiter) for line in lines)


def disagreement(layout: Layout) -> str:
    assert layout.unmatched
    line, names = layout.unmatched
    return (
        f"line {line} has {len(names)} names but the rows have {len(layout.columns)} values, so "
        "the names could land on the wrong columns. Give each column one name, in quotes if it "
        "holds the delimiter."
    )


def _try_layout(
    lines: list[str], delimiter: str, header_line: int | None
) -> tuple[tuple[bool, bool, int], Layout] | None:
    rows = [split_line(line, delimiter) for line in lines]
    live = [i for i, row in enumerate(rows) if "".join(row).strip() and not is_comment(lines[i])]
    live = live if header_line is None else [i for i in live if i > header_line]
    # From the right, since stamps take the longest to recognise.
    filled = [i for i in live[-400:] if not _WORDS.issuperset(map(cell_kind, rows[i][29::-1]))]
    if not filled:
        return None
    # On a tie the wider count wins, since a cut-off row is narrower.
    widths = Counter(len(rows[i]) for i in filled)
    width = max(widths, key=lambda count: (widths[count], count))
    whole = [rows[i] for i in filled if len(rows[i]) == width]
    body = whole[-max(2, min(40, _SAMPLE_CELLS // width)) :]
    kinds = [column_kind(cells) for cells in zip(*body, strict=True)]
    first = next((i for i in live if _is_data(rows[i], kinds)), None)
    if first is None:
        return None
    if first >= 2 and first - 1 in live and _is_garbled_data(rows[first - 1], rows[first - 2]):
        first -= 1
    above = [_uncommented(line, delimiter) for line in lines[:first]]
    at, units = _header(above, width, header_line)
    sample = [rows[i] for i in live if i >= first][: max(2, _SAMPLE_CELLS // width)]
    header: Row = []
    unmatched = None
    if at is not None:
        spaced = delimiter == WHITESPACE
        options = spaced_names(without_mark(lines[at])) if spaced else [above[at]]
        full = [row for row in sample if len(row) >= width] or body
        fits = ((own, matched(own, kinds, full, spaced=spaced)) for own in options)
        written, header = next(((own, fit) for own, fit in fits if fit), (options[0], []))
        unmatched = None if header else (at + 1, written)
        units = _units_by_column(units, written, header, spaced=spaced)
    names = distinct([*header, *[""] * (width - len(header))])
    columns: dict[str, Kind] = {n: kinds[i] if i < width else "empty" for i, n in enumerate(names)}
    unit_of = {name: unit.strip(" []()") for name, unit in zip(names, units, strict=False)}
    layout = Layout(delimiter, first, columns, unit_of, lines[:first], sample, unmatched)
    typed = sum(kind not in _WORDS for kind in kinds)
    # Without a header, the first delimiter that splits every row into values is the one.
    tidy = delimiter in "\t;" and width > 1 and "text" not in kinds
    # A header that does not fit must not lose to a delimiter that leaves the lines whole.
    named = bool(header) or bool(unmatched and "text" not in kinds and width > 1)
    return (named, tidy, typed), layout


def _units_by_column(units: Row, written: Row, header: Row, *, spaced: bool) -> Row:
    """The units under their own columns; none if it is not clear which those are."""
    if len(units) == len(header) or (header == written and not spaced):
        return units
    for names in (written, [name for name in written if not is_time_name(name)]):
        if len(names) == len(units):
            unit_of = dict(zip(names, units, strict=True))
            return [unit_of.get(name, "") for name in header]
    return []


def _is_data(row: Row, kinds: Sequence[Kind]) -> bool:
    if len(row) < len(kinds) - (kinds[-1] == "empty") or "".join(row[len(kinds) + 1 :]).strip():
        return False
    found = [
        (cell_kind(cell), kind)
        for cell, kind in zip(row[:200], kinds, strict=False)
        if kind not in _WORDS
    ]
    # Columns may be named by numbers, so the stamp or else the first value decides.
    stamps = [cell for cell, kind in found if kind in ("time", "date")]
    cells = [cell for cell, _ in found]
    if set(cells) <= {"empty"}:  # A row of NAN is data; a title padded with blanks is not.
        typed = (cell for cell, kind in zip(row, kinds, strict=False) if kind not in _WORDS)
        return any(cell.strip(" -") for cell in typed)
    if stamps:
        return stamps[0] in ("time", "date") or (
            all(c in ("number", "empty") for c, k in found if k == "number")
            and stamps[0] == "empty"
            and len(found) > len(stamps)
        )
    return cells[0] != "text" and 2 * cells.count("text") < len(cells)


def _is_garbled_data(row: Row, above: Row) -> bool:
    """Whether a row that holds numbers lies right under a whole row of names, and is no units."""
    named = len(above) == len(row) > 1 and all(cell_kind(cell) == "text" for cell in above)
    return named and "number" in map(cell_kind, row) and not _is_units(row)


def _uncommented(line: str, delimiter: str) -> Row:
    line = without_mark(line)
    row = words(line) if delimiter == WHITESPACE else split_line(line, delimiter)
    return [cell.strip() for cell in row]


def _header(above: list[Row], width: int, header_line: int | None) -> tuple[int | None, Row]:
    """Which row has the names, and the row of units."""
    if header_line is not None and header_line < len(above):
        return header_line, [*above, []][header_line + 1]
    filled = [i for i, row in enumerate(above) if any(re.search(r"[^-=\s]", cell) for cell in row)]
    # Titles have fewer cells than the table, though a spreadsheet pads them with blanks.
    wide = [i for i in filled if len(above[i]) >= max(width - 1, min(width, 2))]
    wide = wide or [i for i in filled if len(above[i]) > 1 and is_time_name(above[i][0])]
    units: Row = []
    while len(wide) > 1 and _is_units(last := above[wide[-1]]):
        if _cells(above[wide[-2]]) < _cells(last) - is_time_name(above[wide[-2]][0]):
            break
        units = above[wide.pop()]
    if not wide:
        return (filled[-1] if filled and len(above[filled[-1]]) == width else None), []
    most = min(width, max(_cells(above[i]) for i in wide[-3:]))
    return next(i for i in reversed(wide) if 2 * _cells(above[i]) > most), units


def _cells(row: Row) -> int:
    return sum(map(bool, row))


def _is_units(row: Row) -> bool:
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in row) >= max(_cells(row), 1)


def decimal_mark(layout: Layout, columns: Sequence[str], name: str) -> str:
    """The decimal mark of the columns to be read, from them or else from the whole table."""
    names = list(layout.columns)

    def numbers(chosen: Sequence[str], rows: int | None = None) -> list[str]:
        places = [names.index(column) for column in chosen]
        cells = (row[i] for row in layout.sample[:rows] for i in places if i < len(row))
        return [cell for cell in cells if cell_kind(cell) == "number"]

    if len(marks := decimal_marks(numbers(columns, 10))) == 1:
        return marks.pop()
    own = numbers(columns)
    marks = decimal_marks(own) or decimal_marks(
        numbers([column for column in names[:200] if layout.columns[column] == "number"])
    )
    if marks:
        return "," if marks == {","} else "."
    usual = "," if layout.delimiter == ";" else "."
    marked = [cell for cell in own if "," in cell or "." in cell]
    if not marked or all(usual in cell for cell in marked):
        return usual
    if len(marked) == len(own) >= 20:  # Grouped thousands would not all have four to six digits.
        return "," if "," in marked[0] else "."
    raise SettingError(
        f"{name}: cannot tell whether {marked[0].strip()!r} has a decimal mark or groups "
        "thousands. Set decimal to '.' or ','."
    )
