"""A study's pass over a leader's archive: a task for each span, whose result the store keeps."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.damage.setup import Setup, Site
from fleetlife.damage.stage import Counted
from fleetlife.damage.stresses import conditioned_windows
from fleetlife.damage.tally import SpanWork
from fleetlife.locations import list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.signals.gauge_choice import fit_of
from fleetlife.store.bundles import load_arrays, save_arrays
from fleetlife.store.keys import digest
from fleetlife.store.manifest import keep_only

Arrays = dict[str, NDArray[Any]]
Complex = NDArray[np.complex64]

_LEAST_COVERAGE = 0.9


@dataclass(frozen=True)
class Stretch:
    """One span of a leader, with what the damage stage found in each of its windows.

    `mean` is the zeroed mean bending in MPa, as north + i east.
    """

    site: Site
    setup: Setup
    work: SpanWork
    gauge_set: NDArray[np.int64]
    mean: NDArray[np.complex128]

    def stresses(self, every: int = 1) -> Iterator[tuple[int, NDArray[np.float32]]]:
        """Each window's place in the span, and its channels' conditioned stress."""
        span = self.work.span
        wanted = range(span.first_window, span.stop_window)
        for window in conditioned_windows(
            self.site, self.setup, self.work.near, wanted, self.work.calibration
        ):
            if window.number % every == 0:
                yield window.number - span.first_window, window.stress

    def bending(self, w: int, stress: NDArray[np.float32]) -> Complex | None:
        """A window's zeroed bending without its gaps; None if too little of it is there."""
        rows = tuple(
            g for g in range(len(self.setup.gauge_names)) if int(self.gauge_set[w]) >> g & 1
        )
        if (fit := fit_of(self.setup.gauge_bearings_deg, rows)) is None:
            return None
        north, east = fit.weights.astype(np.float32) @ stress[fit.rows]
        z = (north + np.complex64(1j) * east)[~np.isnan(north)]
        if len(z) < _LEAST_COVERAGE * len(north):
            return None
        return np.asarray(z - z.mean() + np.complex64(self.mean[w]))

    def bendings(self) -> Iterator[tuple[int, Complex]]:
        for w, stress in self.stresses():
            if (z := self.bending(w, stress)) is not None:
                yield w, z


def scan_leader(
    study: str,
    leader: Counted,
    task: Callable[[Any, Stretch], Arrays],
    settings: Any,
    cluster: Cluster,
) -> list[Arrays]:
    """`task(settings, stretch)` for each span in order."""
    record = leader.measured.load("gauge_set", "bending")
    cuts = np.cumsum([work.span.windows for work in leader.works])[:-1]
    parts = zip(
        leader.works,
        np.split(record["gauge_set"], cuts),
        np.split(record["bending"] @ [1, 1j], cuts),
        strict=True,
    )
    stretches = [Stretch(leader.site, leader.setup, *part) for part in parts]
    keys = [digest(settings, stretch.work.name, stretch.mean) for stretch in stretches]
    return kept_results(
        leader.site.folder(f"study-{study}"), partial(task, settings), stretches, keys, cluster
    )


def kept_results(
    folder: str,
    task: Callable[[Any], Arrays],
    items: Sequence[Any],
    keys: Sequence[str],
    cluster: Cluster,
) -> list[Arrays]:
    """The task's result for each item, made only if the store has none under its key."""
    names, done = [f"{key}.npz" for key in keys], set(list_names(folder))
    pending = [
        (f"{folder}/{name}", item)
        for name, item in zip(names, items, strict=True)
        if name not in done
    ]
    cluster.map(partial(_keep, task), pending, "study")
    keep_only(folder, set(names))
    return [load_arrays(f"{folder}/{name}") for name in names]


def _keep(task: Callable[[Any], Arrays], pair: tuple[str, Any]) -> None:
    save_arrays(pair[0], task(pair[1]))


def joined(parts: Sequence[Arrays], name: str) -> NDArray[Any]:
    return np.concatenate([part[name] for part in parts])
