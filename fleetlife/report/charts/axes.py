"""Where an axis ends, where its ticks are, and how its values read."""

import math
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.report.charts.marks import Axis, Chart, ColourScale, coordinates, short

Limits = tuple[float, float]
_EPOCH = date(1970, 1, 1)
_DAYS = (-700_000, 2_900_000)  # Within the years that a date can have.
_MARGIN = 0.04
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def limits(chart: Chart) -> tuple[Limits, Limits]:
    """Of the x and the y axis, from left to right and from bottom to top."""
    parts = [coordinates(mark) for mark in chart.marks]
    x, y = (
        _limits(axis, np.concatenate([axis.include, *(a for own in parts for a in own[k::2])]))
        for k, axis in enumerate((chart.x, chart.y))
    )
    return x, (y[1], y[0]) if chart.y.names else y


def _limits(axis: Axis, values: Floats) -> Limits:
    if axis.names:
        return -0.5, len(axis.names) - 0.5
    log = axis.kind == "log"
    values = np.append(values, [end for end in (axis.low, axis.high) if end is not None])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    values = np.clip(values, axis.low, axis.high)
    values = np.log10(values) if log else values
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
    margin = _MARGIN * (high - low)
    if margin <= 1e-12 * abs(high):
        margin = 1 if log or axis.whole or axis.kind == "date" else 0.1 * abs(high) or 1
    low, high = low - margin * (low != 0 or log), high + margin
    low, high = (10**low, 10**high) if log else (low, high)
    ends = low if axis.low is None else axis.low, high if axis.high is None else axis.high
    return ends if ends[0] < ends[1] else (low, high)


def round_step(span: float, most: int) -> float:
    """The least of 1, 2 and 5 times a power of ten that cuts a span into at most so many parts."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(k * power for k in (1, 2, 5, 10) if k * power * most >= span * (1 - 1e-9))


def ticks(axis: Axis, ends: Limits, most: int) -> dict[float, str]:
    """About `most` places with their labels."""
    low, high = sorted(ends)
    if axis.ticks is not None:
        return {at: text for at, text in axis.ticks.items() if low <= at <= high}
    if axis.names:
        return {k: short(name) for k, name in enumerate(axis.names)}
    if axis.kind == "date":
        return _date_ticks(low, high, most)
    if axis.kind == "log" and high > 4 * low:
        return _log_ticks(low, high, most)
    step = max(round_step(high - low, most), axis.whole)
    places = [k * step for k in range(math.ceil(low / step), math.floor(high / step + 1e-9) + 1)]
    if axis.kind == "share":
        return {at: f"{_plain(100 * at)} %" for at in places}
    return {at: f"{at:.0f}" if axis.whole else _plain(at) for at in places}


def _plain(value: float) -> str:
    if value and not 1e-4 <= abs(value) < 1e7:
        digits, power = f"{value:.5e}".split("e")
        first = "" if float(digits) == 1 else f"{float(digits):g}×"
        return f"{first}10{str(int(power)).translate(_RAISED)}".replace("-", "−")
    return f"{value:,.10g}".replace("-", "−")


def _log_ticks(low: float, high: float, most: int) -> dict[float, str]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in ((1, 2, 5), (1, 3), (1,)):
        places = [at for p in powers for k in factors if low <= (at := k * 10.0**p) <= high]
        if len(places) <= most + 1:
            break
    places = places[:: math.ceil(len(places) / (most + 1)) or 1]
    if len(factors) == 1 and (low < 1e-4 or high > 1e6):
        return {at: f"10{str(round(math.log10(at))).translate(_RAISED)}" for at in places}
    return {at: _plain(at) for at in places}


def _day(days: float) -> date:
    return _EPOCH + timedelta(days=min(max(math.floor(days), _DAYS[0]), _DAYS[1]))


def _date_ticks(low: float, high: float, most: int) -> dict[float, str]:
    first, last, span = _day(low), _day(high), high - low
    if span > 900:
        step = max(int(round_step(span / 365.25, most + 1)), 1)
        years = range(first.year, last.year + 1)
        dates, form = [date(year, 1, 1) for year in years if year % step == 0], "%Y"
    elif span > 58:
        step = next(k for k in (1, 2, 3, 6, 12) if span / 30.4 / k <= most - 1 or k == 12)
        months = range(12 * first.year, 12 * last.year + 12, step)
        dates, form = [date(month // 12, month % 12 + 1, 1) for month in months], "%Y-%m"
    else:
        step = math.ceil(span / max(most - 3, 2))
        dates, form = [_day(k) for k in range(math.ceil(low), int(high) + 1, step)], "%Y-%m-%d"
    places = {(day - _EPOCH).days: f"{day:{form}}" for day in dates}
    return {at: text for at, text in places.items() if low <= at <= high}


def exact(value: float) -> str:
    """A number as it shows on hover."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"


def reading(axis: Axis, value: float) -> str:
    """A value on an axis, with the axis's title."""
    if axis.kind == "date":
        return str(_day(value))
    if axis.names:
        return axis.names[round(value)]
    text = f"{100 * value:.4g} %" if axis.kind == "share" else exact(value)
    return f"{axis.title}: {text}" if axis.title else text


def round_scale(title: str, values: Floats, colours: Sequence[str]) -> ColourScale:
    """Classes with round edges that span the values, in as many of the colours as they need."""
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0, 1)
    step = round_step(max(high - low, 0.1 * abs(high)) or 1, len(colours) - 1)
    edges = [k * step for k in range(math.floor(low / step), math.floor(high / step) + 2)]
    edges += [edges[-1] + step] * (len(edges) == 2)
    chosen = np.linspace(0, len(colours) - 1, len(edges) - 1).round().astype(int)
    return ColourScale(title, edges, list(map(_plain, edges)), [colours[k] for k in chosen])


def decade_scale(title: str, top: float, colours: Sequence[str]) -> ColourScale:
    """A class for each power of ten, of which the last holds `top`."""
    last = math.floor(math.log10(top)) + 1
    powers = range(last - len(colours), last + 1)
    labels = [f"10{str(power).translate(_RAISED)}" for power in powers]
    return ColourScale(title, [10.0**power for power in powers], ["", *labels[1:]], colours)
