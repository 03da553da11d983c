"""A leader's 10-minute record summed into the tables of damage, loads and availability."""

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.kernels.histogram import CENTRES_MPA
from fleetlife.signals.joining import N_EQ
from fleetlife.signals.section import is_fixed_bearing
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_DAY, weekly_shares

_BLOCK_WINDOWS = 2048  # Few enough to stay in cache.


def leader_totals(
    leader: str, signals: Sequence[str], record: Arrays, slopes: Sequence[float]
) -> Tables:
    """The leader's rows of measured, spectrum, equivalent_loads, daily and availability."""
    totals = signal_totals(signals, record)
    signal, size = np.nonzero(record["spectrum"])
    spectrum = pd.DataFrame({"signal": np.take(signals, signal), "range_mpa": CENTRES_MPA[size]})
    loads = []
    for k, slope in enumerate(slopes):  # Windows combine by the m-th power, over the time covered.
        power, covered = _power_sums(record["equivalent_load"][..., k], slope, record["coverage"])
        rows = pd.DataFrame({"signal": signals, "slope": slope, "n_eq": N_EQ})
        loads.append(rows.assign(equivalent_load_mpa=(power / pd.Series(covered)) ** (1 / slope)))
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
        totals[column] = np.where(totals["windows"] > 0, _total(record[name]), np.nan)
    totals["low_frequency_factor"] = totals["damage_continuous"] / totals["damage_windows"]
    totals["coverage"] = _total(record["coverage"]) / totals["windows"]
    return totals


def _total(values: NDArray[Any]) -> Floats:
    """The sum of each column without its NaN."""
    total = np.zeros(values.shape[1])
    for first in range(0, len(values), _BLOCK_WINDOWS):
        block = values[first : first + _BLOCK_WINDOWS]
        own = block.sum(axis=0, dtype=float)
        total += np.nansum(block, axis=0, dtype=float) if np.isnan(own).any() else own
    return total


def _power_sums(loads: NDArray[Any], slope: float, coverage: NDArray[Any]) -> Floats:
    """Each column's sum of load**slope, and of the coverage, over the windows that have a load."""
    sums = np.zeros((2, loads.shape[1]))
    for first in range(0, len(loads), _BLOCK_WINDOWS):
        rows = slice(first, first + _BLOCK_WINDOWS)
        own = loads[rows].T.astype(float, order="C")
        # Products are quicker than pow().
        power = reduce(np.multiply, [own] * int(slope)) if slope in (3, 4, 5) else own**slope
        covered = coverage[rows].T.astype(float, order="C")
        unknown = np.isnan(own)
        power[unknown] = covered[unknown] = 0
        sums += power.sum(axis=1), covered.sum(axis=1)
    return sums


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
