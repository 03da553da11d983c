"""Time stamps in text or numbers, as nanoseconds since 1970."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fleetlife.errors import InputError
from fleetlife.readers.table import SettingError
from fleetlife.readers.text.numbers import MISSING_WORDS, TIME
from fleetlife.windows import NO_TIME, Times

DAY_NS = 86_400 * 10**9

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_COMPACT = r"^(\d{4})(\d\d)(\d\d)[T_ ]?(\d\d):?(\d\d):?(\d\d)?"
# What numbers of each size count: the range, the step in ns, and the number at 1970.
_SCALES = {
    "Excel days": (33_000, 66_000, DAY_NS, 25_569),
    "MATLAB days": (727_000, 760_000, DAY_NS, 719_529),
    "epoch seconds": (6.6e8, 3.5e9, 10**9, 0),
    "epoch milliseconds": (6.6e11, 3.5e12, 10**6, 0),
    "epoch microseconds": (6.6e14, 3.5e15, 10**3, 0),
    "epoch nanoseconds": (6.6e17, 3.5e18, 1, 0),
}


class DayOrderError(SettingError):
    """Dates that can be read with the day or the month first."""


@dataclass(frozen=True)
class Stamps:
    """`time_ns` is UTC where `zoned`, and wall-clock time elsewhere; NO_TIME where there is none.

    `unreadable` is the first cell that is neither a time nor blank, with its index.
    """

    time_ns: Times
    zoned: NDArray[np.bool_] | bool
    day_first: bool | None = None
    unreadable: tuple[int, str] | None = None
    year_first: bool | None = None


def typed_stamps(column: Any) -> Stamps:
    """Stamps from a pyarrow column of timestamps or dates."""
    if pa.types.is_date(column.type):
        column = pc.cast(column, pa.timestamp("s"))
    step_ns = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}[column.type.unit]
    steps = column.view(pa.int64()) if isinstance(column, pa.Array) else column.cast(pa.int64())
    steps = (pc.fill_null(steps, NO_TIME) if steps.null_count else steps).to_numpy()
    latest = 9 * 10**18 // step_ns
    if step_ns > 1 and len(steps) and steps.min() > 0 and steps.max() < latest:
        steps = steps * step_ns
    elif step_ns > 1:
        steps = np.where((steps > 0) & (steps < latest), steps * step_ns, NO_TIME)
    return Stamps(steps, column.type.tz is not None)


def text_stamps(
    cells: Any,
    day_first: bool | None,
    name: str,
    short_year_first: bool | None = None,
    named: datetime | None = None,
) -> Stamps:
    """Stamps from a pyarrow column of text, in any usual spelling.

    An order that is None is settled from the dates, and from the one `named` by the file.
    """
    for zone in (None, "UTC"):
        try:
            # A failing cast goes on to the last row, so try it on the first alone.
            pc.cast(cells[:1], pa.timestamp("ns", zone))
            return typed_stamps(pc.cast(cells, pa.timestamp("ns", zone)))
        except pa.ArrowInvalid:
            pass
    text = pc.utf8_trim_whitespace(pc.fill_null(cells, ""))
    spelt = pc.replace_substring_regex(text, _COMPACT, r"\1-\2-\3 \4:\5:\6")
    parts = pc.extract_regex(pc.utf8_rtrim(spelt, ":"), TIME)
    a, b, c = (_date_part(pc.struct_field(parts, key)) for key in "abc")
    time_of_day, valid = _time_of_day(parts)
    offset, zoned = _offset(pc.fill_null(pc.struct_field(parts, "zone"), ""))

    by_name = {key: _matches(pc.struct_field(parts, key), "^[A-Za-z]") for key in "ab"}
    in_figures = valid & ~by_name["a"] & ~by_name["b"]
    short = in_figures & (a <= 31) & (c <= 31)
    if short_year_first is None and short.any():
        short_year_first = _short_year_leads(a[short], b[short], c[short], named)
    year_first = (a > 31) | (short & bool(short_year_first))
    undecided = in_figures & ~year_first
    year = _whole_year(np.where(year_first, a, c))
    if undecided.any() and day_first is None:
        dotted = _matches(pc.struct_field(parts, "mark"), r"\.")[undecided].all()
        example = text[int(undecided.argmax())].as_py()
        day_first = _settle(
            year[undecided], a[undecided], b[undecided], named, bool(dotted), example, name
        )
    day_leads = by_name["b"] | (undecided & bool(day_first))
    month = np.where(year_first | day_leads, b, a)
    day = np.where(year_first, c, np.where(day_leads, a, b))
    days, exists = _days(year, month, day)
    valid &= exists
    time_ns = np.where(valid, days * DAY_NS + time_of_day - offset, NO_TIME)
    odd = ~valid & ~pc.is_in(text, pa.array(MISSING_WORDS)).to_numpy(zero_copy_only=False)
    unreadable = (int(odd.argmax()), text[int(odd.argmax())].as_py()[:60]) if odd.any() else None
    return Stamps(time_ns, zoned, day_first, unreadable, short_year_first)


def _matches(cells: Any, pattern: str) -> NDArray[np.bool_]:
    found = pc.fill_null(pc.match_substring_regex(cells, pattern), False)
    return np.asarray(found.to_numpy(zero_copy_only=False))


def _integers(cells: Any) -> Times:
    digits = pc.if_else(pc.ascii_is_decimal(cells), cells, "0")
    return np.asarray(pc.fill_null(pc.cast(digits, pa.int64()), 0).to_numpy())


def _date_part(cells: Any) -> Times:
    month = pc.index_in(pc.utf8_lower(pc.utf8_slice_codeunits(cells, 0, 3)), pa.array(_MONTHS))
    return np.asarray(_integers(cells) + pc.fill_null(month, -1).to_numpy() + 1)


def _time_of_day(parts: Any) -> tuple[Times, NDArray[np.bool_]]:
    hour, minute, second = (
        _integers(pc.struct_field(parts, k)) for k in ("hour", "minute", "second")
    )
    digits = pc.utf8_slice_codeunits(pc.utf8_rpad(pc.struct_field(parts, "fraction"), 9, "0"), 0, 9)
    half = pc.struct_field(parts, "half")
    hour = np.where(_matches(half, "."), hour % 12 + 12 * _matches(half, "^[Pp]"), hour)
    valid = parts.is_valid().to_numpy(zero_copy_only=False)
    valid = valid & (hour <= 24) & (minute < 60) & (second <= 60)
    return ((hour * 60 + minute) * 60 + second) * 10**9 + _integers(digits), valid


def _offset(zone: Any) -> tuple[Times, NDArray[np.bool_]]:
    parts = pc.extract_regex(zone, r"[+-](?P<hours>\d\d??):?(?P<minutes>\d\d)?$")
    minutes = 60 * _integers(pc.struct_field(parts, "hours"))
    minutes = minutes + _integers(pc.struct_field(parts, "minutes"))
    return np.where(_matches(zone, "-"), -60, 60) * minutes * 10**9, _matches(zone, ".")


def _days(year: Times, month: Times, day: Times) -> tuple[Times, NDArray[np.bool_]]:
    """Days since 1970, and whether the calendar has that date."""
    exists = (year >= 1700) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(exists, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    dates = months.astype("datetime64[D]") + np.where(exists, day - 1, 0).astype("timedelta64[D]")
    return dates.astype(np.int64), exists & (dates.astype("datetime64[M]") == months)


def _whole_year(year: Times) -> Times:
    return np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)


def _begins_on(named: datetime | None, year: Times, month: Times, day: Times) -> bool:
    """Whether the first date is the file's own, give or take a day."""
    days, exists = _days(_whole_year(year[:1]), month[:1], day[:1])
    return bool(named and exists[0] and abs(days[0] - (named - datetime(1970, 1, 1)).days) <= 1)


