"""The sea state put on the 10-minute grid, and added to each turbine's SCADA."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays
from fleetlife.errors import InputError, JobKeyError, some_of
from fleetlife.findings import Finding, advised
from fleetlife.scada.record import ScadaRecord, ScadaSource
from fleetlife.settings.metocean import WAVES
from fleetlife.tasks import Keep
from fleetlife.windows import WINDOW_NS, plausible, stamp

# Buoys mark a missing value with 99, 999 or 9999, all of which lie beyond these.
_PLAUSIBLE = {"wave_height": (0, 30), "wave_period": (0.5, 40), "wave_direction": (-180, 360)}
_LONGEST_STEP_NS = 6 * 3600 * 10**9
_MUCH_MISSING = 0.02


def wave_rows(rows: pd.DataFrame, name: str, stamp: str = "middle") -> pd.DataFrame:
    """`time_ns` and the wave quantities, in time order, each stamp at its period's middle."""
    rows = rows[plausible(rows["time_ns"].to_numpy())].copy()
    for quantity in rows.columns.intersection(WAVES):
        rows[quantity] = rows[quantity].where(rows[quantity].between(*_PLAUSIBLE[quantity]))
    rows = rows.groupby("time_ns").last().dropna(axis=1, how="all").reset_index()
    if "wave_height" not in rows or len(rows) < 2:
        raise InputError(
            f"{name}: needs two or more times with a wave_height from 0 to 30 m. Check the columns "
            "and their units."
        )
    if (step_ns := int(rows["time_ns"].diff().median())) > _LONGEST_STEP_NS:
        raise InputError(
            f"{name}: has a row every {step_ns / 3.6e12:.3g} hours, too seldom to follow a storm. "
            "Give a row every 6 hours or more often."
        )
    shift = {"start": 1, "middle": 0, "end": -1}[stamp]
    return rows.assign(time_ns=rows["time_ns"] + shift * step_ns // 2)


def waves_by_window(rows: pd.DataFrame, windows: range) -> Arrays:
    """Each quantity at the windows' middles: interpolated across one missing row, else NaN."""
    middles_ns = (np.array(windows) + 0.5) * WINDOW_NS
    step_ns = rows["time_ns"].diff().median()
    gridded = {}
    for name in rows.columns.intersection(WAVES):
        time_ns, values = rows[["time_ns", name]].dropna().to_numpy(float).T
        if name == "wave_direction":
            values = np.unwrap(values, period=360)
        around = np.pad(time_ns, 1, constant_values=(-np.inf, np.inf))
        after = np.searchsorted(around, middles_ns)
        since, until = middles_ns - around[after - 1], around[after] - middles_ns
        bridged = since + until <= 2.5 * max(step_ns, WINDOW_NS)
        # Beside a gap or an end, a row stands for its own period and no further.
        nearest = np.where(since < until, middles_ns - since, middles_ns + until)
        found = np.interp(np.where(bridged, middles_ns, nearest), time_ns, values)
        found[~bridged & (np.minimum(since, until) > max(step_ns, WINDOW_NS) / 2)] = np.nan
        gridded[name] = (found % 360 if name == "wave_direction" else found).astype(np.float32)
    return gridded


def with_waves(
    sources: Mapping[str, ScadaSource], rows: pd.DataFrame | None, windows: range, keep: Keep
) -> tuple[Mapping[str, ScadaSource], list[Finding]]:
    """The sources with the waves as further quantities, and a finding if those have gaps."""
    if rows is None:
        return sources, []
    gridded = waves_by_window(rows, windows)
    missing = {name: np.isnan(gridded[name]).mean() if name in gridded else 1 for name in WAVES}
    if missing["wave_height"] == 1:
        raise JobKeyError(
            f"metocean: runs from {stamp(rows['time_ns'].min())} to {stamp(rows['time_ns'].max())} "
            "and has no wave height within the SCADA record. Give waves for the same dates."
        )
    gaps = [f"{name} for {share:.0%}" for name, share in missing.items() if share > _MUCH_MISSING]
    facts = f"metocean lacks {some_of(gaps)} of the SCADA record."
    waves = keep(" waves", gridded)  # No turbine's name starts with a space.
    sources = {
        name: replace(own, load=partial(_with_waves, own.load, waves, windows.start))
        for name, own in sources.items()
    }
    return sources, [advised("waves-missing", (), facts)] if gaps else []


def _with_waves(
    load: Callable[[], ScadaRecord], waves: Callable[[], Arrays], first_window: int
) -> ScadaRecord:
    record = load()
    first = max(record.first_window - first_window, 0)
    own = {name: values[first : first + len(record)] for name, values in waves().items()}
    return replace(record, values=record.values | own)
