"""The leaders' further sections, as places to assess and as signals of the measured tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.stages.damage.rebinning import rebinned
from fleetlife.stages.damage.stage import Counted
from fleetlife.store.measured import Measured


def at_sections(
    leaders: Sequence[Counted], fatigue: Fatigue, cluster: Cluster
) -> dict[str, tuple[Measured, ...]]:
    """By a section's name, the records of the leaders that have it. A what-if's are binned."""
    records: dict[str, tuple[Measured, ...]] = {}
    for name, own in (item for leader in leaders for item in leader.sections.items()):
        as_counted = own.setup.fatigue == fatigue
        record = (own.measured,) if as_counted else rebinned([(own, fatigue)], cluster)
        records[name] = records.get(name, ()) + record
    return records


def named_by_section(sections: Mapping[str, Sequence[Measured]]) -> Iterator[Measured]:
    """The records with signals such as upper/fore_aft, so that turbine and signal stay a key."""
    for name, records in sections.items():
        for own in records:
            yield replace(own, signals=tuple(f"{name}/{signal}" for signal in own.signals))
