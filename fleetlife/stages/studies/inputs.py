"""What a study is given, and what it gives back for the output folder and the report."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.studies import SharedSettings
from fleetlife.stages.damage.stage import Counted
from fleetlife.store.conditions import load_conditions
from fleetlife.store.manifest import Store
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

_MUCH_UNZEROED = 0.05


@dataclass(frozen=True)
class Farm:
    """The job, and what the main stages have made of it."""

    shared: SharedSettings
    store: Store
    cluster: Cluster
    leaders: Sequence[Counted]
    condition_urls: dict[str, str]
    tables: dict[str, pd.DataFrame]
    remaining_draws: dict[str, Floats]

    def group_of(self, turbine: str) -> str:
        """Blank for a turbine in none."""
        return next(
            (name for name, own in self.shared.groups.items() if turbine in own.turbines), ""
        )

    def sources(self, turbine: str, leaders: Collection[str]) -> list[str]:
        """Which of the leaders speak for a turbine: itself, or else those of its group."""
        if turbine in leaders:
            return [turbine]
        return [name for name in leaders if self.group_of(name) == self.group_of(turbine)]

    def warn(self, message: str) -> None:
        self.cluster.journal.warn(message)

    @property
    def gauged(self) -> list[Counted]:
        return [leader for leader in self.leaders if leader.setup.gauges]

    def conditions(self, turbine: str) -> Conditions | None:
        url = self.condition_urls.get(turbine)
        return load_conditions(url) if url else None


def lacking(needs: Mapping[str, object]) -> list[str]:
    """The names of the needs that are not met."""
    return [name for name, met in needs.items() if not met]


def needs_gauges(shared: SharedSettings, *, section: bool = False) -> list[str]:
    """What a study of the tower's bending missing_inputs."""
    towers = [shared.towers[name] for name, leader in shared.leaders.items() if leader.gauges]
    sized = all(tower.outer_diameter_m and tower.wall_thickness_mm for tower in towers)
    return lacking(
        {
            "a leader with gauges": towers,
            "tower.outer_diameter_m and wall_thickness_mm": sized or not section,
        }
    )


def warn_if_unzeroed(farm: Farm, leader: Counted) -> None:
    """For a study of the size of the load, and not only of its ranges."""
    if (share := np.mean(~leader.measured.load("zeroed")["zeroed"])) > _MUCH_UNZEROED:
        farm.warn(
            f"{leader.name}: the gauges' zero could not be found for {share:.0%} of the record, "
            "which takes SCADA with a yaw that turns. Peak loads and mean stresses include the "
            "gauges' offsets. Set gauges.zero to yaw_turns, or to none if they are zeroed."
        )


def warn_if_brief(farm: Farm, leader: Counted) -> None:
    """For a study that scales a leader's record to a year. With SCADA, that is said already."""
    windows = len(leader.measured.windows)
    if not farm.shared.has_scada and windows < 0.9 * WINDOWS_PER_YEAR:
        farm.warn(
            f"{leader.name}: the studies' yearly figures are scaled up from "
            f"{windows / WINDOWS_PER_DAY:.3g} days, with no SCADA to tell how typical those were."
        )