def _short_year_leads(a: Times, b: Times, c: Times, named: datetime | None) -> bool:
    """Whether 24-03-14 is in 2024: if the last number changes more often, or by the file's name."""
    if (firsts := len(np.unique(a))) != (lasts := len(np.unique(c))):
        return lasts > firsts
    year_last = _begins_on(named, c, b, a) or _begins_on(named, c, a, b)
    return _begins_on(named, a, b, c) and not year_last


def _settle(
    year: Times, a: Times, b: Times, named: datetime | None, dotted: bool, example: str, name: str
) -> bool:
    """Whether the day comes first, by the strongest sign that tells the two orders apart."""
    if (a > 12).any() and (b > 12).any():
        raise InputError(
            f"{name}: some dates have the day first and some the month, as happens when a "
            "spreadsheet converts them. Export the file again with year-month-day dates."
        )
    orders = (b, a), (a, b)  # Month and day, if the day comes first and if the month does.
    signs = (
        [(day > 12).any() for _, day in orders],
        [(np.diff(np.unique(_days(year, *order)[0])) == 1).any() for order in orders],
        [_begins_on(named, year, *order) for order in orders],
        [dotted, False],
    )
    for day_first, month_first in signs:
        if day_first != month_first:
            return bool(day_first)
    raise DayOrderError(
        f"{name}: cannot tell whether the day or the month comes first in {example!r}. Set "
        "day_first to true or false."
    )


def number_scale(values: NDArray[Any], unit: str, regular: bool) -> str | None:
    """What a numeric time column counts, or None if it is time since the file's start."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return None
    middle = np.median(finite)
    if 1.991e11 < middle < 2.08e11 or 1.991e13 < middle < 2.08e13:
        return "digits"
    scale = next((k for k, (low, high, *_) in _SCALES.items() if low < middle < high), None)
    if regular and scale and scale.endswith("days"):
        # Seconds since midnight are as large as Excel's days, but take far larger steps.
        steps = np.diff(np.unique(finite))
        step = np.median(steps) if len(steps) else 0
        in_minutes = abs(step * 1440 - round(step * 1440)) < 0.02 and step < 0.008
        if unit.lower() in ("s", "sec", "ms") or not (step < 5e-5 or in_minutes):
            return None
    return scale


def number_stamps(values: NDArray[Any], scale: str, name: str) -> Stamps:
    """Stamps from numbers on one of the scales. Epoch numbers are UTC; the others wall clock."""
    if scale == "digits":
        digits = [f"{value:.0f}" if np.isfinite(value) else "" for value in values]
        return text_stamps(pa.array(digits), None, name)
    low, high, step_ns, at_1970 = _SCALES[scale]
    valid = (values > low) & (values < high)
    steps = np.where(valid, values, at_1970) - at_1970
    whole = steps.astype(np.int64)
    time_ns = whole * step_ns + np.rint((steps - whole) * step_ns).astype(np.int64)
    # float64 holds such numbers to about a microsecond, and MATLAB's to ten.
    grain = {"MATLAB days": 10**5, "Excel days": 10**4}.get(scale, 10**3)
    time_ns = (time_ns + grain // 2) // grain * grain
    return Stamps(np.where(valid, time_ns, NO_TIME), scale.startswith("epoch"))
