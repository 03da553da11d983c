"""The leaders' records summed up in tables."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays
from fleetlife.kernels.histogram import CENTRES_MPA
from fleetlife.runtime.cluster import Cluster
from fleetlife.signals.section import bearing_of
from fleetlife.stages.damage.joining import N_EQ
from fleetlife.store.measured import Measured
from fleetlife.windows import WINDOWS_PER_DAY, weekly_shares


def farm_totals(
    leaders: Sequence[Measured], slopes: Sequence[float], cluster: Cluster
) -> dict[str, pd.DataFrame]:
    if not leaders:
        return {
            "measured": pd.DataFrame(
                columns=["turbine", "signal", "windows", "damage_windows", "damage_continuous"]
            )
        }
    parts = cluster.map(partial(_leader_tables, slopes), leaders, "sum")
    return {name: pd.concat([own[name] for own in parts], ignore_index=True) for name in parts[0]}


def _leader_tables(slopes: Sequence[float], measured: Measured) -> dict[str, pd.DataFrame]:
    record = measured.load(
        "windows", "damage", "damage_continuous", "coverage", "spectrum", "equivalent_load"
    )
    totals = _totals(measured, record)
    signal, size = np.nonzero(record["spectrum"])
    spectrum = {
        "signal": np.take(measured.signals, signal),
        "range_mpa": CENTRES_MPA[size],
        "cycles": record["spectrum"][signal, size],
    }
    weeks, shares = weekly_shares(record["windows"], record["coverage"].max(axis=1))
    tables = {
        "measured": totals,
        "spectrum": pd.DataFrame(spectrum),
        "equivalent_loads": _equivalent_loads(measured, record, slopes),
        "daily": _daily(measured, record, totals),
        "availability": pd.DataFrame({"source": "strain", "week": weeks, "share": shares}),
    }
    for table in tables.values():
        table.insert(0, "turbine", measured.leader)
    return tables


def _totals(measured: Measured, record: Arrays) -> pd.DataFrame:
    windows = (record["coverage"] > 0).sum(axis=0)
    alone, unbroken = (
        np.where(windows > 0, np.nansum(record[name], axis=0), np.nan)
        for name in ("damage", "damage_continuous")
    )
    totals = pd.DataFrame(
        {
            "signal": measured.signals,
            "windows": windows,
            "damage_windows": alone,
            "damage_continuous": unbroken,
        }
    )
    totals["low_frequency_factor"] = totals["damage_continuous"] / totals["damage_windows"]
    totals["coverage"] = record["coverage"].sum(axis=0, dtype=float) / totals["windows"]
    return totals


def _equivalent_loads(measured: Measured, record: Arrays, slopes: Sequence[float]) -> pd.DataFrame:
    """Windows combine by the m-th power, over the time that they cover."""
    covered = pd.Series(record["coverage"].sum(axis=0, dtype=float))
    frames = []
    for k, slope in enumerate(slopes):
        power = (
            np.nansum(record["equivalent_load"][..., k].astype(float) ** slope, axis=0) / covered
        )
        columns = {
            "signal": measured.signals,
            "slope": slope,
            "n_eq": N_EQ,
            "equivalent_load_mpa": power ** (1 / slope),
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames)


def _daily(measured: Measured, record: Arrays, totals: pd.DataFrame) -> pd.DataFrame:
    """Each day's addition to the unbroken record, for the named signals and the worst bearing."""
    is_bearing = totals["signal"].map(bearing_of).notna()
    worst = totals["damage_continuous"][is_bearing].fillna(0).nlargest(1).index
    days, first = np.unique(record["windows"] // WINDOWS_PER_DAY, return_index=True)
    return pd.concat(
        pd.DataFrame(
            {
                "signal": measured.signals[s],
                "date": days.astype("datetime64[D]"),
                "damage": np.add.reduceat(np.nan_to_num(record["damage_continuous"][:, s]), first),
                "coverage": np.add.reduceat(record["coverage"][:, s].astype(float), first)
                / WINDOWS_PER_DAY,
            }
        ).query("coverage > 0")
        for s in (*worst, *totals.index[~is_bearing])
    )
