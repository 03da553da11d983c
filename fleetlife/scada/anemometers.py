"""Biased and stepping anemometers, from each turbine's power against wind beside the fleet's.

Curtailment and icing also lower power for a given wind. They leave the wind that the turbine
reports unchanged beside its neighbours', so a finding must show there as well.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.scada.cleaning import Values
from fleetlife.scada.curtailment import ICING_BELOW_C
from fleetlife.windows import WINDOWS_PER_DAY

LEAST_BIAS = 0.035
LEAST_SUSPECTED = 0.015
LEAST_TURBINES = 3
_LEAST_DAYS = 7
_STEEP = (0.12, 0.55)  # Of top power: where power says most about wind, and turbulence least.
_LEVELS_PER_E = 8


@dataclass(frozen=True)
class PowerProfile:
    """Log wind speed at each level of power, each day's excess over that, and each day's mean."""

    curve: pd.Series
    excess: pd.Series
    wind: pd.Series
    top_kw: float


@dataclass(frozen=True)
class GainPeriod:
    """From one day to before another, the anemometer read `gain` times the fleet's.

    `suspected` is a gain too small to be called a fault, which only widens the interval.
    """

    first_day: int
    stop_day: int
    gain: float
    suspected: float = 1.0


def gain_period(first_day: int, stop_day: int, bias: float, least_fault: float) -> GainPeriod:
    """From the logarithm of the gain."""
    gain = float(np.exp(bias)) if abs(bias) > LEAST_SUSPECTED else 1.0
    return GainPeriod(
        first_day, stop_day, *((gain, 1.0) if abs(bias) > least_fault else (1.0, gain))
    )


def power_profile(first_window: int, values: dict[str, Values]) -> PowerProfile | None:
    if "power" not in values:
        return None
    wind, power = values["wind_speed"], values["power"]
    top_kw = float(np.nanpercentile(power, 99.9))
    day = (first_window + np.arange(len(wind))) // WINDOWS_PER_DAY
    use = (power > _STEEP[0] * top_kw) & (power < _STEEP[1] * top_kw) & (power > 0) & (wind > 0)
    if "temperature" in values:
        use &= ~(values["temperature"] < ICING_BELOW_C)
    if "pitch" in values and (use & ~np.isnan(values["pitch"])).any():
        use &= ~(values["pitch"] > np.nanpercentile(values["pitch"][use], 25) + 3)
    if use.sum() < 100:
        return None
    # Gusts add to the energy in a window, and a turbine in a wake has more of them.
    gusts = np.nan_to_num(values["turbulence"][use]).clip(0, 0.4) if "turbulence" in values else 0
    speed = np.log(wind[use]) + np.log1p(3 * gusts**2) / 3
    place = np.log(power[use]) * _LEVELS_PER_E
    # Power goes as the cube of wind, which takes out the slope within a level.
    level = np.rint(place).astype(int)
    speed = (speed - (place - level) / (3 * _LEVELS_PER_E)).astype(float)
    levels = np.unique(level)
    usual = np.array([shorth_mean(speed[level == own]) for own in levels])
    by_day = pd.Series(speed - usual[np.searchsorted(levels, level)]).groupby(day[use])
    daily_wind = pd.Series(wind[wind > 0]).groupby(day[wind > 0]).mean()
    curve = pd.Series(usual, levels)
    return PowerProfile(curve, by_day.median()[by_day.size() >= 6], np.log(daily_wind), top_kw)


def shorth_mean(values: Floats) -> float:
    """The mean of the shortest half of the values, which a one-sided tail does not pull."""
    ordered, half = np.sort(values), len(values) // 2
    first = int(np.argmin(ordered[half:] - ordered[: len(ordered) - half]))
    return float(ordered[first : first + half + 1].mean())


def anemometer_gains(
    profiles: dict[str, PowerProfile], reference: str | None = None
) -> dict[str, list[GainPeriod]]:
    """Each turbine's record in periods of steady gain, which is 1 where no fault is found.

    Gains are relative to the fleet, or else to the `reference` turbine.
    """
    curves = pd.DataFrame({name: own.curve for name, own in profiles.items()})
    offsets = curves.sub(curves.median(axis=1), axis=0).median()
    excess = pd.DataFrame(
        {name: own.excess + offsets[name] for name, own in profiles.items()}
    ).sort_index()
    wind = pd.DataFrame({name: own.wind for name, own in profiles.items()})
    top_kw = np.median([own.top_kw for own in profiles.values()])

    def judged(sound: list[str]) -> dict[str, list[GainPeriod]]:
        compared = excess[sound].count(axis=1) >= min(len(sound), LEAST_TURBINES)
        by_power = excess[compared].sub(excess[sound].median(axis=1)[compared], axis=0)
        by_wind = wind.sub(wind[sound].median(axis=1), axis=0)
        return {
            name: _gain_periods(by_power[name].dropna(), by_wind[name], own.top_kw > 0.97 * top_kw)
            for name, own in profiles.items()
        }

    if reference:
        return judged([reference])
    # A faulty anemometer pulls the fleet's middle a little, so judge again without those found.
    first = judged(list(profiles))
    sound = [name for name, periods in first.items() if all(s.gain == 1 for s in periods)]
    return judged(sound) if 2 <= len(sound) < len(profiles) else first


def _gain_periods(by_power: pd.Series, by_wind: pd.Series, reaches_rated: bool) -> list[GainPeriod]:
    if len(by_power) < _LEAST_DAYS:
        return []
    x, y = by_power.to_numpy(), by_wind.reindex(by_power.index).to_numpy()
    edges = [0, *_steps(x, y), len(x)]
    periods = []
    for first, stop in pairwise(edges):
        own = x[first:stop]
        bias = float(
            np.median(own[np.abs(own - shorth_mean(own)) <= LEAST_BIAS / 2 + own.std() / 4])
        )
        steady = reaches_rated and len(own) >= 30 and np.mean(own > bias / 2) > 0.9
        confirmed = bias < 0 or steady or np.median(y[first:stop]) > bias / 3
        clear = confirmed and abs(bias) > max(LEAST_SUSPECTED, 4 * _noise(own) / np.sqrt(len(own)))
        days = (
            int(by_power.index[first]),
            int(by_power.index[stop] if stop < len(x) else by_power.index[-1] + 1),
        )
        periods.append(gain_period(*days, bias if clear else 0, LEAST_BIAS))
    return periods


def _noise(x: Floats) -> float:
    return float(1.05 * np.median(np.abs(np.diff(x))))


def _steps(x: Floats, y: Floats) -> list[int]:
    """Binary segmentation of x, keeping the steps that y takes too."""
    if len(x) < 2 * _LEAST_DAYS:
        return []
    before = np.arange(_LEAST_DAYS, len(x) - _LEAST_DAYS + 1)
    calm = pd.Series(x).rolling(5, center=True, min_periods=1).median().to_numpy()
    sums = np.cumsum(calm - calm.mean())[before - 1]
    cut = int(before[np.argmax(sums**2 / (before * (len(x) - before)))])
    step_x, step_y = (np.median(v[cut:][:60]) - np.median(v[:cut][-60:]) for v in (x, y))
    if abs(step_x) < max(LEAST_SUSPECTED, 5 * _noise(x) / np.sqrt(min(cut, len(x) - cut))):
        return []
    earlier, later = _steps(x[:cut], y[:cut]), _steps(x[cut:], y[cut:])
    here = [cut] if step_y / step_x > 0.5 else []
    return [*earlier, *here, *(cut + place for place in later)]


def gain_on(day: NDArray[np.int64], periods: list[GainPeriod]) -> Values:
    which = np.searchsorted([period.first_day for period in periods[1:]], day, side="right")
    return np.array([period.gain for period in periods] or [1], np.float32)[which]


def without_bias(
    first_window: int,
    values: dict[str, Values],
    periods: list[GainPeriod],
    names: tuple[str, ...] = ("wind_speed", "wind_speed_std"),
) -> dict[str, Values]:
    """The named quantities over the gain."""
    if all(period.gain == 1 for period in periods):
        return values
    day = (first_window + np.arange(len(values["wind_speed"]))) // WINDOWS_PER_DAY
    gain = gain_on(day, periods)
    return values | {name: values[name] / gain for name in names if name in values}
