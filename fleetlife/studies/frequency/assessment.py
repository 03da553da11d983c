"""The first tower frequency in each window, its daily median, and its shift over the record."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.findings import Finding, advised
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.studies import Frequency
from fleetlife.studies.frequency.peaks import first_frequency
from fleetlife.studies.results import Plot, StudyResult, by_turbine
from fleetlife.studies.samples import screened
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


def assess(
    leaders: Mapping[str, tuple[pd.Series, Floats, str]], settings: Frequency
) -> StudyResult:
    """From each leader's frequency by window number, and its `rotor_speeds`."""
    rows, days = [], []
    for name, (by_window, rpm, basis) in leaders.items():
        found = by_window.dropna()
        if len(found) < _LEAST_FOUND * np.isfinite(rpm).sum():
            found = found.iloc[:0]  # Noise alone gives a peak now and then.
        trend = _trend(found, settings)
        rows.append({"turbine": name, **trend, "windows": len(found), "basis": basis})
        days.append(_daily(name, found))
    tables = {"frequency": pd.DataFrame(rows), "frequency_days": pd.concat(days, ignore_index=True)}
    series = by_turbine(tables["frequency_days"], "date", "frequency_hz")
    plot = Plot("", "First tower frequency (Hz)", "Each day's median.", series, least_span=0.06)
    text = "The peak of each window's spectrum, clear of the rotor's own frequencies."
    findings = [found for row in rows for found in _findings(row["turbine"], row)]
    return StudyResult("Tower frequency", text, tables, {"frequency": _SHOWN}, [plot], findings)


def _trend(found: pd.Series, settings: Frequency) -> dict[str, Any]:
    """The median frequency, and its shift from the start of the record to the end."""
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


def rotor_speeds(conditions: Conditions | None, windows: NDArray[np.int64]) -> tuple[Floats, str]:
    """The rpm to keep clear of in each window, or NaN to skip it; and the basis for that."""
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


def _centred_without_gaps(readings: Floats) -> NDArray[np.float32] | None:
    """The signal less its mean, with spikes and gaps as zero; None if half or more is missing."""
    if np.isnan(readings).all():
        return None
    x = screened(readings - np.nanmean(readings))
    return np.nan_to_num(x - np.nanmean(x)) if np.isnan(x).mean() < 0.5 else None


def window_frequencies(
    channels: list[Floats],
    rpm: Floats,
    rate_hz: float,
    acceleration: bool,
    band_hz: tuple[float, float],
) -> Floats:
    """The frequency in each window whose rpm is not NaN. Channels are by window and sample."""
    found = np.full(len(rpm), np.nan)
    for w in np.flatnonzero(~np.isnan(rpm)) if rate_hz > 2.5 * band_hz[0] else ():
        if signals := [x for own in channels if (x := _centred_without_gaps(own[w])) is not None]:
            found[w] = first_frequency(
                signals, rate_hz, band_hz=band_hz, rotor_rpm=rpm[w], acceleration=acceleration
            )
    return found


def _findings(name: str, row: dict[str, Any]) -> Iterator[Finding]:
    if row["alarm"]:
        shift = f"shifted by {row['shift']:+.1%}, to {row['recent_frequency_hz']:.3f} Hz"
        facts = f"{name}: frequency alarm. The first tower frequency has {shift}."
        yield advised("frequency-shifted", name, facts)
    if not row["windows"]:
        yield advised("frequency-not-found", name, f"{name}: no tower mode stands out.")
    elif row["basis"] == _ALL_WINDOWS:
        facts = f"{name}: with no rotor speed and no standstill in SCADA, 1P or 3P could pass for"
        yield advised("frequency-may-be-rotor", name, f"{facts} the tower's frequency.")
