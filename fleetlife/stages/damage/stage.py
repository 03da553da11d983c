"""The damage stage: count each leader's new spans, then join them all into its record."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.errors import InputError
from fleetlife.findings import Finding
from fleetlife.hashing import digest
from fleetlife.locations import at_once, list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.neighbours import check_neighbours, neighbourhoods, with_yaw_repaired
from fleetlife.scada.record import ScadaRecord
from fleetlife.scada.yaw import YawRepair
from fleetlife.signals.conditioning import Calibration
from fleetlife.signals.equivalent_loads import del_findings
from fleetlife.signals.quality import channel_quality
from fleetlife.signals.setup import Setup
from fleetlife.signals.setup_checks import check_setup
from fleetlife.signals.yaw_turns import zeros_and_gains
from fleetlife.stages.damage.counting import SpanInputs, count_spans
from fleetlife.stages.damage.folders import LeaderFolders, spans_around, spans_within
from fleetlife.stages.damage.joining import head_name, join_record
from fleetlife.stages.damage.yaw_turns import yaw_turns
from fleetlife.store.groups import write_group
from fleetlife.store.keys import result_key
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.measured import Measured
from fleetlife.store.scada import read_record, read_records, scada_folder
from fleetlife.store.spans import Span, by_span, span_windows
from fleetlife.tables import Tables, stack_tables

_MOST_SPANS_A_TASK = 16
_CHECKED_ARRAYS = (
    *("windows", "coverage", "flags", "gauge_set", "bending", "zero", "misfit", "yaw"),
    *("channel_mean", "channel_std", "channel_logged", "channel_masked", "channel_flags"),
)
_TURN_COLUMNS = ["turbine", "start", "duration_s", "gauge", "zero_mpa", "amplitude_mpa"]


@dataclass(frozen=True)
class Counted:
    """A leader's stored 10-minute record, with the set-up and spans that it was counted from."""

    folders: LeaderFolders
    setup: Setup
    span_inputs: list[SpanInputs]
    measured: Measured
    sections: dict[str, "Counted"] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.folders.leader

    @property
    def spans(self) -> list[Span]:
        return [work.span for work in self.span_inputs]


def count_farm(
    setups: dict[str, Setup],
    store: Store,
    cluster: Cluster,
    *,
    with_scada: bool,
    period: range | None = None,
) -> tuple[list[Counted], Tables]:
    """Every leader's record, and the tables of what conditioning found.

    All spans are counted before any leader is joined, so that no long join holds counting up.
    Readings outside `period`, a range of windows, are taken as absent.
    """
    entries = store.manifest["scada"]["turbines"] if with_scada else {}
    places = {
        LeaderFolders(store.url, name, section): own
        for name, setup in setups.items()
        for section, own in ({"": replace(setup, sections={})} | setup.sections).items()
    }

    with_yaw = {folders.leader for folders, own in places.items() if own.has_yaw} & set(entries)
    near = [own for own in neighbourhoods(entries) if with_yaw & set(own)] if with_yaw else []
    lots = [{name: entries[name] for name in own} for own in near]
    found = cluster.map(partial(_yaw_repairs, store.url), lots, "yaw")
    repairs = {name: repair for own in found for name, repair in own.items()}

    def count(folders: LeaderFolders) -> tuple[Counted, Tables]:
        spans = _spans(store, folders.leader, places[folders], period)
        return _count_section(folders, places[folders], spans, entries, repairs, cluster)

    counted = cluster.side_by_side(count, list(places))
    items = [(leader, entries.get(leader.folders.leader)) for leader, _ in counted]
    checked = cluster.map(_join_and_check, items, "join")
    cluster.journal.report(found for *_, findings in checked for found in findings)
    done = {
        (own.name, own.folders.section): replace(own, measured=measured)
        for (own, _), (measured, *_) in zip(counted, checked, strict=True)
    }
    cluster.side_by_side(_delete_outdated, list(done.values()))
    leaders = [
        replace(done[name, ""], sections={key: done[name, key] for key in setup.sections})
        for name, setup in setups.items()
    ]
    return leaders, stack_tables(*(own for _, own, _ in checked), *(own for _, own in counted))


def _yaw_repairs(store_url: str, entries: dict[str, Any]) -> dict[str, YawRepair]:
    """The repairs that these neighbours' conditions get too. Their records fill much memory."""
    records = read_records(scada_folder(store_url), entries, list(entries))
    return {name: own.yaw for name, own in check_neighbours(records).items()}


def _spans(store: Store, name: str, setup: Setup, period: range | None) -> Sequence[Span]:
    if not (spans := store.spans(name)):
        raise InputError(f"{name}: its files hold no readings. Check the files and the columns.")
    if period is None:
        return spans
    late = int(setup.stamped_at_end)
    if not (inside := spans_within(spans, range(period.start + late, period.stop + late))):
        raise InputError(
            f"{name}: it has no readings in life.period. Widen it, or take {name} out."
        )
    return inside


