"""Simulated farms in which load depends on more than the anemometer sees, as frames.

The physics is neither the demo's nor the product's. Wakes are cosine bells of Jensen's depth that
add up linearly, with the added turbulence of Crespo and Hernandez 1996. A meandering wake loads the
rotor by its deficit's gradient, most when half immersed and more on one side, and the hub's
anemometer misses that. All of it weakens with distance. Offshore, waves drive the first mode.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetlife.demo.farm import slow_noise
from fleetlife.windows import WINDOWS_PER_YEAR

DIAMETER_M = 120.0
ROTOR = {"diameter_m": DIAMETER_M}
SLOPE = 4


@dataclass
class SimulatedSite:
    """`damage` has every turbine's, with the columns that fleetlife.extrapolate takes."""

    layout: pd.DataFrame
    scada: pd.DataFrame
    damage: pd.DataFrame
    metocean: pd.DataFrame | None = None

    @property
    def truth(self):
        return self.damage.groupby(["turbine", "signal"])["damage"].mean() * WINDOWS_PER_YEAR

    def measured(self, *leaders):
        return self.damage[self.damage["turbine"].isin(leaders)]


def scattered(random, count, least):
    """Positions in diameters, at random but at least so far apart."""
    points = []
    while len(points) < count:
        point = random.uniform(0, 1.45 * least * count**0.5, 2)
        if all(np.hypot(*(point - other)) > least for other in points):
            points.append(point)
    return np.array(points)


def _thrust(wind):
    return 0.78 * np.clip(wind - 3, 0, 1) * np.minimum(1, 11 / np.maximum(wind, 1)) ** 3


def _wakes(places, turbine, free, ambient, direction, running):
    """The rotor's deficit, the added turbulence, and the load that the anemometer misses."""
    deficit, added, meander = np.zeros((3, len(free)))
    induction = (1 - np.sqrt(1 - _thrust(free))) / 2
    for other, (east, north) in enumerate(places - places[turbine]):
        along = east * np.sin(direction) + north * np.cos(direction)
        rows = np.flatnonzero((along > 1) & running[other])
        aside = (east * np.cos(direction) - north * np.sin(direction))[rows]
        x, a = along[rows], induction[rows]
        spread = 1 + 2 * (0.02 + 0.3 * ambient[rows]) * x
        across = np.clip(aside / (0.6 + 0.75 * spread), -1, 1)
        bell, depth = np.cos(np.pi * across / 2) ** 2, 2 * a / spread**2
        deficit[rows] += 0.8 * depth * bell
        extra = 0.73 * a**0.83 * ambient[rows] ** 0.03 * x**-0.32 * bell / spread**0.5
        added[rows] = np.maximum(added[rows], extra)
        gradient = 0.5 * bell + np.abs(np.sin(np.pi * across)) * (1 + 0.25 * np.sign(across))
        meander[rows] = np.hypot(meander[rows], 0.45 * depth * gradient)
    return np.minimum(deficit, 0.6), added, meander


def _sea(random, free, direction):
    """A wind sea that lags the wind, with swell."""
    size = len(free)
    lagged = pd.Series(free).ewm(halflife=24).mean().to_numpy()
    height = np.hypot(0.016 * lagged**2, 0.8 * np.exp(0.45 * slow_noise(random, size, 1.5)))
    height *= np.exp(0.15 * slow_noise(random, size, 0.5))
    period = (3.6 + 2.4 * height**0.5) * np.exp(0.13 * slow_noise(random, size, 0.8))
    return height, period, direction + np.radians(35) * slow_noise(random, size, 0.8)


