"""Simulated tower bending and SCADA for the studies' runs."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from tests.farms import START, gauge_leader, gauge_readings, record

WINDOWS, RATE_HZ = 240, 2
SAMPLES = WINDOWS * 600 * RATE_HZ
LATE = np.arange(SAMPLES) > 0.7 * SAMPLES
TOWER = {"outer_diameter_m": 4.2, "wall_thickness_mm": 25}
MODULUS_M3 = np.pi * (4.2**4 - 4.15**4) / (32 * 4.2)


def mode(frequency_hz, seed, size=SAMPLES):
    turn = 2 * np.pi * frequency_hz / RATE_HZ
    poles = [1, -2 * np.exp(-0.015 * turn) * np.cos(turn), np.exp(-0.03 * turn)]
    x = lfilter([1], poles, np.random.default_rng(seed).standard_normal(size))
    return x / x.std()


def bending(frequency_late_hz=0.27):
    slow = np.linspace(0, 1, SAMPLES)
    mean = (25 + 18 * np.sin(60 * slow)) * np.exp(1j * (4 + np.sin(17 * slow)))
    swing = [np.where(LATE, mode(frequency_late_hz, seed), mode(0.27, seed)) for seed in (1, 2)]
    return mean + 3 * (swing[0] + 1j * swing[1])


def study(folder, run, z, studies, columns=None, leader=None, **job):
    readings = gauge_readings(z.real, z.imag) | (columns or {})
    record(WINDOWS, RATE_HZ, **readings).to_parquet(folder / "a.parquet")
    return run(
        folder, leaders={"T01": gauge_leader(**leader or {})}, tower=TOWER, studies=studies, **job
    )


def scada_file(folder, ratings_kw):
    time, wind = pd.date_range(START, periods=200, freq="10min"), np.linspace(5, 15, 200)
    parts = [
        pd.DataFrame({"time": time, "turbine": name, "ws": wind, "ws_std": 0.1 * wind}).assign(
            power=rated_kw * np.minimum((wind / 12) ** 3, 1)
        )
        for name, rated_kw in ratings_kw.items()
    ]
    pd.concat(parts).to_csv(folder / "scada.csv", index=False)
    return {"files": "scada.csv"}
