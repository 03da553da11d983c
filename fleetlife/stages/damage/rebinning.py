"""Damage under another curve or factor, from the stored histograms and without the readings."""

from dataclasses import replace

from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.locations import list_names
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.signals.equivalent_loads import bound_findings
from fleetlife.stages.damage.joining import join_spans
from fleetlife.stages.damage.stage import Counted
from fleetlife.store.manifest import keep_only
from fleetlife.store.measured import Measured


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
        folder, base = counted.folders.folder("binned"), digest(counted.measured.name)
        current = {name for name in list_names(folder) if name.startswith(base)}
        keep_only(folder, current)
        name = f"{base}-{digest(fatigue)}.npz"
        records.append(replace(counted.measured, url=f"{folder}/{name}"))
        if name not in current:
            pending.append((counted, fatigue, records[-1].url))
    cluster.map(_rebin, pending, "rebin")
    return tuple(records)


def _rebin(item: tuple[Counted, Fatigue, str]) -> None:
    counted, fatigue, url = item
    setup = replace(counted.setup, fatigue=fatigue)
    join_spans(url, counted.folders, setup, counted.span_inputs, binned=True)
