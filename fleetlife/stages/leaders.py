"""The leaders' damage at each measured section, with the tables of what they measured."""

from dataclasses import dataclass

from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.life import GAUGE_SECTION, Period
from fleetlife.signals.setup import Setup
from fleetlife.stages.damage.rebinning import rebinned
from fleetlife.stages.damage.sections import at_sections, named_by_section
from fleetlife.stages.damage.stage import Counted, count_farm
from fleetlife.stages.damage.totals import farm_totals
from fleetlife.store.manifest import Store
from fleetlife.store.measured import Measured
from fleetlife.tables import Tables, stack_tables


@dataclass(frozen=True)
class LeaderDamage:
    """`sections` has the records by place, and `measured` the same under distinct signal names."""

    counted: list[Counted]
    sections: dict[str, tuple[Measured, ...]]
    measured: tuple[Measured, ...]
    tables: Tables


def leader_damage(
    setups: dict[str, Setup],
    fatigue: Fatigue,
    period: Period,
    store: Store,
    cluster: Cluster,
    *,
    with_scada: bool,
) -> LeaderDamage:
    """Where `fatigue` is not what the set-ups count with, damage comes from their histograms."""
    windows = period.windows if period.start or period.end else None
    with cluster.journal.stage("damage"):
        counted, quality = count_farm(setups, store, cluster, with_scada=with_scada, period=windows)
        main = tuple(leader.measured for leader in counted)
        if any(setup.fatigue != fatigue for setup in setups.values()):
            main = rebinned([(leader, fatigue) for leader in counted], cluster)
        further = at_sections(counted, fatigue, cluster)
    measured = (*main, *named_by_section(further))
    tables = stack_tables(quality, farm_totals(measured, fatigue.del_slopes, cluster))
    return LeaderDamage(counted, {GAUGE_SECTION: main} | further, measured, tables)
