"""Table and Block, the form that every file format is read into."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain
from typing import Any, Literal

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, suggest

MOST_COLUMNS = 20_000
BLOCK_ROWS = 500_000
BRIEF_ROWS = 25_000

# "time" is a date with a time of day; "clock" is a time of day alone.
Kind = Literal["number", "time", "date", "clock", "text", "empty"]


class SettingError(InputError):
    """The file is readable, but a setting in the job is missing or wrong. It stops a run."""


@dataclass(frozen=True)
class Block:
    """Consecutive rows. Numbers are float64 with NaN for missing; labels are pyarrow arrays."""

    numbers: dict[str, Floats]
    labels: dict[str, Any]

    def __len__(self) -> int:
        return len(next(iter((self.numbers | self.labels).values())))


@dataclass(frozen=True)
class Table:
    """An open file, or one member or sheet of it.

    `read(numbers, labels)` streams the named columns. While it does, `notes` gathers what was
    repaired, and `faults` what was damaged and skipped. `attrs` may give a `turbine`, a
    `timezone`, the `start` of time that only counts, and a `hint` for when a column is not found.
    `elapsed` says that stamps were counted on from the first, and `cf_time` that they are CF's.
    A `ragged` table's columns differ in length. `aliases` are other names of columns.
    """

    name: str
    format: str
    columns: Mapping[str, Kind]
    read: Callable[[Sequence[str], Sequence[str]], Iterator[Block]]
    units: Mapping[str, str] = field(default_factory=dict)
    attrs: Mapping[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    ragged: bool = False
    aliases: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if len(self.columns) > MOST_COLUMNS:
            raise InputError(
                f"{self.name}: {len(self.columns):,} columns, over the limit of {MOST_COLUMNS:,}. "
                "Export fewer channels, one column each."
            )

    def find(self, wanted: str) -> str | None:
        """The column of that name, ignoring case, spacing and a unit in brackets if need be."""
        for simplify in (str, _tidy, plain_name, lambda name: plain_name(without_unit(name))):
            key = simplify(wanted)
            matches = [c for c in self.columns if key and simplify(c.partition(REPEAT)[0]) == key]
            if wanted in self.columns and REPEAT in wanted:
                return wanted
            if len(matches) > 1:
                raise SettingError(
                    f"{self.name}: {wanted!r} could be any of the columns "
                    f"{', '.join(map(repr, matches))}. Rename one, or name it in full."
                )
            if matches:
                return matches[0]
        return next((c for other, c in self.aliases.items() if _tidy(other) == _tidy(wanted)), None)

    def require(self, wanted: str) -> str:
        """The column of that name, which must be there."""
        if (column := self.find(wanted)) is None:
            hint = self.attrs.get("hint") or suggest(wanted, self.columns)
            raise SettingError(f"{self.name}: no column {wanted!r}. {hint}")
        return column

    def unit_of(self, column: str) -> str:
        """The unit that the file declares, in a row of its own or in the column's name."""
        in_name = _UNIT.search(column)
        return self.units.get(column) or (in_name[1] if in_name else "")


REPEAT = " (repeat "
_remembered = lru_cache(maxsize=MOST_COLUMNS)  # Thousands of files have the same names.
_TIME_NAME = re.compile(
    r"t|ts|xvalue|(utc|pc|waveform|unix|epoch|excel|rel|elapsed)?(date(and)?time|timestamp|time|zeit"
    r"|temps|date|datenum|epoch|seconds)(utc([+]?\d\d?(:?\d\d)?)?|local|s|sec|msec|ms|us|ns|min)?"
)
_UNIT = re.compile(r"\s*[\[(]([^\d\[\]()][^\[\]()]*)[\])]\s*$")


def distinct(names: Sequence[str]) -> list[str]:
    """Column names that can be told apart: blanks are numbered and repeats marked."""
    seen: dict[str, int] = {}
    result = []
    for number, given in enumerate(names, 1):
        name = given.strip() or f"column_{number}"
        seen[name] = seen.get(name, 0) + 1
        result.append(name if seen[name] == 1 else f"{name}{REPEAT}{seen[name]})")
    return result


@_remembered
def without_unit(name: str) -> str:
    return _UNIT.sub("", name)


@_remembered
def _tidy(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


@_remembered
def plain_name(name: str) -> str:
    """A name without case, spaces, underscores and hyphens."""
    return re.sub(r"[\s_-]", "", _tidy(name))


def tidy_label(cell: object) -> str:
    """A cell that names something, so that names which look alike are alike."""
    text = "" if cell is None else unicodedata.normalize("NFC", str(cell)).replace("\0", "")
    return " ".join(text.split())


def is_time_name(column: str) -> bool:
    return bool(_TIME_NAME.fullmatch(plain_name(without_unit(column))))


def is_counter(column: str) -> bool:
    """Whether a column's name says that it only numbers the rows."""
    return plain_name(column) in ("record", "linenumber", "index", "sample", "row")


def row_slices(rows: int, columns: int = 1, *, small_first: bool = False) -> Iterator[slice]:
    """Blocks of rows small enough to hold. A small first one spares those who only look."""
    step = max(1, min(BLOCK_ROWS, 8 * BLOCK_ROWS // max(columns, 1)))
    first = min(step, BRIEF_ROWS) if small_first else step
    starts = chain(range(min(rows, 1)), range(first, rows, step))
    return (slice(start, min(start + step if start else first, rows)) for start in starts)
