"""A turbine's SCADA rows in two requests, and not one for each file.

A bundle is a copy of many exported tables in one. A turbine has a settled one of its own, and one
of recent files that it shares with others. Any that is missing or damaged is made again.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.locations import at_once
from fleetlife.store.corruption import CorruptError
from fleetlife.store.exports import load_export
from fleetlife.store.objects import load_table, save_table

_MOST_RECENT_TABLES = 64
_MOST_RECENT_ROWS = 60_000


@dataclass(frozen=True)
class Bundle:
    """Tables one after another in `rows`. `tables` gives each one's length and columns."""

    rows: pd.DataFrame
    tables: dict[str, tuple[int, list[str]]]

    def take(self, names: Sequence[str]) -> pd.DataFrame:
        """The same as the named tables concatenated."""
        lengths = [length for length, _ in self.tables.values()]
        stops = dict(zip(self.tables, np.cumsum(lengths), strict=True))
        rows = [np.arange(stops[name] - self.tables[name][0], stops[name]) for name in names]
        columns = dict.fromkeys(column for name in names for column in self.tables[name][1])
        taken = self.rows[list(columns)].take(np.concatenate([np.empty(0, int), *rows]))
        return taken.reset_index(drop=True)

    def only(self, names: Iterable[str]) -> "Bundle":
        tables = {name: self.tables[name] for name in names if name in self.tables}
        return Bundle(self.take(list(tables)), tables)


def joined(bundles: Iterable[Bundle]) -> Bundle:
    frames: list[pd.DataFrame] = []
    tables: dict[str, tuple[int, list[str]]] = {}
    for bundle in bundles:
        if new := [name for name in bundle.tables if name not in tables]:
            frames.append(bundle.rows if len(new) == len(bundle.tables) else bundle.take(new))
            tables |= bundle.tables
    return Bundle(pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(), tables)


def load_bundle(store_url: str, name: str | None) -> Bundle:
    try:
        rows = load_table(f"{store_url}/rows", name) if name else pd.DataFrame()
    except CorruptError:
        rows = pd.DataFrame()
    return Bundle(rows, rows.attrs.pop("tables", {}))


def save_bundle(store_url: str, bundle: Bundle) -> str | None:
    rows = bundle.rows.copy(deep=False)
    rows.attrs = {"tables": bundle.tables}
    return save_table(f"{store_url}/rows", rows) if bundle.tables else None


def turbine_rows(
    store_url: str, tables: Sequence[str], settled_name: str | None, recent: Bundle
) -> tuple[pd.DataFrame, NDArray[np.int64], str | None, Bundle]:
    """The tables' rows, the number of each row's table, and the two bundles as they now are."""
    wanted, settled = list(dict.fromkeys(tables)), load_bundle(store_url, settled_name)
    loose = [name for name in wanted if name not in settled.tables and name not in recent.tables]
    parts = at_once(store_url, (partial(load_export, store_url, name) for name in loose))
    single = (Bundle(own, {n: (len(own), list(own))}) for n, own in zip(loose, parts, strict=True))
    every = joined([settled, recent.only(wanted), *single])
    new = [name for name in wanted if name not in settled.tables]

    def few(names: Sequence[str]) -> bool:
        rows = sum(every.tables[name][0] for name in names)
        return len(names) <= _MOST_RECENT_TABLES and rows <= _MOST_RECENT_ROWS

    # Rows that have left may be pruned, so the settled bundle does not hold on to them.
    if not (settled.tables and settled.tables.keys() <= set(wanted) and few(new)):
        # The last file is the likeliest to grow, so it is not settled yet, and nor is a lone one.
        new = wanted[-1:] if few(wanted[-1:]) else []
        settled_name = save_bundle(store_url, every.only(wanted[:-1]))
    source = np.repeat(np.arange(len(tables)), [every.tables[name][0] for name in tables])
    return every.take(tables), source, settled_name, every.only(new)
