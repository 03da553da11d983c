"""What a study is given, and what it gives back for the output folder and the report."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.damage.stage import Counted
from fleetlife.job.schema import Job
from fleetlife.runtime.cluster import Cluster
from fleetlife.store.conditions import Conditions, load_conditions
from fleetlife.store.manifest import Store


@dataclass(frozen=True)
class Farm:
    """The job, and what the main stages have made of it."""

    job: Job
    store: Store
    cluster: Cluster
    leaders: Sequence[Counted]
    condition_urls: dict[str, str]
    tables: dict[str, pd.DataFrame]
    remaining_draws: dict[str, Floats]

    def sources(self, turbine: str, leaders: Collection[str]) -> list[str]:
        """Which of the leaders speak for a turbine: itself, or else those of its group."""
        if turbine in leaders:
            return [turbine]
        group = {name: key for key, own in self.job.groups.items() for name in own.turbines}
        return [name for name in leaders if group.get(name) == group.get(turbine)]

    def warn(self, message: str) -> None:
        self.cluster.journal.warn(message)

    @property
    def gauged(self) -> list[Counted]:
        return [leader for leader in self.leaders if leader.setup.gauges]

    def conditions(self, turbine: str) -> Conditions | None:
        url = self.condition_urls.get(turbine)
        return load_conditions(url) if url else None


@dataclass(frozen=True)
class Series:
    label: str
    x: Any
    y: Any
    style: Literal["line", "points", "both"] = "both"


@dataclass(frozen=True)
class Plot:
    """The vertical axis spans at least `least_span` of its middle, so that noise looks small."""

    x: str
    y: str
    caption: str
    series: Sequence[Series]
    log_x: bool = False
    least_span: float = 0


@dataclass(frozen=True)
class Findings:
    """Each of `tables` becomes a CSV file. `shown` picks columns for the report, by heading."""

    title: str
    text: str
    tables: dict[str, pd.DataFrame]
    shown: dict[str, dict[str, str]]
    plots: list[Plot] = field(default_factory=list)


def by_turbine(table: pd.DataFrame, x: str, y: str) -> list[Series]:
    return [
        Series(str(name), rows[x], rows[y]) for name, rows in table.groupby("turbine", sort=False)
    ]


def lacking(needs: Mapping[str, object]) -> list[str]:
    """The names of the needs that are not met."""
    return [name for name, met in needs.items() if not met]


def needs_gauges(job: Job, *, section: bool = False) -> list[str]:
    """What a study of the tower's bending lacks."""
    towers = [job.tower_of(name) for name, leader in job.leaders.items() if leader.gauges]
    sized = all(tower.outer_diameter_m and tower.wall_thickness_mm for tower in towers)
    return lacking(
        {
            "a leader with gauges": towers,
            "tower.outer_diameter_m and wall_thickness_mm": sized or not section,
        }
    )
