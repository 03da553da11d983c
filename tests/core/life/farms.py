"""Small farms whose damage is a known function of wind and turbulence."""

import numpy as np
import pandas as pd
from scipy.stats import norm, qmc

import fleetlife


def site(days=365, mean_m_s=7.5, reference_turbulence=0.14, start="2023-01-01", seed=0):
    """SCADA with Rayleigh wind and the lognormal deviation of IEC 61400-1, evenly drawn."""
    shares = qmc.Halton(2, seed=seed).random(144 * days)
    # The wind rises for a day and falls for a day, so that no window is a spike.
    day = np.arange(len(shares)) // 144
    shares = shares[np.lexsort((shares[:, 0] * (-1) ** day, day))]
    wind = mean_m_s * np.sqrt(-4 / np.pi * np.log(shares[:, 0]))
    mean = reference_turbulence * (0.75 * wind + 3.8)
    spread = np.sqrt(np.log1p((1.4 * reference_turbulence / mean) ** 2))
    deviation = mean * np.exp(spread * norm.ppf(shares[:, 1]) - spread**2 / 2)
    time = pd.date_range(start, periods=len(wind), freq="10min")
    return pd.DataFrame({"time": time, "wind_speed": wind, "wind_speed_std": deviation})


def assess(scada, damage, names=("T01",), life=None, **sections):
    """Every turbine has the same SCADA, and T01 the damage: one array, or one for each signal."""
    signals = damage if isinstance(damage, dict) else {"fore_aft": damage}
    rows = [
        pd.DataFrame({"time": scada["time"], "turbine": "T01", "signal": name, "damage": own})
        for name, own in signals.items()
    ]
    return fleetlife.extrapolate(
        pd.concat(rows),
        pd.concat(scada.assign(turbine=name) for name in names),
        life={"commissioned": "2014-01-01"} | (life or {}),
        **{"extrapolation": {"draws": 4000}, "low_frequency_factor": 1} | sections,
    )


def yearly(damage, annual):
    """Damage scaled to so much in a year."""
    return damage * annual / (np.mean(damage) * 52_596)


def life_of(results, turbine="T01"):
    return results.tables["life"].set_index("turbine").loc[turbine]


def codes(results):
    return set(results.findings["code"])
