"""The leaders' damage at details away from the gauges, from their stored histograms."""

from collections.abc import Mapping, Sequence

from fleetlife.life.details import detail_fatigue
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.life import Detail
from fleetlife.stages.damage.rebinning import rebinned
from fleetlife.stages.damage.stage import Counted
from fleetlife.store.measured import Measured


def at_details(
    leaders: Sequence[Counted],
    details: Mapping[str, Detail],
    towers: Mapping[str, Tower],
    fatigue: Fatigue,
    cluster: Cluster,
) -> dict[str, tuple[Measured, ...]]:
    return {
        name: rebinned(
            [(c, detail_fatigue(fatigue, own, towers[c.name])) for c in leaders], cluster
        )
        for name, own in details.items()
    }
