"""Searching a leader's archive for yaw turns, one Dask task for each span."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Any

import pandas as pd

from fleetlife.hashing import digest
from fleetlife.locations import list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.signals.setup import Setup
from fleetlife.signals.yaw_turns import LONGEST_TURN_S, turn_rows, turn_table
from fleetlife.stages.damage.conditioning import conditioned_windows
from fleetlife.stages.damage.folders import LeaderFolders, spans_around
from fleetlife.store.keys import result_key
from fleetlife.store.manifest import keep_only
from fleetlife.store.objects import save_record
from fleetlife.store.packs import load_records
from fleetlife.store.spans import Span
from fleetlife.windows import WINDOW_S

_REACH = 2 * ceil(LONGEST_TURN_S / WINDOW_S)


def yaw_turns(
    folders: LeaderFolders, setup: Setup, spans: Sequence[Span], cluster: Cluster
) -> pd.DataFrame:
    """A row for each turn and gauge. Each span is searched once."""
    assert setup.gauges
    plain = {"drift": "common", "zero": "none", "gain": "none"}
    setup = replace(setup, gauges=setup.gauges.model_copy(update=plain), direct={})
    settings = result_key(
        setup.tower, setup.gauges, setup.screening, setup.change_windows, setup.scalings
    )
    around = spans_around(spans, _REACH + 1)
    items = {f"{digest(settings, span, near)}.json": (span, near) for span, near in around}
    folder = folders.folder("turns")
    done = set(list_names(folder))
    found = load_records(folder, [name for name in items if name in done])
    pending = [(f"{folder}/{name}", *items[name]) for name in items if found.get(name) is None]
    searched = cluster.map(partial(_search, folders, setup), pending, "yaw turns")
    keep_only(folder, set(items))
    parts = (*filter(None, found.values()), *searched)
    return turn_table(folders.leader, [row for part in parts for row in part])


def _search(
    folders: LeaderFolders, setup: Setup, item: tuple[str, Span, tuple[Span, ...]]
) -> list[Any]:
    url, span, near = item
    wanted = range(span.first_window - _REACH, span.stop_window + _REACH)
    windows = conditioned_windows(folders, setup, near, wanted)
    rows = turn_rows(setup, windows, wanted, range(span.first_window, span.stop_window))
    save_record(url, rows)
    return rows
