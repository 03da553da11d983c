"""The frequency study of a job."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.leaders import Leader
from fleetlife.settings.studies import Frequency, SharedSettings
from fleetlife.stages.damage.setup import NACELLE_SIGNALS
from fleetlife.stages.studies.channels import screened
from fleetlife.stages.studies.inputs import Farm, lacking
from fleetlife.stages.studies.task_cache import cached_results, joined
from fleetlife.store.spans import Span, by_span, read_channel, span_windows
from fleetlife.studies.frequency.peaks import first_frequency
from fleetlife.studies.results import Plot, StudyResult, by_turbine
from fleetlife.windows import WINDOWS_PER_DAY, window_start

_LEAST_STILL = 24
_LEAST_FOUND = 0.1
_ALL_WINDOWS = "all windows"
_END_WINDOWS = 30 * WINDOWS_PER_DAY
_SHOWN = {
    "Turbine": "turbine",
    "From": "basis",
    "Frequency (Hz)": "frequency_hz",
    "Of late": "recent_frequency_hz",
    "Alarm": "alarm",
}


def missing_inputs(shared: SharedSettings, settings: Frequency) -> list[str]:
    swaying = any(map(_columns, shared.leaders.values()))
    return lacking({"a leader with gauges, signals or accelerometers": swaying})


def study(farm: Farm, settings: Frequency) -> StudyResult:
    rows, days = [], []
    for name in (name for name, leader in farm.shared.leaders.items() if _columns(leader)):
        found, basis = _by_window(farm, name, settings)
        row = {"turbine": name, **_trend(found, settings), "windows": len(found), "basis": basis}
        for warning in _warnings(row):
            farm.warn(f"{name}: {warning}")
        rows.append(row)
        days.append(_daily(name, found))
    tables = {"frequency": pd.DataFrame(rows), "frequency_days": pd.concat(days, ignore_index=True)}
    series = by_turbine(tables["frequency_days"], "date", "frequency_hz")
    plot = Plot("", "First tower frequency (Hz)", "Each day's median.", series, least_span=0.06)
    text = "The peak of each window's spectrum, clear of the rotor's own frequencies."
    return StudyResult("Tower frequency", text, tables, {"frequency": _SHOWN}, [plot])


def _trend(found: pd.Series, settings: Frequency) -> dict[str, Any]:
    """The end of the record against its start."""
    ends = max(min(_END_WINDOWS, len(found) // 4), 1)
    first, last = found.iloc[:ends], found.iloc[-ends:]
    shift = last.median() / first.median() - 1
    # A median's standard error, from the quartiles; neighbouring windows are not independent.
    errors = [(own.quantile(0.75) - own.quantile(0.25)) / ends**0.5 for own in (first, last)]
    doubt = 2 * np.hypot(*errors) / found.median()
    return {
        "frequency_hz": found.median(),
        "recent_frequency_hz": last.median(),
        "shift": shift,
        "alarm": bool(ends >= 3 and abs(shift) > max(settings.alarm_shift, doubt)),
    }


def _daily(turbine: str, found: pd.Series) -> pd.DataFrame:
    days = found.groupby(found.index // WINDOWS_PER_DAY * WINDOWS_PER_DAY)
    medians = days.median()
    columns = {"date": window_start(medians.index), "frequency_hz": medians, "windows": days.size()}
    return pd.DataFrame({"turbine": turbine, **columns})


def _warnings(row: dict[str, Any]) -> Iterator[str]:
    if row["alarm"]:
        yield (
            f"frequency alarm. The first tower frequency has shifted by {row['shift']:+.1%}, to "
            f"{row['recent_frequency_hz']:.3f} Hz. Look for ice, scour, a loose joint or a softer "
            "foundation."
        )
    if not row["windows"]:
        yield "no tower mode stands out. Check studies.frequency.band_hz."
    elif row["basis"] == _ALL_WINDOWS:
        yield (
            "with no rotor speed and no standstill in SCADA, 1P or 3P could pass for the tower's "
            "frequency."
        )


def _by_window(farm: Farm, name: str, settings: Frequency) -> tuple[pd.Series, str]:
    """The frequency in each window that can be trusted, and which windows those are."""
    leader, spans = farm.shared.leaders[name], farm.store.spans(name)
    windows = span_windows(spans)
    rpm, basis = _rotor_speeds(farm.conditions(name), windows)
    search = _columns(leader), bool(leader.accelerometers), settings.band_hz
    task = partial(_span, farm.store.folder("strain", name), *search)
    items = list(zip(spans, by_span(rpm, spans), strict=True))
    keys = [(item, search) for item in items]
    found = cached_results(
        farm.store.folder("study-frequency", name), task, items, keys, farm.cluster
    )
    frequency = pd.Series(joined(found, "frequency"), windows).dropna()
    # Noise alone gives a peak now and then.
    chance = len(frequency) < _LEAST_FOUND * np.isfinite(rpm).sum()
    return frequency.iloc[:0] if chance else frequency, basis


def _rotor_speeds(conditions: Conditions | None, windows: NDArray[np.int64]) -> tuple[Floats, str]:
    """The rpm to keep clear of in each window, or NaN to pass the window over."""
    if conditions:
        own, scada = conditions.matching(windows)
        rpm, seen = np.full(len(windows), np.nan), conditions.take(scada)
        rpm[own] = seen.column("rotor_speed")
        if not np.isnan(rpm).all():
            return rpm, "clear of 1P and 3P"
        still = np.isin(seen.state, [State.IDLING, State.PARKED]) & ~seen.filled
        if still.sum() >= _LEAST_STILL:
            rpm[own[still]] = 0
            return rpm, "standstill"
    return np.zeros(len(windows)), _ALL_WINDOWS


def _columns(leader: Leader) -> tuple[str, ...]:
    """The channels that show the tower's sway best."""
    if leader.accelerometers:
        return leader.accelerometers
    if leader.gauges:
        return tuple(leader.gauges.bearings_deg)
    tower = [leader.signals[key].column for key in NACELLE_SIGNALS if key in leader.signals]
    return tuple(tower or (signal.column for signal in leader.signals.values()))


def _span(
    folder: str,
    columns: tuple[str, ...],
    acceleration: bool,
    band_hz: tuple[float, float],
    item: tuple[Span, Floats],
) -> Arrays:
    span, rpm = item
    found, wanted = np.full(span.windows, np.nan), np.flatnonzero(~np.isnan(rpm))
    if not len(wanted) or span.rate_hz <= 2.5 * band_hz[0]:
        return {"frequency": found}
    readings = [read_channel(folder, span, column).readings()[wanted] for column in columns]
    for k, w in enumerate(wanted):
        if signals := [x for channel in readings if (x := _mended(channel[k])) is not None]:
            found[w] = first_frequency(
                signals, span.rate_hz, band_hz=band_hz, rotor_rpm=rpm[w], acceleration=acceleration
            )
    return {"frequency": found}


def _mended(readings: Floats) -> NDArray[np.float32] | None:
    """About its mean, with spikes and gaps set to that; None if half or more is missing."""
    if np.isnan(readings).all():
        return None
    x = screened(readings - np.nanmean(readings))
    return np.nan_to_num(x - np.nanmean(x)) if np.isnan(x).mean() < 0.5 else None
