"""The damage stage for one leader: count the spans that are not yet counted, then join them all."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fleetlife.damage.checks import setup_warnings
from fleetlife.damage.joining import join_tallies
from fleetlife.damage.quality import quality
from fleetlife.damage.setup import Setup, Site, leader_setup, spans_around
from fleetlife.damage.stresses import Calibration
from fleetlife.damage.tally import SpanWork, tally_span
from fleetlife.damage.turns import calibrations, yaw_turns
from fleetlife.errors import InputError
from fleetlife.job.schema import Job
from fleetlife.locations import list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.store.bundles import save_arrays
from fleetlife.store.groups import write_group
from fleetlife.store.keys import digest
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.measured import Measured
from fleetlife.store.scada import ScadaRecord, read_record, scada_folder
from fleetlife.store.spans import Span

# Raise this when a change to the code changes what a tally holds, so that old ones are redone.
METHOD_VERSION = 1


@dataclass(frozen=True)
class Counted:
    """A leader's record, with what it was made from."""

    site: Site
    setup: Setup
    works: list[SpanWork]
    measured: Measured


def count_farm(
    job: Job, store: Store, cluster: Cluster
) -> tuple[list[Counted], dict[str, pd.DataFrame]]:
    """Every leader's record, and the tables of what conditioning found."""

    def count(name: str) -> tuple[Counted, dict[str, pd.DataFrame], list[str]]:
        scada = None
        if job.scada:
            scada = read_record(scada_folder(store.url), store.manifest["scada"]["turbines"][name])
        has_yaw = scada is not None and bool(np.isfinite(scada.values.get("yaw", np.nan)).any())
        setup = leader_setup(job, name, has_yaw=has_yaw)
        site, spans, tables = Site(store.url, name), store.spans(name), {}
        if not spans:
            raise InputError(
                f"{name}: its files hold no readings. Check the files and the columns."
            )
        zeros = None
        if setup.uses_turns:
            turns = yaw_turns(site, setup, spans, cluster)
            zeros = calibrations(name, setup, turns, spans)
            tables["yaw_turns"] = turns[
                ["turbine", "start", "duration_s", "gauge", "zero_mpa", "amplitude_mpa"]
            ]
        works = plan_spans(spans, setup, scada, zeros)
        measured = _count_leader(site, setup, works, cluster)
        tables["quality"], warnings = quality(measured, setup)
        warnings += setup_warnings(measured, setup, scada)
        return Counted(site, setup, works, measured), tables, warnings

    counted = cluster.side_by_side(count, list(job.leaders))
    for warning in (warning for _, _, warnings in counted for warning in warnings):
        cluster.journal.warn(warning)
    names = dict.fromkeys(name for _, own, _ in counted for name in own)
    tables = {
        n: pd.concat([own[n] for _, own, _ in counted if n in own], ignore_index=True)
        for n in names
    }
    return [leader for leader, _, _ in counted], tables


def _count_leader(site: Site, setup: Setup, works: list[SpanWork], cluster: Cluster) -> Measured:
    """Bring a leader's record of windows up to date."""
    name = site.leader
    if not setup.signals:
        raise InputError(
            f"{name}: with bearing_step_deg 0 and no SCADA yaw there is nothing to count. Give one."
        )
    record = f"{digest([work.name for work in works], setup)}.npz"
    if record not in list_names(site.folder("windows")):
        done = set(list_names(site.folder("tallies")))
        pending = [work for work in works if f"{work.name}.npz" not in done]
        for folder in (f"{site.store_url}/histograms", site.folder("histograms")):
            write_group(folder)
        cluster.map(partial(tally_span, site, setup), pending, "count")
        url = f"{site.folder('windows')}/{record}"
        cluster.map(partial(_join, site, setup, url), [works], "join")
        keep_only(site.folder("windows"), {record})
        keep_only(site.folder("tallies"), {f"{work.name}.npz" for work in works})
        keep_only(site.folder("histograms"), {work.name for work in works})
        cluster.journal.note(f"{name}: counted {len(pending):,} of {len(works):,} spans.")
    return Measured(
        name,
        f"{site.folder('windows')}/{record}",
        setup.signals,
        setup.channels,
        tuple((work.span.first_window, work.span.windows, work.name) for work in works),
    )


def plan_spans(
    spans: Sequence[Span],
    setup: Setup,
    scada: ScadaRecord | None,
    zeros: Sequence[Calibration] | None = None,
) -> list[SpanWork]:
    """Each span, named after everything that its tally depends on and nothing else."""
    fatigue = setup.fatigue.model_dump(exclude={"longest_gap_minutes"})
    settings = digest(METHOD_VERSION, vars(setup) | {"fatigue": fatigue, "change_windows": ()})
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


def _join(site: Site, setup: Setup, url: str, works: list[SpanWork]) -> None:
    save_arrays(url, join_tallies(site, setup, works))
