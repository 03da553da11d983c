"""The studies' Dask tasks over a leader's spans. Results are stored, so a rerun does less."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Arrays, Floats
from fleetlife.locations import list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.signals.gauge_choice import fit_of
from fleetlife.signals.setup import Setup
from fleetlife.stages.damage.conditioning import conditioned_windows
from fleetlife.stages.damage.counting import SpanInputs
from fleetlife.stages.damage.folders import LeaderFolders, read_part
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.inputs import BendingScan, Farm
from fleetlife.store.keys import result_key
from fleetlife.store.manifest import keep_only
from fleetlife.store.objects import save_arrays
from fleetlife.store.packs import load_each
from fleetlife.store.spans import Span, by_span
from fleetlife.studies.samples import LEAST_COVERAGE, Bendings
from fleetlife.studies.tilt import Vectors, despiked_means, tilt_vectors_rad

Task = Callable[..., Arrays]


def cached_results(
    folder: str, task: Task, items: Sequence[Any], keys: Sequence[Any], cluster: Cluster
) -> Arrays:
    """Each item's arrays, concatenated. An item's key is all that its result depends on."""
    names = [_file_name(key) for key in keys]
    done, named = set(list_names(folder)), zip(names, items, strict=True)
    pending = [(f"{folder}/{name}", item) for name, item in named if name not in done]
    cluster.map(partial(_run_and_save, task), pending, "study")
    keep_only(folder, set(names))
    return _gathered(folder, names)


def _file_name(key: Any) -> str:
    return f"{result_key(key)}.npz"


def _gathered(folder: str, names: list[str]) -> Arrays:
    parts = list(load_each(folder, names))
    return {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


def _run_and_save(task: Task, pending: tuple[str, Any]) -> None:
    url, item = pending
    save_arrays(url, task(item))


@dataclass(frozen=True)
class LeaderSpan:
    """One span of a leader, with what the damage stage found in each of its windows.

    `mean` is the zeroed mean bending in MPa, as north + i east.
    """

    folders: LeaderFolders
    setup: Setup
    work: SpanInputs
    gauge_set: NDArray[np.int64]
    mean: NDArray[np.complex128]

    def stresses(self, every: int = 1) -> Iterator[tuple[int, NDArray[np.float32]]]:
        """Each window's place in the span, and its channels' conditioned stress."""
        span = self.work.span
        wanted = range(span.first_window, span.stop_window)
        near, calibration = self.work.near, self.work.calibration
        for window in conditioned_windows(self.folders, self.setup, near, wanted, calibration):
            if window.number % every == 0:
                yield window.number - span.first_window, window.stress

    def bendings(self) -> Bendings:
        """Each window's zeroed bending without its gaps, if enough of it is there."""
        bearings_deg = self.setup.gauge_bearings_deg
        for w, stress in self.stresses():
            rows = tuple(g for g in range(len(bearings_deg)) if int(self.gauge_set[w]) >> g & 1)
            if fit := fit_of(bearings_deg, rows):
                north, east = fit.weights.astype(np.float32) @ stress[fit.rows]
                z = (north + np.complex64(1j) * east)[~np.isnan(north)]
                if len(z) >= LEAST_COVERAGE * len(north):
                    yield w, z - z.mean() + np.complex64(self.mean[w])


def _leader_spans(leader: Counted) -> list[LeaderSpan]:
    record = leader.measured.load("gauge_set", "bending")
    gauge_sets = by_span(record["gauge_set"], leader.spans)
    means = by_span(record["bending"] @ [1, 1j], leader.spans)
    parts = zip(leader.span_inputs, gauge_sets, means, strict=True)
    return [LeaderSpan(leader.folders, leader.setup, *part) for part in parts]


def _keys(settings: Any, spans: list[LeaderSpan]) -> list[Any]:
    return [(settings, span.work.name, span.mean) for span in spans]


def scan_spans(study: str, leader: Counted, task: Task, settings: Any, cluster: Cluster) -> Arrays:
    """`task(settings, leader_span)` for each span, concatenated in time order."""
    spans, folder = _leader_spans(leader), leader.folders.folder(f"study-{study}")
    return cached_results(folder, partial(task, settings), spans, _keys(settings, spans), cluster)


def scan_bending(study: str, leader: Counted, farm: Farm) -> Callable[[], Arrays]:
    """Store a study's `bending_scan` of each span, and give the call that loads them in order.

    Conditioning a span takes longer than most scans, so those of the other studies are stored too.
    """
    spans, files = _leader_spans(leader), {}
    pending: list[dict[str, BendingScan]] = [{} for _ in spans]
    for other, scan_of in farm.bending_scans.items():
        scan, folder = scan_of(leader), leader.folders.folder(f"study-{other}")
        names, done = list(map(_file_name, _keys(scan[1], spans))), set(list_names(folder))
        files[other] = folder, names
        for own, name in zip(pending, names, strict=True):
            own |= {} if name in done else {f"{folder}/{name}": scan}
    items = [(span, own) for span, own in zip(spans, pending, strict=True) if own]
    farm.cluster.map(_scan_and_save, items, "study")
    folder, names = files[study]
    keep_only(folder, set(names))
    return partial(_gathered, folder, names)


def _scan_and_save(item: tuple[LeaderSpan, dict[str, BendingScan]]) -> None:
    span, scans = item
    bendings = list(span.bendings())
    for url, (method, settings) in scans.items():
        save_arrays(url, method(settings, len(span.mean), bendings))


def scan_channel(
    farm: Farm, study: str, leader: str, column: str, method: Callable[..., Floats], settings: Any
) -> Floats:
    """A row for each window: `method(settings, one channel's readings by window and sample)`."""
    spans = farm.spans(leader)
    task = partial(_on_channel, farm.store.folder("strain", leader), column, method, settings)
    keys = [(span, column, settings) for span in spans]
    folder = farm.store.folder(f"study-{study}", f"{leader}/{column}")
    return cached_results(folder, task, spans, keys, farm.cluster)["figures"]


def _on_channel(folder: str, column: str, method: Any, settings: Any, span: Span) -> Arrays:
    return {"figures": method(settings, read_part(folder, span, column).readings())}


def mean_tilt_rad(farm: Farm, name: str) -> Vectors | None:
    """A leader's mean tilt in each window, if it has the sensor."""
    if (sensor := farm.shared.leaders[name].tilt) is None:
        return None
    x, y = (scan_channel(farm, "tilt", name, c, despiked_means, None) for c in (sensor.x, sensor.y))
    tilt, findings = tilt_vectors_rad(name, x, y, sensor)
    farm.cluster.journal.report(findings)
    return tilt
