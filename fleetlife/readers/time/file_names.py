"""The dates and times that file names hold."""

import posixpath
import re
from contextlib import suppress
from datetime import datetime

from fleetlife.readers.table import Table
from fleetlife.settings.fields import time_zone

_DATE = re.compile(r"(?<!\d)((?:19|20)\d\d)[-_.]?(0\d|1[0-2])[-_.]?([0-3]\d)(?=(\d\d){0,3}(?!\d))")
_TIME = re.compile(
    r"(?:[-_.T ]|__)?(?P<hour>[0-2]\d)"
    r"(?:[-_.:h]?(?P<minute>[0-5]\d)(?:[-_.: m]?(?P<second>[0-5]\d))?|h)(?!\d)"
    r"(?:[ _]?(?P<half>[AaPp])[Mm](?![A-Za-z]))?"
    r"(?P<zone>Z(?![A-Za-z])|\+\d\d(?::?\d\d)?(?!\d))?"
)
_WEST_OF_GREENWICH = re.compile(r"-(0\d|1[0-2]):?[03]0(?!\d)")
_LOOSE_TIME = re.compile(r"(?<![A-Za-z\d])([01]\d|2[0-3])([0-5]\d){0,2}(?!\d)")
_WIDTHS = {"%Y": r"\d{4}", "%j": r"\d{3}", "%b": r"[A-Za-z]{3}", "%f": r"\d{1,6}"}
_WIDTHS |= {"%p": "[AaPp][Mm]", "%z": r"(?:Z|[+-]\d\d:?\d\d)"}


def date_in_name(name: str) -> datetime | None:
    """The midnight of a date that is written year first."""
    return _dated(name)[0]


def _dated(name: str) -> tuple[datetime | None, str]:
    """The date, and what follows it."""
    if match := _DATE.search(base := posixpath.basename(name)):
        with suppress(ValueError):
            return datetime(int(match[1]), int(match[2]), int(match[3])), base[match.end() :]
    return None, ""


def start_in_name(name: str, pattern: str | None = None) -> datetime | None:
    """The time in a file's name: by a strptime pattern, or written year first.

    None if the name leaves it open, as when a number after the date may be an hour or a count.
    """
    try:
        return _by_pattern(name, pattern) if pattern else _year_first(name)
    except (ValueError, re.error):
        return None


def file_start(table: Table, pattern: str | None = None) -> datetime | None:
    """The start of time that only counts: by the job's pattern, the header, or the file's name."""
    if "start" in table.attrs and not pattern:
        with suppress(ValueError):
            return datetime.fromisoformat(table.attrs["start"])
    return start_in_name(table.name, pattern)


def _by_pattern(name: str, pattern: str) -> datetime | None:
    pieces = re.split(r"(%.)", pattern)
    regex = (_WIDTHS.get(p, r"\d\d") if p[:1] == "%" else re.escape(p) for p in pieces)
    found = re.findall(rf"(?<!\d){''.join(regex)}", name)
    return datetime.strptime(found[-1], pattern) if found else None


def _year_first(name: str) -> datetime | None:
    date, rest = _dated(name)
    if date is None or not (time := _TIME.match(rest)):
        return None if _LOOSE_TIME.search(rest) else date
    if _WEST_OF_GREENWICH.match(rest, time.end()):  # An offset, or the time that the file ends.
        return None
    hour = int(time["hour"])
    if time["half"]:
        hour = hour % 12 + (12 if time["half"] in "Pp" else 0)
    zone = time_zone(time["zone"]) if time["zone"] else None
    minute, second = int(time["minute"] or 0), int(time["second"] or 0)
    return date.replace(hour=hour, minute=minute, second=second, tzinfo=zone)
