"""The SCADA filter of Noppe et al. 2020."""

import numpy as np
from numpy.typing import NDArray

from fleetlife.scada.record import ScadaRecord
from fleetlife.windows import WINDOWS_PER_DAY

Values = NDArray[np.float32]

# Lowest value, highest value, and the least leap from the neighbours that is a fault.
WIND_SPEED_LIMITS = (0.0, 50.0, 5.0)
TURBULENCE_LIMITS = (0.02, 9.99, 0.20)
WATTS_ABOVE = 50_000  # No turbine gives so many kW.
_FROZEN_WINDOWS = 18
_ZERO_FILLED_WINDOWS = WINDOWS_PER_DAY
_PLAUSIBLE = {
    "power": (-900, 30_000),
    "yaw": (-990, 990),
    "pitch": (-30, 120),
    "temperature": (-80, 70),
}


def clean(record: ScadaRecord) -> tuple[dict[str, Values], dict[str, int]]:
    """The quantities with faulty values as NaN, and how many windows each rule took.

    Adds `turbulence`, the standard deviation of wind speed over its mean, where there is one.
    """
    values = {
        name: column.copy() for name, column in record.values.items() if not np.isnan(column).all()
    }
    wind = values.setdefault("wind_speed", np.full(len(record), np.nan, np.float32))
    dropped = {"wind speed missing": int(np.isnan(wind).sum())}

    def drop(reason: str, column: Values, faulty: NDArray[np.bool_]) -> None:
        dropped[reason] = int(np.count_nonzero(faulty & ~np.isnan(wind)))
        column[faulty] = np.nan

    zero_filled = in_runs(wind, _ZERO_FILLED_WINDOWS) & (wind == 0)
    drop("a day or more of zeros", wind, zero_filled)
    for column in values.values():
        column[zero_filled] = np.nan
    low, high, leap = WIND_SPEED_LIMITS
    drop("wind speed out of range", wind, (wind < low) | (wind > high))
    drop("wind speed spike", wind, leaps(wind, leap))
    if "wind_speed_std" in values:
        with np.errstate(divide="ignore", invalid="ignore"):
            turbulence = values["turbulence"] = values["wind_speed_std"] / wind
        low, high, leap = TURBULENCE_LIMITS
        drop("turbulence missing", turbulence, np.isnan(turbulence))
        drop("turbulence out of range", turbulence, (turbulence < low) | (turbulence > high))
        drop("turbulence spike", turbulence, leaps(turbulence, leap))
        values["wind_speed_std"][np.isnan(turbulence)] = np.nan
        values["turbulence_around"] = surrounding_turbulence(turbulence)
    if np.any(values.get("power", 0) > WATTS_ABOVE) and top_power(record) > WATTS_ABOVE:
        values["power"] /= 1000
    for name, (low, high) in _PLAUSIBLE.items():
        if name in values:
            values[name][(values[name] < low) | (values[name] > high)] = np.nan
            if np.isnan(values[name]).all():
                del values[name]
    return values, dropped


def top_power(record: ScadaRecord) -> float:
    """The power, as exported, that a tenth of the producing windows exceed; NaN without any."""
    power = record.values.get("power", np.empty(0))
    return float(np.percentile(power[power > 0], 90)) if (power > 0).any() else np.nan


def surrounding_turbulence(turbulence: Values) -> Values:
    """Geometric mean of the turbulence in the half hour before and the half hour after.

    One window's reading at the hub is a noisy sign of what the rotor met. A table on it alone
    comes out too flat, too high for turbines in free wind and too low for those in wakes.
    """
    logs = np.pad(np.log(turbulence), 3, constant_values=np.nan)
    known = np.isfinite(logs)
    total, count = (
        (x[:-6] + x[1:-5] + x[2:-4] + x[4:-2] + x[5:-1] + x[6:]).astype(np.float32)
        for x in (np.where(known, logs, 0).astype(float), known.view(np.uint8))
    )
    return np.where(count > 0, np.exp(total / np.maximum(count, 1)), turbulence)


def leaps(x: Values, least: float) -> NDArray[np.bool_]:
    """Values far from the mean of the two before them and from the mean of the two after.

    Far is more than `least` and more than the smaller of the value and that mean. Scaling by the
    value alone, as published, would let every upward spike through.
    """
    padded = np.pad(x, 2, constant_values=np.nan)
    far = np.ones(len(x), bool)
    for near, beyond in ((padded[1:-3], padded[:-4]), (padded[3:-1], padded[4:])):
        mean = (np.fmax(near, beyond) + np.fmin(near, beyond)) / 2  # Either, if one is missing.
        far &= np.abs(x - mean) > np.maximum(np.minimum(x, mean), least)
    return far


def frozen(values: dict[str, Values]) -> NDArray[np.bool_]:
    """Hours of the very same wind speed, or a day of the same deviation, other than in a calm."""
    wind = values["wind_speed"]
    same = in_runs(wind, _FROZEN_WINDOWS)
    if "wind_speed_std" in values:
        same |= in_runs(values["wind_speed_std"], WINDOWS_PER_DAY)
    return same & (wind > 2)


def in_runs(x: NDArray[np.floating], least: int) -> NDArray[np.bool_]:
    """The values in runs of at least so many equal ones; `least` is two or more."""
    same = x[1:] == x[:-1]
    first, last = np.flatnonzero(np.diff(same, prepend=False, append=False)).reshape(-1, 2).T
    found = np.zeros(len(x), bool)
    for run in np.flatnonzero(last - first + 1 >= least):
        found[first[run] : last[run] + 1] = True
    return found
