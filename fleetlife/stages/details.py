"""The leaders' damage at details away from the gauges, from their stored histograms."""

from collections.abc import Mapping, Sequence

from fleetlife.errors import InputError
from fleetlife.life.details import detail_fatigue, detail_findings, details_of
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.life import Detail
from fleetlife.settings.site import Group
from fleetlife.stages.damage.rebinning import rebinned
from fleetlife.stages.damage.stage import Counted
from fleetlife.store.measured import Measured


def at_details(
    leaders: Sequence[Counted],
    details: Mapping[str, Detail],
    towers: Mapping[str, Tower],
    fatigue: Fatigue,
    cluster: Cluster,
    groups: Mapping[str, Group] | None = None,
) -> dict[str, tuple[Measured, ...]]:
    """Each detail's records, from the leaders that have it. A group may have its own details."""
    own = {c.name: details_of(c.name, groups or {}, details) for c in leaders}
    cluster.journal.report(detail_findings(own, towers, fatigue))
    wanted: dict[str, list[tuple[Counted, Fatigue]]] = {}
    for c in leaders:
        for name, detail in own[c.name].items():
            wanted.setdefault(name, []).append((c, detail_fatigue(fatigue, detail, towers[c.name])))
    if both := [name for c in leaders for name in c.sections if name in wanted]:
        raise InputError(f"{both[0]!r} names both a detail and a leader's section. Rename one.")
    return {name: rebinned(records, cluster) for name, records in wanted.items()}
