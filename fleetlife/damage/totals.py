"""A leader's record summed up in tables."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleetlife.kernels.histogram import CENTRES_MPA
from fleetlife.runtime.cluster import Cluster
from fleetlife.store.measured import Measured


def farm_totals(leaders: Sequence[Measured], cluster: Cluster) -> dict[str, pd.DataFrame]:
    """measured.csv and spectrum.csv."""
    parts = cluster.map(_leader_tables, leaders, "sum")
    return {
        name: pd.concat([own[name] for own in parts], ignore_index=True)
        for name in (parts[0] if parts else ())
    }


def _leader_tables(measured: Measured) -> dict[str, pd.DataFrame]:
    record = measured.load("damage", "damage_continuous", "coverage", "spectrum")
    windows = (record["coverage"] > 0).sum(axis=0)
    sums = {
        name: np.where(windows > 0, np.nansum(record[name], axis=0), np.nan)
        for name in ("damage", "damage_continuous")
    }
    with np.errstate(invalid="ignore", divide="ignore"):
        totals = {
            "turbine": measured.leader,
            "signal": measured.signals,
            "windows": windows,
            "damage_windows": sums["damage"],
            "damage_continuous": sums["damage_continuous"],
            "low_frequency_factor": sums["damage_continuous"] / sums["damage"],
            "coverage": record["coverage"].sum(axis=0, dtype=float) / windows,
        }
    signal, size = np.nonzero(record["spectrum"])
    spectrum = {
        "turbine": measured.leader,
        "signal": np.take(measured.signals, signal),
        "range_mpa": CENTRES_MPA[size],
        "cycles": record["spectrum"][signal, size],
    }
    return {"measured": pd.DataFrame(totals), "spectrum": pd.DataFrame(spectrum)}
