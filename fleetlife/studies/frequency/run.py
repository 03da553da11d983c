"""The frequency study of a job."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.job.schema import Job
from fleetlife.job.studies import Frequency
from fleetlife.kernels.screening import SURVEY_LENGTH
from fleetlife.signals.screening import Limits, screen
from fleetlife.store.conditions import State
from fleetlife.store.keys import digest
from fleetlife.store.spans import Span, read_channel
from fleetlife.studies.findings import Farm, Findings, Plot, by_turbine
from fleetlife.studies.frequency.peaks import first_frequency
from fleetlife.studies.scan import Arrays, joined, kept_results
from fleetlife.windows import WINDOWS_PER_DAY, window_start

_LEAST_STILL = 24
_END_WINDOWS = 30 * WINDOWS_PER_DAY
_SHOWN = {
    "Turbine": "turbine",
    "From": "basis",
    "Frequency (Hz)": "frequency_hz",
    "Of late": "recent_frequency_hz",
    "Alarm": "alarm",
}


def lacks(job: Job) -> list[str]:
    return [] if job.leaders else ["a leader"]


def study(farm: Farm, settings: Frequency) -> Findings:
    rows, days = [], []
    for name in farm.job.leaders:
        found, basis = _by_window(farm, name, settings)
        ends = max(min(_END_WINDOWS, len(found) // 4), 1)
        first, last = found.iloc[:ends], found.iloc[-ends:]
        shift = last.median() / first.median() - 1 if len(found) else np.nan
        # A median's standard error, from the quartiles; neighbouring windows are not independent.
        doubt = (
            2
            * np.hypot(
                *((own.quantile(0.75) - own.quantile(0.25)) / ends**0.5 for own in (first, last))
            )
            / found.median()
        )
        alarm = bool(ends >= 3 and abs(shift) > max(settings.alarm_shift, doubt))
        figures = {
            "frequency_hz": found.median(),
            "recent_frequency_hz": last.median(),
            "shift": shift,
            "alarm": alarm,
        }
        rows.append({"turbine": name, **figures, "windows": len(found), "basis": basis})
        daily = found.groupby(found.index // WINDOWS_PER_DAY * WINDOWS_PER_DAY).agg(
            ["median", "size"]
        )
        days.append(
            pd.DataFrame(
                {
                    "turbine": name,
                    "date": window_start(daily.index),
                    "frequency_hz": daily["median"],
                    "windows": daily["size"],
                }
            )
        )
        if alarm:
            farm.cluster.journal.warn(
                f"{name}: frequency alarm. The first tower frequency has shifted by {shift:+.1%}, "
                f"to {last.median():.3f} Hz. Look for ice, scour, a loose joint or a softer "
                "foundation."
            )
        if found.empty:
            farm.cluster.journal.warn(
                f"{name}: no tower mode stands out. Check studies.frequency.band_hz."
            )
        elif basis == "all windows":
            farm.cluster.journal.warn(
                f"{name}: with no rotor speed and no standstill in SCADA, 1P or 3P could pass for "
                "the tower's frequency."
            )
    tables = {"frequency": pd.DataFrame(rows), "frequency_days": pd.concat(days, ignore_index=True)}
    plot = Plot(
        "",
        "First tower frequency (Hz)",
        "Each day's median.",
        by_turbine(tables["frequency_days"], "date", "frequency_hz"),
    )
    text = "The peak of each window's spectrum, clear of the rotor's own frequencies."
    return Findings("Tower frequency", text, tables, {"frequency": _SHOWN}, [plot])


def _by_window(farm: Farm, name: str, settings: Frequency) -> tuple[pd.Series, str]:
    """The frequency in each window that can be trusted, and which windows those are."""
    leader, spans = farm.job.leaders[name], farm.store.spans(name)
    windows = np.concatenate([np.arange(span.first_window, span.stop_window) for span in spans])
    rpm, basis = np.zeros(len(windows)), "all windows"
    if conditions := farm.conditions(name):
        speed = pd.Series(conditions.column("rotor_speed"), conditions.windows, float).reindex(
            windows
        )
        states = pd.Series(
            np.where(conditions.filled, -1, conditions.state), conditions.windows
        ).reindex(windows)
        if speed.notna().any():
            rpm, basis = speed.to_numpy(), "clear of 1P and 3P"
        elif (still := states.isin([State.IDLING, State.PARKED])).sum() >= _LEAST_STILL:
            rpm, basis = np.where(still, 0, np.nan), "standstill"
    tower = [
        signal.column for key, signal in leader.signals.items() if key in ("fore_aft", "side_side")
    ]
    columns = (
        leader.accelerometers
        or tuple(leader.gauges.bearings_deg if leader.gauges else tower)
        or leader.channels
    )
    items = list(
        zip(spans, np.split(rpm, np.cumsum([span.windows for span in spans])[:-1]), strict=True)
    )
    task = partial(
        _span,
        farm.store.folder("strain", name),
        columns,
        bool(leader.accelerometers),
        settings.band_hz,
    )
    keys = [
        digest(span, own, columns, leader.accelerometers, settings.band_hz) for span, own in items
    ]
    found = kept_results(
        farm.store.folder("study-frequency", name), task, items, keys, farm.cluster
    )
    return pd.Series(joined(found, "frequency"), windows).dropna(), basis


def _span(
    folder: str,
    columns: tuple[str, ...],
    acceleration: bool,
    band_hz: tuple[float, float],
    item: tuple[Span, NDArray[Any]],
) -> Arrays:
    """Windows whose rotor speed is NaN are passed over."""
    span, rpm = item
    found = np.full(span.windows, np.nan)
    wanted = np.flatnonzero(~np.isnan(rpm)) if span.rate_hz > 2.5 * band_hz[0] else np.empty(0, int)
    readings = (
        [read_channel(folder, span, column).readings()[wanted] for column in columns]
        if len(wanted)
        else []
    )
    for k, w in enumerate(wanted):
        if signals := [x for channel in readings if (x := _mended(channel[k])) is not None]:
            found[w] = first_frequency(
                signals, span.rate_hz, band_hz=band_hz, rotor_rpm=rpm[w], acceleration=acceleration
            )
    return {"frequency": found}


def _mended(readings: NDArray[np.float64]) -> NDArray[np.float32] | None:
    """About its mean, with spikes and gaps set to that; None if over half is missing."""
    if 2 * (found := int(np.isfinite(readings).sum())) <= len(readings):
        return None
    x = (readings - np.nanmean(readings)).astype(np.float32)
    _, found = screen(x, found, Limits(len(x) // 10 + 30, 10, 0), np.empty(SURVEY_LENGTH))
    return np.nan_to_num(x - np.nanmean(x)) if 2 * found > len(x) else None
