"""How to read files that do not say all about themselves."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, WrapSerializer

from fleetlife.settings.fields import (
    CodePage,
    Listed,
    Moment,
    Name,
    Patterns,
    Positive,
    Section,
    Zone,
)

TimeColumns = Annotated[tuple[Name, ...], Listed, Field(min_length=1, max_length=2)]
HIGHEST_RATE_HZ = 10_000


class Reading(Section):
    """How to read what a file does not say about itself."""

    timezone: Zone = "UTC"
    """Zone of stamps that carry no offset: a name such as Europe/Paris, or +01:00."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February. Settled from the data where it can be."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Settled from the data where it can be."""
    encoding: CodePage | None = None
    """Code page of text that is not Unicode; Windows-1252 if not given."""
    missing_values: Annotated[tuple[float, ...], Listed] = (-9999, -99999, -999999)
    """Numbers that stand for a missing value."""


class TableFile(Reading):
    """A small table, with how to read it. Its name alone will do where the defaults fit."""

    files: Annotated[str, Field(min_length=1)]
    """The name of its one file."""

    def __str__(self) -> str:
        return self.files


def _table_file(given: Any) -> Any:
    if isinstance(given, dict):
        return {"files" if key == "file" else key: value for key, value in given.items()}
    return {"files": given} if isinstance(given, str) else given


def _as_written(table: Any, dump: Any) -> Any:
    return table.files if table.model_fields_set == {"files"} else dump(table)


SmallTable = Annotated[
    TableFile,
    BeforeValidator(_table_file, json_schema_input_type=str | TableFile),
    WrapSerializer(_as_written),
]


class Logger(Reading):
    """A logger's files, and where their time is."""

    files: Patterns
    """Logger files: a name, a glob, a folder, or a list of them."""
    time: TimeColumns | None = None
    """The time column, or a date and a time column. Detected if not given."""
    start: Moment | None = None
    """Time of the first sample, for one file without absolute time."""
    time_in_name: str | None = None
    """Where file names hold the start, such as %y%m%d_%H%M. Year-first names are detected."""
    rate_hz: Annotated[Positive, Field(le=HIGHEST_RATE_HZ)] | None = None
    """Sample rate, for files without a time column."""
