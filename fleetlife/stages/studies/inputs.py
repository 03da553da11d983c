"""What the main stages hand to the studies, and the checks on it that several studies share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from fleetlife.arrays import Arrays, Floats
from fleetlife.errors import InputError
from fleetlife.findings import advised
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.life import Period
from fleetlife.settings.studies import SharedSettings
from fleetlife.stages.damage.folders import spans_within
from fleetlife.stages.damage.stage import Counted
from fleetlife.store.manifest import Store
from fleetlife.store.spans import Span
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

_MUCH_UNZEROED = 0.05
# A core `method(settings, windows in the span, bendings)`, and those settings.
BendingScan = tuple[Callable[..., Arrays], Any]


@dataclass(frozen=True)
class Farm:
    """The shared settings, the store and cluster, and the main stages' results."""

    shared: SharedSettings
    store: Store
    cluster: Cluster
    leaders: Sequence[Counted]
    turbines: dict[str, Callable[[], Conditions]]
    tables: Tables
    remaining_draws: dict[str, Floats]
    bending_scans: dict[str, Callable[[Counted], BendingScan]] = field(default_factory=dict)

    @property
    def gauged(self) -> list[Counted]:
        return [leader for leader in self.leaders if leader.setup.gauges]

    def spans(self, leader: str) -> list[Span]:
        """The leader's archive, cut to the period that is assessed."""
        period = self.shared.life.period if self.shared.life else Period()
        if not (spans := spans_within(self.store.spans(leader), period.windows)):
            raise InputError(f"{leader}: it has no readings in life.period. Widen it.")
        return spans

    def conditions(self, turbine: str) -> Conditions | None:
        return self.turbines[turbine]() if turbine in self.turbines else None

    def map_conditions(
        self, method: Callable[[Any], Any], label: str, *turbines: str
    ) -> dict[str, Any]:
        """`method(conditions)` in a task for each turbine named, or else for all in SCADA."""
        names = turbines or tuple(self.turbines)
        loaders = [self.turbines.get(name) for name in names]
        found = self.cluster.map(partial(_on_conditions, method), loaders, label)
        return dict(zip(names, found, strict=True))


def _on_conditions(method: Callable[[Any], Any], load: Callable[[], Conditions] | None) -> Any:
    return method(load() if load else None)


def gauge_requirements(shared: SharedSettings, *, section: bool = False) -> dict[str, object]:
    """What a study of the tower's bending needs, and whether the job has it."""
    towers = [shared.towers[name] for name, leader in shared.leaders.items() if leader.gauges]
    sized = not section or all(own.outer_diameter_m and own.wall_thickness_mm for own in towers)
    return {"a leader with gauges": towers, "tower.outer_diameter_m and wall_thickness_mm": sized}


def check_record(
    farm: Farm, leader: Counted, *, zero: bool = True, length: bool = True, by_time: str = ""
) -> None:
    """Report gauges without a zero, and a short record that no SCADA puts into context.

    `by_time` names a result that rests on the strain record alone, even with SCADA.
    """
    name, zeroed = leader.name, leader.measured.load("zeroed")["zeroed"]
    if zero and (share := np.mean(~zeroed)) > _MUCH_UNZEROED:
        facts = f"{name}: the gauges' zero could not be found for {share:.0%} of the record."
        farm.cluster.journal.report([advised("study-gauges-not-zeroed", name, facts)])
    if not length or len(zeroed) >= 0.9 * WINDOWS_PER_YEAR:
        return
    days = len(zeroed) / WINDOWS_PER_DAY
    if not farm.shared.has_scada:
        facts = f"{name}: the studies' yearly figures are scaled up from {days:.3g} days."
        farm.cluster.journal.report([advised("study-record-short", name, facts)])
    elif by_time:
        facts = f"{name}: {by_time} rests on {days:.3g} days of strain."
        farm.cluster.journal.report([advised("study-storms-unseen", name, facts)])
