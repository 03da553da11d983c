"""Delimited text. pyarrow parses tidy chunks; a chunk it refuses is gone through line by line."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from fleetlife.decoding import WINDOWS_CODE_PAGE, decode, is_code_page
from fleetlife.errors import InputError
from fleetlife.readers.source import Source
from fleetlife.readers.table import Block, Table, without_unit
from fleetlife.readers.text.header import (
    Layout,
    decimal_mark,
    disagreement,
    find_layout,
    is_comment,
    split_line,
)
from fleetlife.readers.text.lines import HEAD_BYTES, LONGEST_LINE_BYTES, line_chunks
from fleetlife.readers.text.names import WHITESPACE, Row
from fleetlife.readers.text.numbers import MISSING_WORDS, cell_kind, parse_numbers
from fleetlife.readers.unknown import is_binary, unknown_format
from fleetlife.settings.reading import Reading
from fleetlife.signals.units import known_unit

Names = Sequence[str]
_HEAD_LINES = 1_200
_HEAD_BYTES = 4_000_000
_SMALL_FILE_BYTES = 500_000
_MOST_GARBLED = 0.01
_NOT_DELIMITERS = bytes(set(range(256)) - set(b",;|\t"))
_ISO = re.compile(r"20\d\d-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?")
_TOTAL = re.compile(
    rb'(?i)[ ",;\t]*((?:grand )?totals?|sum(?:me)?|gesamt|average|mean):?"? ?[,;\t|]'
)
_SENTENCE = re.compile(rb" *[A-Za-z]+ [A-Za-z]+ [A-Za-z]")
_ROW_COUNT = re.compile(rb"\(\d+ rows?( affected)?\)")
_DECLARATIONS = (
    re.compile(r'(?i)["#\s]*(turbine|time ?zone)\s*:\s*([^,;\t"]+)'),
    re.compile(r'(?i)["#\s]*(time ?zone)[:=,;"\s]+((?:utc|gmt)[ +\d:-]*|[+-]\d[\d:]*|\w+/\w+)'),
)
_DIGIT = re.compile(rb"\d")
_UNSTARTED = re.compile(rb'(?i)[ "]*(nat|nan|na|null|none)"?([,;|\s]|$)')


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    # Campbell Scientific's TOA5 has lines for the station, names, units and processing.
    if decode(source.head()[:64]).lstrip('"').startswith("TOA5"):
        yield text_table(source, reading, "TOA5", header_line=1)
    else:
        yield text_table(source, reading, "delimited text")


def text_table(
    source: Source,
    reading: Reading,
    format: str,
    header_line: int | None = None,
    delimiter: str | None = None,
) -> Table:
    """A table of text in any layout."""
    layout = find_layout(_head_lines(source, reading), source.name, header_line, delimiter)
    body = _Body(source, reading, layout)
    attrs = _declared(layout.preamble)
    if layout.unmatched:
        attrs["hint"] = f"The columns are column_1 and so on: {disagreement(layout)}"
    if not reading.encoding and is_code_page(source.head()):
        attrs["assumed_encoding"] = WINDOWS_CODE_PAGE
    return Table(
        source.name, format, layout.columns, body.read, layout.units, attrs, body.notes, body.faults
    )


def _head_lines(source: Source, reading: Reading) -> list[str]:
    head = b""
    for chunk in line_chunks(source.file, source.name, reading.encoding):
        head += chunk[:_HEAD_BYTES]
        enough = head.count(b"\n") >= _HEAD_LINES // 4 and _DIGIT.search(head[-200:])
        if len(head) >= _HEAD_BYTES or enough:
            break
    if is_binary(head):
        raise unknown_format(source)
    lines = head.split(b"\n", _HEAD_LINES)
    if len(lines) > 80 and _UNSTARTED.match(lines[79]):
        # A logger that has yet to start says nothing of its columns, so look further on.
        later = (line for line in head.split(b"\n")[80:] if not _UNSTARTED.match(line))
        lines[80:] = islice(later, _HEAD_LINES)
        if len(lines) > 81:
            return [line.decode(errors="replace").rstrip("\r") for line in lines[:-1]]
    if len(lines) > 3:  # The last may be cut short.
        lines.pop()
    # Loggers write thousands of small files, so look no further than is needed.
    delimiters = {line.translate(None, _NOT_DELIMITERS) for line in (*lines[20:80], lines[-1])}
    if len(delimiters) == 1 and all(delimiters):
        del lines[80:]
    return [line.decode(errors="replace").rstrip("\r") for line in lines]


def _declared(preamble: list[str]) -> dict[str, str]:
    """The turbine and the zone, where lines such as '# Turbine: T01' give them."""
    found = (pattern.match(line) for line in preamble for pattern in _DECLARATIONS)
    return {match[1].lower().replace(" ", ""): match[2].strip() for match in found if match}


@dataclass
class _Body:
    source: Source
    reading: Reading
    layout: Layout
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def read(self, numbers: Names, labels: Names) -> Iterator[Block]:
        name = self.source.name
        decimal = self.reading.decimal or decimal_mark(self.layout, numbers, name)
        first = dict(zip(self.layout.columns, self.layout.sample[0], strict=False))
        stamps = [label for label in labels if _ISO.fullmatch(first.get(label, ""))]
        if stamps and (whole := self._at_once(numbers, labels, decimal, stamps)):
            yield whole
            return
        line, skip, previous = 1, self.layout.skip, b""
        for chunk in line_chunks(self.source.file, name, self.reading.encoding):
            if skip:
                *skipped, chunk = chunk.split(b"\n", skip)
                line, skip = line + len(skipped), skip - len(skipped)
            chunk = self._without_totals(chunk)
            if skip or not chunk:
                continue
            if not chunk.endswith(b"\n") and self._cut_short(chunk, previous, line, numbers):
                continue
            block = self._by_arrow(chunk, numbers, labels, decimal, stamps)
            if block is None and stamps:
                block = self._by_arrow(chunk, numbers, labels, decimal, [])
            lines = chunk.count(b"\n") if block is None else len(block)
            if block is None:
                block = self._by_row(chunk, line, numbers, labels, decimal)
            if len(block):
                yield block
            line, previous = line + lines, chunk[-20_000:]

    def _at_once(self, numbers: Names, labels: Names, decimal: str, stamps: Names) -> Block | None:
        """A small file of two chunks as one, if it is flawless, since each has a fixed cost."""
        file, skip = self.source.file, self.layout.skip
        if self.source.packed or not HEAD_BYTES < file.seek(0, io.SEEK_END) <= _SMALL_FILE_BYTES:
            return None
        text = b"".join(line_chunks(file, self.source.name, self.reading.encoding))
        body = text.split(b"\n", skip)[-1]
        if not body.endswith(b"\n") or replace(self, notes=[])._without_totals(body) != body:
            return None
        block = self._by_arrow(body, numbers, labels, decimal, stamps)
        return block if block and not any(block.labels[c].null_count for c in stamps) else None

    def _without_totals(self, chunk: bytes) -> bytes:
        """Closing rows are no records: a spreadsheet's totals, or a program's last words."""
        start = chunk.rfind(b"\n", 0, len(chunk) - _trailing(chunk)) + 1
        apart = chunk.endswith((b"\n\n", b"\n\r\n"), 0, start)
        named_rows = next(iter(self.layout.columns.values())) == "text"
        if _ROW_COUNT.match(chunk, start) or (
            apart and not named_rows and _SENTENCE.match(chunk, start)
        ):
            chunk = chunk[:start]
        while total := _TOTAL.match(
            chunk, start := chunk.rfind(b"\n", 0, len(chunk) - _trailing(chunk)) + 1
        ):
            self.notes.append(f"{self.source.name}: the row {total[1].decode()!r} was left out.")
            chunk = chunk[:start]
        return chunk

    def _cut_short(self, last: bytes, previous: bytes, line: int, numbers: Names) -> bool:
        """Whether a last line without a line end is part of a record, not a whole one."""
        delimiter, names = self.layout.delimiter, list(self.layout.columns)
        row = split_line(last.decode(), delimiter)
        earlier = [split_line(x, delimiter) for x in previous.decode(errors="replace").split("\n")]
        width = len(self.layout.sample[0])
        ends = [cells[-1].strip() for cells in earlier[1:] if len(cells) == width]
        cut = len(row) < width or last.count(b'"') % 2 == 1
        if not cut and len(row) == width and names[width - 1] in numbers and len(ends) >= 10:
            shapes = {_decimals(cell) for cell in ends if cell not in MISSING_WORDS}
            end = row[-1].strip()
            word = end in MISSING_WORDS and (len(end) > 1 or end in ends)
            cut = not word and (_decimals(end) < min(shapes, default=0) or end[-1:] in "-+eE")
            if not cut and not word and _decimals(end) < max(shapes, default=0):
                self.notes.append(
                    f"{self.source.name}, line {line}: the file ends without a line end. Its last "
                    f"value, {end}, was taken as whole."
                )
        if cut and last.strip() and not is_comment(last.decode()):
            self.notes.append(
                f"{self.source.name}, line {line}: the last record is cut short and was left out."
            )
        return cut

    def _by_arrow(
        self, chunk: bytes, numbers: Names, labels: Names, decimal: str, stamps: Names
    ) -> Block | None:
        """The chunk, if each line is one plain record. `stamps` are labels to parse as times."""
        delimiter = self.layout.delimiter
        if delimiter == WHITESPACE:
            chunk = b"\n".join(b" ".join(line.split()) for line in chunk.splitlines())
        width = len(self.layout.sample[0])
        names = [*self.layout.columns, *map(str, range(width))][:width]
        if not set(names) >= {*numbers, *labels} or b"#" in chunk:
            return None
        types = dict.fromkeys(labels, pa.string()) | dict.fromkeys(numbers, pa.float64())
        types |= dict.fromkeys(stamps, pa.timestamp("ns"))
        try:
            parsed = pyarrow.csv.read_csv(
                pa.BufferReader(chunk),
                pyarrow.csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=LONGEST_LINE_BYTES
                ),
                pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=MISSING_WORDS,
                    decimal_point=decimal,
                    check_utf8=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        # A stray quote swallows line ends, and with them whole records.
        if b'"' in chunk and len(parsed) != chunk.count(b"\n") + (not chunk.endswith(b"\n")):
            return None
        if self._may_hold_blank_rows(parsed, numbers, chunk):
            return None
        return Block(
            {name: parsed[name].to_numpy() for name in numbers},
            {name: parsed[name].combine_chunks() for name in labels},
        )

    def _may_hold_blank_rows(self, parsed: Any, numbers: Names, chunk: bytes) -> bool:
        if not all(parsed[name].null_count for name in numbers):
            return False
        blank = rb"[ \r" + re.escape(self.layout.delimiter.encode()) + rb"]*\n"
        return bool(re.match(blank, chunk) or re.search(rb"\n" + blank, chunk))

    def _by_row(self, chunk: bytes, line: int, numbers: Names, labels: Names, mark: str) -> Block:
        names = list(self.layout.columns)
        garbled: dict[int, str] = {}
        lines, rows = [], []
        for number, row in self._records(chunk.decode(), line):
            if self._is_another_header(row, numbers):
                raise InputError(
                    f"{self.source.name}, line {number}: a new header gives other columns or "
                    "units, or another order. Split the file there."
                )
            shortest = min(len(self.layout.sample[0]), len(names))
            shortest -= self.layout.columns[names[shortest - 1]] == "empty"
            if len(row) >= shortest and not "".join(row[len(names) :]).strip():
                lines.append(number)
                rows.append(row + [""] * (len(names) - len(row)))
            else:
                garbled[number] = f"{len(row)} fields where the table has {len(names)}"

        def cells(name: str) -> Any:
            place = names.index(name)
            return pa.array([row[place] for row in rows], pa.string())

        values = {}
        keep = np.ones(len(rows), bool)
        for name in numbers:
            values[name], bad = parse_numbers(cells(name), mark)
            keep &= ~bad
            for i in np.flatnonzero(bad):
                garbled[lines[i]] = f"{rows[i][names.index(name)][:40]!r} in {name} is not a number"
        if garbled:
            self._report(garbled, line + len(rows))
        return Block(
            {name: column[keep] for name, column in values.items()},
            {name: cells(name).filter(pa.array(keep)) for name in labels},
        )

    def _is_another_header(self, row: Row, numbers: Names) -> bool:
        if any(cell_kind(cell) not in ("text", "empty") for cell in row):
            return False
        cells = [cell.strip() for cell in row]
        if {without_unit(cell) for cell in cells} & {without_unit(name) for name in numbers}:
            return list(filter(None, cells)) != list(self.layout.columns)
        below = dict(zip(self.layout.columns, cells, strict=False))
        units = ((known_unit(below.get(n, "")), self.layout.units.get(n, "")) for n in numbers)
        return any(new and new != known_unit(old) for new, old in units)

    def _records(self, text: str, first_line: int) -> Iterator[tuple[int, Row]]:
        """Numbered rows, without blank lines, comments and repeats of the header."""
        delimiter = self.layout.delimiter
        preamble = {line.strip() for line in self.layout.preamble}
        lines = io.StringIO(text, newline="\n").readlines()
        resume = 0
        for i, line in enumerate(lines):
            bare = line.strip().lstrip("\ufeff")
            if i < resume or bare in preamble or is_comment(line) or bare.startswith('"TOA5"'):
                continue
            row = split_line(line.rstrip("\r\n"), delimiter)
            if line.count('"') % 2 and delimiter != WHITESPACE:
                row, taken = self._quoted_across_lines(lines[i : i + 20], row)
                resume = i + taken
            if "".join(row).strip():
                yield first_line + i, row

    def _quoted_across_lines(self, lines: list[str], alone: Row) -> tuple[Row, int]:
        """A record whose text cell holds line breaks, or else the first line alone."""
        delimiter = self.layout.delimiter
        reader = csv.reader(lines, delimiter=delimiter, strict=True)
        try:
            row = next(reader)
        except csv.Error:
            return alone, 1
        swallowed = any(cell.count(delimiter) >= len(row) - 1 for cell in row if "\n" in cell)
        whole = len(row) == len(self.layout.sample[0]) or len(row) == len(self.layout.columns)
        return (row, reader.line_num) if whole and not swallowed else (alone, 1)

    def _report(self, garbled: dict[int, str], lines_so_far: int) -> None:
        first = min(garbled)
        place = f"{self.source.name}, line {first}: {garbled[first]}"
        more = f", and {len(garbled) - 1:,} more lines are garbled" if len(garbled) > 1 else ""
        if len(garbled) > _MOST_GARBLED * lines_so_far:
            raise InputError(f"{place}{more}. Correct the file, or export it again.")
        self.faults.append(
            f"{place}{more}. Such lines hold no usable record; correct or remove them."
        )


def _trailing(chunk: bytes) -> int:
    """How many bytes of blank lines end the chunk."""
    return len(chunk[-200:]) - len(chunk[-200:].rstrip())


def _decimals(number: str) -> int:
    """How many characters follow the decimal mark; -1 if there is none."""
    mark = max(number.rfind("."), number.rfind(","))
    return len(number) - mark - 1 if mark >= 0 else -1
