"""What every section of the job shares."""

import codecs
import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from typing import Annotated, Any
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from fleetlife.errors import suggest


class UnknownKeyError(ValueError):
    """Carries the key, so that the message can point at its line."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Section(BaseModel):
    """Frozen settings that refuse keys they do not know."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    hint = suggest(str(key), cls.model_fields)
                    raise UnknownKeyError(str(key), f"unknown key. {hint}")
        return given


def time_zone(name: str) -> tzinfo:
    """A zone from its IANA name or a fixed offset such as +01:00 or UTC+1."""
    if name.upper() in ("UTC", "GMT", "Z"):
        return UTC
    if offset := re.fullmatch(r"(?:UTC|GMT)? ?([+-])(1[0-4]|0?\d)(?::?([0-5]\d))?", name):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        hint = suggest(name, sorted(available_timezones()))
        raise ValueError(f"unknown time zone {name!r}. {hint}") from None


def _zone_name(name: str) -> str:
    time_zone(name)
    return name


def _code_page(name: str) -> str:
    try:
        b"a".decode(name, errors="replace")
    except LookupError:
        raise ValueError(f"unknown encoding {name!r}. Use a name such as cp1250.") from None
    return codecs.lookup(name).name


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _iso(value: Any) -> Any:
    # pydantic would take a bare year such as 2012 for seconds since 1970.
    if isinstance(value, date) or re.match(r"\d{4}-\d\d-\d\d", str(value)):
        return value
    raise ValueError(f"write the date as year-month-day, such as 2012-06-01, not {value!r}.")


def _calendar_range(value: date) -> date:
    if not 1970 <= value.year <= 2200:
        raise ValueError(f"{value} lies outside the years 1970 to 2200.")
    return value


Listed = BeforeValidator(_listed)
Name = Annotated[str, Field(min_length=1, max_length=200)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Day = Annotated[date, BeforeValidator(_iso), AfterValidator(_calendar_range)]
Moment = Annotated[datetime, BeforeValidator(_iso), AfterValidator(_calendar_range)]
Zone = Annotated[str, AfterValidator(_zone_name)]
CodePage = Annotated[str, AfterValidator(_code_page)]
Patterns = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], Listed, Field(min_length=1)]
