"""The simulated sea, and what it adds to the stress and motion of a monopile."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.demo.farm import Farm, simulate_weather, slow_noise
from fleetlife.demo.tower import FIRST_MODE_HZ, RATE_HZ, Day
from fleetlife.windows import WINDOW_S, WINDOWS_PER_DAY, window_start

_STEP_WINDOWS = 6  # The buoy reports hourly.
_STATIC_MPA_PER_M = 1.6  # Stress for a metre of elevation, without resonance.
_SPREAD = 0.25  # The share of a sea's force that comes from the side, whatever its direction.
_DAMPING_RUNNING, _DAMPING_STILL = 0.06, 0.015
_M_S2_PER_MPA = 0.011  # The nacelle's acceleration in the first mode.


@dataclass(frozen=True)
class Sea:
    """By window: significant height, peak period, and where the waves come from."""

    height_m: Floats
    period_s: Floats
    direction_deg: Floats


def simulate_sea(farm: Farm) -> Sea:
    """A wind sea that follows the wind with a lag of hours, and a swell that does not."""
    random, size = farm.random(20), len(farm.windows)
    weather = simulate_weather(farm.random(0), farm.windows)
    wind = pd.Series(weather.free).ewm(halflife=18).mean().to_numpy()
    wind_sea, swell = 0.014 * wind**2, 0.7 * np.exp(0.45 * slow_noise(random, size, 1.0))
    height_m = np.hypot(wind_sea, swell)
    period_s = (3.2 + 2.3 * np.sqrt(height_m)) * np.exp(0.12 * slow_noise(random, size, 0.7))
    astray_deg = 70 * slow_noise(random, size, 0.8) * swell / height_m
    following = (
        pd.Series(np.degrees(np.unwrap(weather.direction))).ewm(halflife=18).mean().to_numpy()
    )
    return Sea(height_m, period_s, (following + astray_deg) % 360)


def buoy_rows(farm: Farm) -> pd.DataFrame:
    sea = simulate_sea(farm)
    middles = window_start(farm.windows) + np.timedelta64(WINDOW_S // 2, "s")
    columns = {"Time": middles, "Hs": sea.height_m, "Tp": sea.period_s, "Mwd": sea.direction_deg}
    return pd.DataFrame(columns)[::_STEP_WINDOWS].round({"Hs": 2, "Tp": 1, "Mwd": 0})


def wave_response(farm: Farm, turbine: int) -> float:
    """Stress under waves over the usual: deeper water to the north-east gives up to 20 % more."""
    along = farm.positions_m() @ np.array([1.0, 1.0])
    return float(0.8 + 0.4 * (along[turbine] - along.min()) / np.ptp(along))


def with_waves(
    day: Day, number: int, sea: Sea, response: float, random: np.random.Generator
) -> Day:
    """Adds a Pierson-Moskowitz sea through the first mode, and the nacelle's acceleration.

    A producing rotor damps the fore-aft motion, but not the side-side motion.
    """
    own = slice(number * WINDOWS_PER_DAY, (number + 1) * WINDOWS_PER_DAY)
    height_m, period_s = sea.height_m[own, None], sea.period_s[own, None]
    frequency = np.fft.rfftfreq(WINDOW_S * RATE_HZ, 1 / RATE_HZ).clip(0.02)
    peaked = period_s * frequency
    density = 5 / 16 * height_m**2 * period_s * peaked**-5 * np.exp(-1.25 * peaked**-4)
    amplitude = response * _STATIC_MPA_PER_M * np.sqrt(density / WINDOW_S) * WINDOW_S * RATE_HZ / 2
    angle = np.radians(sea.direction_deg[own] - day.scada["yaw"])[:, None]
    producing = day.scada["power"][:, None] > 0
    tuning = frequency / FIRST_MODE_HZ
    stresses, variance = [], np.zeros(WINDOWS_PER_DAY)
    for from_wind, share, damping in (
        (day.fore_aft, np.cos(angle), np.where(producing, _DAMPING_RUNNING, _DAMPING_STILL)),
        (day.side_side, np.sin(angle), _DAMPING_STILL),
    ):
        phases = random.standard_normal((*density.shape, 2)).view(np.complex128)[..., 0]
        force = np.hypot(share, _SPREAD) * amplitude * phases
        waves = np.fft.irfft(force / (1 - tuning**2 + 2j * damping * tuning))
        stress = from_wind.reshape(waves.shape) + waves
        curvature = np.diff(stress, 2) / (2 * np.sin(np.pi * FIRST_MODE_HZ / RATE_HZ)) ** 2
        stresses.append(stress.ravel())
        variance += curvature.var(axis=1)
    noise = np.exp(0.03 * random.standard_normal(WINDOWS_PER_DAY))
    scada = day.scada | {"acceleration": _M_S2_PER_MPA * np.sqrt(variance) * noise}
    return replace(day, fore_aft=stresses[0], side_side=stresses[1], scada=scada)
