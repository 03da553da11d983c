"""The damage stage for one leader: count the spans that are not yet counted, then join them all."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.locations import exists, list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.record import ScadaRecord
from fleetlife.stages.damage.checks import setup_warnings
from fleetlife.stages.damage.joining import join_tallies
from fleetlife.stages.damage.quality import quality
from fleetlife.stages.damage.setup import Setup, Site, spans_around
from fleetlife.stages.damage.stresses import Calibration
from fleetlife.stages.damage.tally import SpanWork, tally_spans
from fleetlife.stages.damage.turns import calibrations, yaw_turns
from fleetlife.store.groups import write_group
from fleetlife.store.keys import result_key
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.measured import Measured
from fleetlife.store.objects import save_arrays
from fleetlife.store.scada import read_record, scada_folder
from fleetlife.store.spans import Span

_MOST_SPANS_A_TASK = 16
_TURN_COLUMNS = ["turbine", "start", "duration_s", "gauge", "zero_mpa", "amplitude_mpa"]


@dataclass(frozen=True)
class Counted:
    """A leader's record, with what it was made from."""

    site: Site
    setup: Setup
    works: list[SpanWork]
    measured: Measured

    @property
    def name(self) -> str:
        return self.site.leader

    @property
    def spans(self) -> list[Span]:
        return [work.span for work in self.works]


def count_farm(
    setups: dict[str, Setup], store: Store, cluster: Cluster, *, with_scada: bool
) -> tuple[list[Counted], dict[str, pd.DataFrame]]:
    """Every leader's record, and the tables of what conditioning found.

    All spans are counted before any leader is joined, so that no long join holds counting up.
    """
    entries = store.manifest["scada"]["turbines"] if with_scada else {}
    counted = cluster.side_by_side(
        lambda name: _count_leader(name, setups[name], entries.get(name), store, cluster),
        list(setups),
    )
    items = [(leader, entries.get(leader.site.leader)) for leader, _ in counted]
    parts = defaultdict(list)
    for (_, turns), (quality_table, warnings) in zip(
        counted, cluster.map(_join_and_check, items, "join"), strict=True
    ):
        parts["quality"].append(quality_table)
        if turns is not None:
            parts["yaw_turns"].append(turns[_TURN_COLUMNS])
        for warning in warnings:
            cluster.journal.warn(warning)
    cluster.side_by_side(_sweep, [leader for leader, _ in counted])
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    return [leader for leader, _ in counted], tables


def _count_leader(
    name: str, setup: Setup, scada_entry: dict[str, Any] | None, store: Store, cluster: Cluster
) -> tuple[Counted, pd.DataFrame | None]:
    """Count the spans that have no tally yet. Also gives the yaw turns, if they are used."""
    site, spans = Site(store.url, name), store.spans(name)
    scada = _scada(site, scada_entry)
    has_yaw = scada is not None and bool(np.isfinite(scada.values.get("yaw", np.nan)).any())
    setup = replace(setup, has_yaw=setup.has_yaw and has_yaw)
    if not spans:
        raise InputError(f"{name}: its files hold no readings. Check the files and the columns.")
    if not setup.signals:
        raise InputError(
            f"{name}: with bearing_step_deg 0 and no SCADA yaw there is nothing to count. Give one."
        )
    turns = yaw_turns(site, setup, spans, cluster) if setup.uses_turns else None
    works = plan_spans(
        spans, setup, scada, None if turns is None else calibrations(name, setup, turns, spans)
    )
    done = set(list_names(site.folder("tallies")))
    if pending := [work for work in works if f"{work.name}.npz" not in done]:
        for folder in (f"{store.url}/histograms", site.folder("histograms")):
            write_group(folder)
        # A span takes a fraction of a second, too brief a task for a scheduler with many workers.
        size = min(len(pending) // 32 + 1, _MOST_SPANS_A_TASK)
        batches = [pending[first : first + size] for first in range(0, len(pending), size)]
        cluster.map(partial(tally_spans, site, setup), batches, "count")
        cluster.journal.note(f"{name}: counted {len(pending):,} of {len(works):,} spans.")
    url = f"{site.folder('windows')}/{digest([work.name for work in works], setup)}.npz"
    extents = tuple((work.span.first_window, work.span.windows) for work in works)
    return Counted(
        site, setup, works, Measured(name, url, setup.signals, setup.channels, extents)
    ), turns


def _scada(site: Site, entry: dict[str, Any] | None) -> ScadaRecord | None:
    return read_record(scada_folder(site.store_url), entry) if entry else None


def _join_and_check(item: tuple[Counted, dict[str, Any] | None]) -> tuple[pd.DataFrame, list[str]]:
    counted, entry = item
    site, setup, works, measured = counted.site, counted.setup, counted.works, counted.measured
    if not exists(measured.url):
        save_arrays(measured.url, join_tallies(site, setup, works))
    table, warnings = quality(measured, setup)
    return table, [*warnings, *setup_warnings(measured, setup, _scada(site, entry))]


def _sweep(counted: Counted) -> None:
    """On the client, which holds the claim: a worker might outlive its run."""
    site, works = counted.site, counted.works
    keep_only(site.folder("windows"), {counted.measured.name})
    keep_only(site.folder("tallies"), {f"{work.name}.npz" for work in works})
    keep_only(site.folder("histograms"), {work.name for work in works})


def plan_spans(
    spans: Sequence[Span],
    setup: Setup,
    scada: ScadaRecord | None,
    zeros: Sequence[Calibration] | None = None,
) -> list[SpanWork]:
    """Each span, named after everything that its tally depends on and nothing else."""
    fatigue = setup.fatigue.model_dump(exclude={"longest_gap_minutes"})
    settings = result_key(vars(setup) | {"fatigue": fatigue, "change_windows": ()})
    works = []
    for k, (span, near) in enumerate(spans_around(spans, reach=int(setup.looks_around))):
        calibration = zeros[k] if zeros else None
        windows = np.arange(span.first_window, span.stop_window)
        yaw_deg = _yaw(scada if setup.has_yaw else None, windows)
        changes = [
            w for w in setup.change_windows if span.first_window - 1 <= w <= span.stop_window
        ]
        key = digest(settings, span, near, yaw_deg, changes, calibration)
        works.append(
            SpanWork(span, near, yaw_deg, calibration, f"{span.name.rpartition('-')[0]}-{key}")
        )
    return works


def _yaw(scada: ScadaRecord | None, windows: NDArray[np.int64]) -> NDArray[np.float32]:
    yaw_deg = scada.at("yaw", windows) if scada else np.full(len(windows), np.nan, np.float32)
    # Some controllers count turns of the cable, but none as many as three.
    return np.where(np.abs(yaw_deg) < 990, yaw_deg, np.float32("nan"))
