"""Small simulated records and jobs, and the oracles that tests compare with."""

from collections import Counter

import numpy as np
import pandas as pd
import rainflow
import yaml
from scipy.signal import lfilter

START = pd.Timestamp("2024-03-14")
CURVE = "DNV-RP-C203:2016/D/air"
BEARINGS = {"SG1": 15, "SG2": 105, "SG3": 195, "SG4": 285}
MPA_PER_MICROSTRAIN = 0.21


def tower_stress(samples, seed=0, rate_hz=5, size=10.0):
    """A tower mode, slow wandering and a little noise, in MPa."""
    random = np.random.default_rng(seed)
    turn = 2 * np.pi * 0.3 / rate_hz
    mode = lfilter([1], [1, -2 * 0.98 * np.cos(turn), 0.98**2], random.standard_normal(samples))
    slow = lfilter([1], [1, -0.999], random.standard_normal(samples))
    return size * (mode / mode.std() + slow / slow.std() + 0.02 * random.standard_normal(samples))


def record(windows=6, rate_hz=5, seed=0, start=START, **channels):
    """A table with stamps, and by default one channel of stress."""
    samples = round(windows * 600 * rate_hz)
    channels = channels or {"stress": tower_stress(samples, seed, rate_hz).round(2)}
    since = np.rint(np.arange(samples) * 1e6 / rate_hz).astype("timedelta64[us]")
    return pd.DataFrame({"time": pd.Timestamp(start) + since, **channels})


def gauge_readings(north, east, bearings=BEARINGS):
    """Microstrain on the outer wall."""
    return {
        name: ((north * np.cos(angle) + east * np.sin(angle)) / MPA_PER_MICROSTRAIN).round(2)
        for name, angle in zip(bearings, np.radians(list(bearings.values())), strict=True)
    }


def stress_leader(files="*.csv", **keys):
    return {"files": files, "signals": {"fore_aft": {"column": "stress", "unit": "MPa"}}, **keys}


def gauge_leader(files="*.parquet", bearings=BEARINGS, gauges=None, **keys):
    given = {"unit": "microstrain", "surface": "outer", "bearings_deg": bearings}
    return {"files": files, "gauges": given | (gauges or {}), **keys}


def write_job(folder, **keys):
    job = {"farm": "test", "store": "farm.store", "fatigue": {"curve": CURVE}}
    job |= {"leaders": {"T01": stress_leader()}} | keys
    path = folder / "job.yaml"
    path.write_text(yaml.safe_dump(job, sort_keys=False, allow_unicode=True), encoding="utf-8")
    return path


def peer_cycles(signal):
    """Counts by range and mean, from the rainflow package."""
    counts = Counter()
    values = [float(value) for value in signal]
    # The package sees no cycle in two samples; a repeated last sample changes nothing else.
    for size, mean, count, *_ in rainflow.extract_cycles(values + values[-1:]):
        if size:
            counts[size, mean] += count
    return counts


def peer_damage(signal, factor=1.0):
    """Miner's sum on DNV curve D in air, from the rainflow package and the printed curve."""
    total = 0.0
    for (size, _), count in peer_cycles(signal).items():
        stress = factor * size
        total += count / max(10**12.164 / stress**3, 10**15.606 / stress**5)
    return total


def measured(results, signal="fore_aft", turbine="T01"):
    return results.measured.set_index(["turbine", "signal"]).loc[turbine, signal]


def warned(results, *words):
    """The warnings that hold all the words."""
    return [text for text in results.warnings if all(word in text for word in words)]