def simulate_site(seed, days=120, count=8, spacing=4.0, places=None, sea=0.0, gains=0.0):
    """Offshore, `sea` is the stress per metre of waves: at 30 they rule, at 10 they match the wind.

    Each turbine's stress under them is 0.8 to 1.2 times the usual, and its frequency is up to 3 %
    off. `gains` is the scatter of the accelerometers' gains.
    """
    offshore = sea > 0
    random, size = np.random.default_rng([77, seed]), days * 144
    places = scattered(random, count, spacing) if places is None else np.array(places, float)
    names = [f"T{number + 1:02d}" for number in range(len(places))]
    time = pd.date_range("2024-01-01", periods=size, freq="10min")
    east, north = (mean + 5.5 * slow_noise(random, size, 0.8) for mean in (-4.0, -2.0))
    free, direction = np.hypot(east, north) + 0.3, np.arctan2(east, north)
    ambient = (0.07 if offshore else 0.11) * (0.75 + 3.8 / np.maximum(free, 3))
    ambient *= np.exp(0.25 * slow_noise(random, size, 0.3))
    # Shear, which SCADA does not see, follows the weather and the ground upwind.
    hidden = 0.02 * slow_noise(random, size, 4) + 0.015 * np.sin(2 * direction + seed)
    running = [(slow_noise(random, size, 0.4) < 1.9) & (free < 25) for _ in names]
    height, period, wave_direction = _sea(random, free, direction)
    scada, damage = [], []
    for number, name in enumerate(names):

        def noise(scatter):
            return np.exp(scatter * random.standard_normal(size))

        deficit, added, meander = _wakes(places, number, free, ambient, direction, running)
        wind = free * (1 - deficit) * noise(0.025)
        sigma = free * np.hypot(ambient, added) * noise(0.1)
        producing = running[number] & (wind > 3.5)
        gust = np.hypot(sigma, free * meander)
        along = gust * np.where(producing, 0.8 * np.minimum(wind, 11), 0.1 * wind)
        across = gust * wind * 0.17
        along, across = (x * np.exp(hidden) for x in (along, across))
        yaw = direction + np.radians(4) * slow_noise(random, size, 0.02)
        columns = {
            "wind_speed": wind * noise(0.02),
            "wind_speed_std": sigma * noise(0.08),
            "power": producing * 3600 * np.clip((wind**3 - 40) / (11**3 - 40), 0.01, 1),
            "yaw": np.degrees(yaw) % 360,
        }
        if offshore:
            response, frequency = random.uniform(0.8, 1.2), random.uniform(0.97, 1.03)
            # The Pierson-Moskowitz spectrum at the first mode, near 0.28 Hz.
            tuning = period * 0.28 * frequency
            waves = sea * response * height * tuning**-2 * np.exp(-0.625 * tuning**-4)
            waves *= frequency**2 * noise(0.08)
            fore = waves * np.cos(wave_direction - yaw) * np.where(producing, 1, 1.9)
            side = waves * 1.9 * np.hypot(np.sin(wave_direction - yaw), 0.25)
            motion = np.sqrt(0.3 * (along**2 + across**2) + fore**2 + side**2)
            gain = np.exp(gains * random.standard_normal())
            columns["nacelle_acceleration"] = 0.006 * gain * motion * noise(0.06)
            along, across = np.hypot(along, fore), np.hypot(across, side)
        scada.append(pd.DataFrame({"time": time, "turbine": name, **columns}))
        for signal, stress in (("fore_aft", along), ("side_side", across))[: 1 + offshore]:
            own = 1e-11 * (stress * noise(0.06)) ** SLOPE
            damage.append(
                pd.DataFrame({"time": time, "turbine": name, "signal": signal, "damage": own})
            )
    layout = pd.DataFrame(places * DIAMETER_M, columns=["east", "north"]).assign(turbine=names)
    buoy = {
        "time": time,
        "wave_height": height * np.exp(0.05 * random.standard_normal(size)),
        "wave_period": period * np.exp(0.04 * random.standard_normal(size)),
        "wave_direction": (np.degrees(wave_direction) + 6 * random.standard_normal(size)) % 360,
    }
    metocean = pd.DataFrame(buoy)[::3] if offshore else None
    return SimulatedSite(
        layout, *(pd.concat(x, ignore_index=True) for x in (scada, damage)), metocean
    )
