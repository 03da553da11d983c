"""A study's pass over the conditioned bending of a leader, with a task for each span."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays
from fleetlife.runtime.cluster import Cluster
from fleetlife.signals.gauge_choice import fit_of
from fleetlife.stages.damage.setup import Setup, Site
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.damage.stresses import conditioned_windows
from fleetlife.stages.damage.tally import SpanWork
from fleetlife.stages.studies.task_cache import cached_results
from fleetlife.store.spans import by_span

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
    gauge_sets = by_span(record["gauge_set"], leader.spans)
    means = by_span(record["bending"] @ [1, 1j], leader.spans)
    parts = zip(leader.works, gauge_sets, means, strict=True)
    stretches = [Stretch(leader.site, leader.setup, *part) for part in parts]
    keys = [(settings, stretch.work.name, stretch.mean) for stretch in stretches]
    return cached_results(
        leader.site.folder(f"study-{study}"), partial(task, settings), stretches, keys, cluster
    )
