"""A leader's 10-minute record summed into the tables of damage, loads and availability."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays
from fleetlife.kernels.histogram import CENTRES_MPA
from fleetlife.signals.joining import N_EQ
from fleetlife.signals.section import is_fixed_bearing
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_DAY, weekly_shares


def leader_totals(
    leader: str, signals: Sequence[str], record: Arrays, slopes: Sequence[float]
) -> Tables:
    """The leader's rows of measured, spectrum, equivalent_loads, daily and availability."""
    totals = signal_totals(signals, record)
    signal, size = np.nonzero(record["spectrum"])
    spectrum = pd.DataFrame({"signal": np.take(signals, signal), "range_mpa": CENTRES_MPA[size]})
    loads = []
    for k, slope in enumerate(slopes):  # Windows combine by the m-th power, over the time covered.
        own = record["equivalent_load"][..., k].astype(float)
        power = np.nansum(own**slope, axis=0)
        covered = pd.Series(np.where(np.isnan(own), 0, record["coverage"]).sum(axis=0, dtype=float))
        rows = pd.DataFrame({"signal": signals, "slope": slope, "n_eq": N_EQ})
        loads.append(rows.assign(equivalent_load_mpa=(power / covered) ** (1 / slope)))
    weeks, shares = weekly_shares(record["windows"], record["coverage"].max(axis=1))
    tables = {
        "measured": totals,
        "spectrum": spectrum.assign(cycles=record["spectrum"][signal, size]),
        "equivalent_loads": pd.concat(loads),
        "daily": pd.concat(_daily(record, totals)),
        "availability": pd.DataFrame({"source": "strain", "week": weeks, "share": shares}),
    }
    for table in tables.values():
        table.insert(0, "turbine", leader)
    return tables


def signal_totals(signals: Sequence[str], record: Arrays) -> pd.DataFrame:
    """A leader's rows of measured.csv, without its name."""
    totals = pd.DataFrame({"signal": signals, "windows": (record["coverage"] > 0).sum(axis=0)})
    for column, name in (("damage_windows", "damage"), ("damage_continuous", "damage_continuous")):
        totals[column] = np.where(totals["windows"] > 0, np.nansum(record[name], axis=0), np.nan)
    totals["low_frequency_factor"] = totals["damage_continuous"] / totals["damage_windows"]
    totals["coverage"] = np.nansum(record["coverage"], axis=0, dtype=float) / totals["windows"]
    return totals


def _daily(record: Arrays, totals: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Each day's addition to the unbroken record, for the named signals and the worst bearing."""
    is_bearing = totals["signal"].map(is_fixed_bearing)
    worst = totals["damage_continuous"][is_bearing].fillna(0).nlargest(1).index
    days, first = np.unique(record["windows"] // WINDOWS_PER_DAY, return_index=True)
    for s in (*worst, *totals.index[~is_bearing]):
        rows = pd.DataFrame({"signal": totals["signal"][s], "date": days.astype("datetime64[D]")})
        damage = np.add.reduceat(np.nan_to_num(record["damage_continuous"][:, s]), first)
        windows = np.add.reduceat(record["coverage"][:, s].astype(float), first)
        yield rows.assign(damage=damage, coverage=windows / WINDOWS_PER_DAY)[windows > 0]
