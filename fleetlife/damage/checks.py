"""Warnings about a leader's set-up."""

from collections.abc import Iterator

from fleetlife.damage.setup import Setup
from fleetlife.fatigue.catalogue import REFERENCE_THICKNESS_MM
from fleetlife.store.measured import Measured
from fleetlife.store.scada import ScadaRecord


def leader_warnings(measured: Measured, setup: Setup, scada: ScadaRecord | None) -> Iterator[str]:
    fatigue, wall_mm = setup.fatigue, setup.tower.wall_thickness_mm or 0
    uncorrected = fatigue.thickness_mm is None and fatigue.stress_factor == 1
    if wall_mm > REFERENCE_THICKNESS_MM and uncorrected and isinstance(fatigue.curve, str):
        yield (
            f"The wall is {wall_mm:g} mm thick, and no thickness correction is applied. If the "
            "detail needs one, set fatigue.thickness_mm or stress_factor."
        )
    if setup.gauges and scada and not setup.has_yaw:
        yield (
            f"{measured.leader}: SCADA has no yaw, so its gauges give bearings but no fore_aft. "
            "Name the column as scada.columns.yaw."
        )
