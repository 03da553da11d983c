"""A study's tasks, whose results the store keeps so that a rerun does only what is new."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays
from fleetlife.locations import list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.store.keys import result_key
from fleetlife.store.manifest import keep_only
from fleetlife.store.objects import load_arrays, save_arrays


def cached_results(
    folder: str,
    task: Callable[[Any], Arrays],
    items: Sequence[Any],
    keys: Sequence[Any],
    cluster: Cluster,
) -> list[Arrays]:
    """The task's result for each item. Its key is everything that the result depends on."""
    names, done = [f"{result_key(key)}.npz" for key in keys], set(list_names(folder))
    pending = [
        (f"{folder}/{name}", item)
        for name, item in zip(names, items, strict=True)
        if name not in done
    ]
    cluster.map(partial(_keep, task), pending, "study")
    keep_only(folder, set(names))
    return [load_arrays(f"{folder}/{name}") for name in names]


def _keep(task: Callable[[Any], Arrays], pending: tuple[str, Any]) -> None:
    url, item = pending
    save_arrays(url, task(item))


def joined(parts: Sequence[Arrays], name: str) -> NDArray[Any]:
    """One array of each result, end to end."""
    return np.concatenate([part[name] for part in parts])