def _count_section(
    folders: LeaderFolders,
    setup: Setup,
    spans: Sequence[Span],
    entries: dict[str, Any],
    repairs: dict[str, YawRepair],
    cluster: Cluster,
) -> tuple[Counted, Tables]:
    """Count the spans that are not counted yet. Also gives the yaw turns, if they are used."""
    name, scada = folders.leader, _scada(folders, entries.get(folders.leader))
    if scada and setup.has_yaw:
        scada = with_yaw_repaired(scada, repairs[name])
    has_yaw = scada is not None and bool(np.isfinite(scada.values.get("yaw", np.nan)).any())
    setup = replace(setup, has_yaw=setup.has_yaw and has_yaw)
    if not setup.signals:
        raise InputError(
            f"{name}: with bearing_step_deg 0 and no SCADA yaw there is nothing to count. Give one."
        )
    tables, calibrations = {}, None
    if setup.uses_turns:
        turns = yaw_turns(folders, setup, spans, cluster)
        tables["yaw_turns"] = turns[_TURN_COLUMNS]
        zeros, gains = zeros_and_gains(name, setup, turns, span_windows(spans))
        parts = zip(spans, by_span(zeros, spans), by_span(gains, spans), strict=True)
        calibrations = [Calibration(span.first_window, zero, gain) for span, zero, gain in parts]
    span_inputs = plan_spans(spans, setup, scada, calibrations)
    done = set(list_names(folders.folder("tallies")))
    pending = [work for work in span_inputs if f"{work.name}.npz" not in done]
    if pending and not setup.has_dels:
        groups = f"{folders.store_url}/histograms", folders.folder("histograms")
        for folder in () if done else groups:
            write_group(folder)
        # A span takes a fraction of a second, too brief a task for a scheduler with many workers.
        size = min(len(pending) // 32 + 1, _MOST_SPANS_A_TASK)
        batches = [pending[first : first + size] for first in range(0, len(pending), size)]
        cluster.map(partial(count_spans, folders, setup), batches, "count")
        cluster.journal.note(f"{name}: counted {len(pending):,} of {len(span_inputs):,} spans.")
    url = f"{folders.folder('windows')}/{head_name(setup, span_inputs)}"
    extents = tuple((span.first_window - setup.stamped_at_end, span.windows) for span in spans)
    measured = Measured(name, url, setup.signals, setup.channels, extents)
    return Counted(folders, setup, span_inputs, measured), tables


def _scada(folders: LeaderFolders, entry: dict[str, Any] | None) -> ScadaRecord | None:
    return read_record(scada_folder(folders.store_url), entry) if entry else None


def _join_and_check(
    item: tuple[Counted, dict[str, Any] | None],
) -> tuple[Measured, Tables, list[Finding]]:
    counted, entry = item
    folders, setup = counted.folders, counted.setup
    measured = replace(counted.measured, pieces=join_record(folders, setup, counted.span_inputs))
    # NumPy is slow along a short last axis, so each channel's windows are put side by side.
    record = {
        name: np.asfortranarray(values) if name.startswith("channel") else values
        for name, values in measured.load(*_CHECKED_ARRAYS).items()
    }
    table, findings = channel_quality(folders.leader, record, setup)
    findings += check_setup(folders.leader, record, setup, _scada(folders, entry))
    findings += del_findings(folders.leader, setup)
    if folders.section:
        findings = [replace(f, message=f"Section {folders.section}: {f.message}") for f in findings]
    return measured, {"quality": table}, findings


def _delete_outdated(counted: Counted) -> None:
    """Runs on the client, which holds the claim: a worker might outlive its run."""
    folders, span_inputs = counted.folders, counted.span_inputs
    wanted = {
        "windows": {own.name for own in counted.measured.files},
        "tallies": {f"{work.name}.npz" for work in span_inputs},
        "histograms": {work.name for work in span_inputs},
    }
    tidy = (partial(keep_only, folders.folder(kind), names) for kind, names in wanted.items())
    at_once(folders.store_url, tidy)


def plan_spans(
    spans: Sequence[Span],
    setup: Setup,
    scada: ScadaRecord | None,
    zeros: Sequence[Calibration] | None = None,
) -> list[SpanInputs]:
    """Each span, named after everything that its counts depend on and nothing else."""
    fatigue = setup.fatigue.model_dump(exclude={"longest_gap_minutes"})
    settings = result_key(vars(setup) | {"fatigue": fatigue, "change_windows": ()})
    span_inputs = []
    for k, (span, near) in enumerate(spans_around(spans, reach=int(setup.looks_around))):
        calibration = zeros[k] if zeros else None
        windows = np.arange(span.first_window, span.stop_window)
        yaw_deg = _yaw(scada if setup.has_yaw else None, windows)
        changes = [w for w in setup.change_windows if windows[0] - 1 <= w <= span.stop_window]
        key = digest(settings, span, near, yaw_deg, changes, calibration)
        name = f"{span.name.rpartition('-')[0]}-{key}"
        span_inputs.append(SpanInputs(span, near, yaw_deg, calibration, name))
    return span_inputs


def _yaw(scada: ScadaRecord | None, windows: NDArray[np.int64]) -> NDArray[np.float32]:
    yaw_deg = scada.at("yaw", windows) if scada else np.full(len(windows), np.nan, np.float32)
    # Some controllers count turns of the cable, but none as many as three.
    return np.where(np.abs(yaw_deg) < 990, yaw_deg, np.float32("nan"))
