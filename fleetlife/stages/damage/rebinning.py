"""Damage under another curve or factor, from the stored histograms and without the readings."""

from dataclasses import replace

from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.locations import list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.signals.equivalent_loads import bound_findings
from fleetlife.signals.joining import JOINING_ARRAYS
from fleetlife.stages.damage.joining import from_dels, join_pieces
from fleetlife.stages.damage.stage import Counted
from fleetlife.store.manifest import keep_only
from fleetlife.store.measured import Measured
from fleetlife.store.objects import save_arrays


def rebinned(leaders: list[tuple[Counted, Fatigue]], cluster: Cluster) -> tuple[Measured, ...]:
    """Each leader's record under other fatigue settings. Slow cycles are still joined exactly."""
    records, pending = [], []
    for counted, fatigue in leaders:
        if fatigue.mean_stress:
            raise InputError(
                "Histograms hold no means, so what-if and life.details cannot apply "
                "fatigue.mean_stress. Run a job of its own for each curve or factor instead."
            )
        if fatigue.curve != counted.setup.fatigue.curve:
            setup = replace(counted.setup, fatigue=fatigue)
            cluster.journal.report(bound_findings(counted.name, setup))
        records.append(record := _in_binned(counted, fatigue))
        # What was made from a file of the record stays for as long as that file does.
        folder = counted.folders.folder("binned")
        bases = tuple(own.name.removesuffix(".npz") for own in counted.measured.files)
        current = {name for name in list_names(folder) if name.startswith(bases)}
        keep_only(folder, current)
        if any(own.name not in current for own in record.pieces or record.files):
            pending.append((counted, fatigue, record, current))
    cluster.map(_rebin, pending, "rebin")
    return tuple(records)


def _in_binned(counted: Counted, fatigue: Fatigue) -> Measured:
    folder, measured, key = counted.folders.folder("binned"), counted.measured, digest(fatigue)
    head, *pieces = (
        replace(own, url=f"{folder}/{own.name.removesuffix('.npz')}-{key}.npz")
        for own in measured.files
    )
    return replace(measured, pieces=tuple(pieces)) if pieces else replace(measured, url=head.url)


def _rebin(item: tuple[Counted, Fatigue, Measured, set[str]]) -> None:
    counted, fatigue, record, stored = item
    folders, setup = counted.folders, replace(counted.setup, fatigue=fatigue)
    if setup.has_dels:
        save_arrays(record.url, from_dels(folders, setup, counted.spans))
        return
    head = record.load(*JOINING_ARRAYS)
    join_pieces(folders, setup, counted.span_inputs, head, record.pieces, stored, binned=True)
