"""Fitting tasks to the store: to the size of its record, and to waits for an object store."""

from collections.abc import Callable, Sequence
from functools import partial
from math import ceil

from fleetlife.locations import at_once, service
from fleetlife.runtime.cluster import Cluster
from fleetlife.store.manifest import Store
from fleetlife.tasks import Item, MapTasks, Result

_MOST_AT_ONCE = 8
_MOST_WINDOWS = 200_000  # Of all that run at once, so that together they need little memory.


def expect_record(cluster: Cluster, store: Store) -> None:
    """Tell the cluster how many windows there are. A leader has about ten turbines' values."""
    turbines = (store.manifest.get("scada") or {}).get("turbines", {})
    weights = {name: 1 + 10 * (name in store.leaders) for name in turbines}
    cluster.expect(sum(own["windows"] * weights[name] for name, own in turbines.items()))


def by_turbine(cluster: Cluster, store: Store) -> MapTasks:
    """As the cluster's `map`, but a worker takes a few turbines at once if their SCADA is short."""
    turbines, store_url = (store.manifest.get("scada") or {}).get("turbines", {}), store.url
    windows = max((own["windows"] for own in turbines.values()), default=0)
    most = min(_MOST_AT_ONCE, _MOST_WINDOWS // windows) if windows and service(store_url) else 1

    def map_tasks(
        task: Callable[[Item], Result], items: Sequence[Item], label: str
    ) -> list[Result]:
        if most < 2 or not items:
            return cluster.map(task, items, label)
        size = min(most, ceil(len(items) / cluster.threads))
        batches = [items[first : first + size] for first in range(0, len(items), size)]
        done = cluster.map(partial(_together, store_url, task), batches, label)
        return [result for batch in done for result in batch]

    return map_tasks


def _together(url: str, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    return at_once(url, (partial(task, item) for item in items))
