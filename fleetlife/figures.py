"""The report's figures. Each takes a run's Results and gives a matplotlib Figure."""

from fleetlife.report.farm_figures import (
    attribution,
    availability,
    concentration,
    convergence,
    damage_table,
    farm_map,
    life,
    validation,
)
from fleetlife.report.leader_figures import cumulative_damage, rose, spectrum
from fleetlife.report.life_figures import capture_matrix, reliability

__all__ = [
    "attribution",
    "availability",
    "capture_matrix",
    "concentration",
    "convergence",
    "cumulative_damage",
    "damage_table",
    "farm_map",
    "life",
    "reliability",
    "rose",
    "spectrum",
    "validation",
]
