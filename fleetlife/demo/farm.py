"""The simulated farm, 10 minutes at a time: weather, wakes and how each turbine is run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter

from fleetlife.arrays import Floats
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR, window_number

ROTOR_DIAMETER_M = 82.0
RATED_KW = 2000.0
CUT_IN_M_S, RATED_M_S, CUT_OUT_M_S = 3.5, 11.5, 25.0
START = np.datetime64("2024-01-01")
_COLUMNS = 3
_SPACING_DIAMETERS = (5.0, 4.0)  # West to east, and south to north.


@dataclass(frozen=True)
class Farm:
    """`hidden` is the scatter of a slow cause of load, such as shear, that SCADA does not see."""

    days: int
    turbines: int = 6
    seed: int = 0
    hidden: float = 0.02
    offshore: bool = False
    strain_days: int | None = (
        None  # The leaders' loggers run for the first so many; by default all.
    )

    @property
    def names(self) -> list[str]:
        return [f"T{number + 1:02d}" for number in range(self.turbines)]

    @property
    def leaders(self) -> tuple[int, int]:
        """One in the front row and one in its wake."""
        return 0, 1

    @property
    def windows(self) -> NDArray[np.int64]:
        return window_number(START) + np.arange(self.days * WINDOWS_PER_DAY)

    def positions_m(self) -> Floats:
        """East and north."""
        row, column = np.divmod(np.arange(self.turbines), _COLUMNS)
        return np.asarray(np.column_stack([column, row]) * _SPACING_DIAMETERS * ROTOR_DIAMETER_M)

    def random(self, *key: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *key])


@dataclass(frozen=True)
class Operation:
    """One turbine, window by window.

    `stops` are faults and storms, from and to a time in windows. `limit` is the share of rated
    power allowed. `untwists` are the windows in which the nacelle begins a full turn.
    """

    wind: Floats
    sigma: Floats
    yaw_deg: Floats
    load_factor: Floats
    limit: Floats
    stops: Floats
    untwists: NDArray[np.int64]


def slow_noise(random: np.random.Generator, size: int, scale_days: float) -> Floats:
    """Gaussian noise of unit variance that forgets over so many days."""
    memory = np.exp(-1 / (scale_days * WINDOWS_PER_DAY))
    start = [memory * random.standard_normal()]
    noise, _ = lfilter(
        [np.sqrt(1 - memory**2)], [1, -memory], random.standard_normal(size), zi=start
    )
    return np.asarray(noise)


def thrust_coefficient(wind: Floats) -> Floats:
    """Constant up to rated wind; beyond it, pitching sheds thrust."""
    running = np.clip(wind - CUT_IN_M_S + 0.5, 0, 1)
    return np.asarray(0.8 * running * np.minimum(1, RATED_M_S / np.maximum(wind, 1)) ** 2.9)


def power_kw(wind: Floats) -> Floats:
    share = (wind * wind * wind - CUT_IN_M_S**3) / (RATED_M_S**3 - CUT_IN_M_S**3)
    return np.asarray(RATED_KW * np.clip(share, 0, 1))


@dataclass(frozen=True)
class Weather:
    """The free wind, where it comes from in radians, and its deviation, at some windows."""

    windows: NDArray[np.int64]
    free: Floats
    direction: Floats
    ambient: Floats

    def take(self, rows: slice) -> "Weather":
        return Weather(*(values[rows] for values in vars(self).values()))


def simulate_weather(random: np.random.Generator, windows: NDArray[np.int64]) -> Weather:
    """For evenly spaced windows."""
    size, step = len(windows), int(windows[1] - windows[0])
    # Two Gaussian components about a westerly mean give a Weibull-like speed and a wind rose.
    season = 1 + 0.15 * np.cos(2 * np.pi * (windows - window_number(START)) / WINDOWS_PER_YEAR)
    east, north = (
        season * (mean + 5.0 * slow_noise(random, size, 1.2 / step)) for mean in (-4.0, -1.5)
    )
    free = np.hypot(east, north) + 0.2
    # The normal turbulence model of IEC 61400-1, scattered by the air's stability.
    ambient = 0.12 * (0.75 * free + 3.8) * np.exp(0.2 * slow_noise(random, size, 0.3 / step))
    return Weather(windows, free, np.arctan2(east, north), ambient)


def wind_at(
    farm: Farm, turbine: int, weather: Weather, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """The wind at a turbine and its deviation, with wakes."""
    free = weather.free
    deficit, added = _wakes(farm, turbine, free, weather.direction)
    wind = free * (1 - deficit) * np.exp(0.03 * slow_noise(random, len(free), 0.02))
    scatter = np.exp(0.08 * random.standard_normal(len(free)))
    return wind, np.hypot(weather.ambient, added * free) * scatter


def simulate_operation(farm: Farm) -> list[Operation]:
    random, size = farm.random(0), len(farm.windows)
    weather = simulate_weather(random, farm.windows)
    hidden = farm.hidden * slow_noise(random, size, 5.0)
    operations = []
    for turbine in range(farm.turbines):
        own = farm.random(1, turbine)
        wind, sigma = wind_at(farm, turbine, weather, own)
        yaw_deg = np.degrees(np.unwrap(weather.direction)) + 4 * slow_noise(own, size, 0.02)
        load_factor = np.exp(hidden + 0.3 * farm.hidden * slow_noise(own, size, 3.0))
        limit = np.where(slow_noise(own, size, 0.5) > 1.9, 0.4, 1.0)
        parts = wind, sigma, yaw_deg, load_factor, limit, _stops(own, wind), _untwists(wind)
        operations.append(Operation(*parts))
    return operations


def _wakes(farm: Farm, turbine: int, free: Floats, direction: Floats) -> tuple[Floats, Floats]:
    """Gaussian deficits (Bastankhah and Porte-Agel 2014) and added turbulence (Frandsen 2007)."""
    deficit, added = np.zeros((2, len(free)))
    thrust = np.maximum(thrust_coefficient(free), 1e-3)
    sin, cos = np.sin(direction), np.cos(direction)
    for east, north in (farm.positions_m() - farm.positions_m()[turbine]) / ROTOR_DIAMETER_M:
        if 0 < np.hypot(east, north) < 15:
            upwind, across = east * sin + north * cos, east * cos - north * sin
            distance = np.maximum(upwind, 2)
            width = 0.04 * distance + 0.35
            inside = (upwind > 0) * np.exp(-0.5 * (across / width) ** 2)
            deficit = np.hypot(deficit, inside * (1 - np.sqrt(1 - thrust / (8 * width**2))))
            added = np.maximum(added, np.sqrt(inside) / (1.5 + 0.8 * distance / np.sqrt(thrust)))
    return deficit, added


def _stops(random: np.random.Generator, wind: Floats) -> Floats:
    """A fault every five days or so, and storms."""
    faults = random.uniform(0, len(wind), random.poisson(len(wind) / (5 * WINDOWS_PER_DAY)))
    lasting = 3 + random.lognormal(np.log(10), 0.8, len(faults))
    storms = np.flatnonzero(np.diff(wind > CUT_OUT_M_S, prepend=False, append=False))
    return np.vstack(
        [np.column_stack([faults, faults + lasting]), storms.reshape(-1, 2) + np.array([0.5, 2.5])]
    )


def _untwists(wind: Floats) -> NDArray[np.int64]:
    """The cable is untwisted in the first calm after ten days, clear of midnight."""
    calm = np.convolve(wind < CUT_IN_M_S - 1, np.ones(5), "same") == 5
    turns = [-10 * WINDOWS_PER_DAY]
    for window in np.flatnonzero(calm):
        if window >= turns[-1] + 10 * WINDOWS_PER_DAY and window % WINDOWS_PER_DAY < 140:
            turns.append(int(window))
    return np.array(turns[1:], np.int64)
