"""The extremes study of a job."""

from collections.abc import Callable
from functools import partial
from typing import Any

from fleetlife.arrays import Arrays
from fleetlife.settings.studies import Extremes, SharedSettings
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.damage.yaw_turns import yaw_turns
from fleetlife.stages.studies.inputs import BendingScan, Farm, check_record, gauge_requirements
from fleetlife.stages.studies.tasks import scan_bending
from fleetlife.store.measured import Measured
from fleetlife.studies.extremes import assessment
from fleetlife.studies.extremes.loads import span_peaks
from fleetlife.studies.results import StudyResult


def requirements(shared: SharedSettings, settings: Extremes) -> dict[str, object]:
    return gauge_requirements(shared, section=True)


def bending_scan(shared: SharedSettings, settings: Extremes, leader: Counted) -> BendingScan:
    return span_peaks, None


def study(farm: Farm, settings: Extremes) -> StudyResult:
    loads = farm.cluster.side_by_side(partial(_loads, farm, settings), farm.gauged)
    overhangs = []
    for own in farm.gauged:
        turns = yaw_turns(own.folders, own.setup, own.spans, farm.cluster)
        overhangs.append(assessment.overhang(own.name, turns, own.setup.tower, settings))
    return assessment.assess(loads, overhangs, farm.map_conditions(assessment.wind_class, "winds"))


def _loads(farm: Farm, settings: Extremes, leader: Counted) -> Any:
    check_record(farm, leader, length=False)
    name, shared = leader.name, farm.shared
    settings = assessment.at_critical_section(settings, shared, name)
    scanned = scan_bending("extremes", leader, farm)
    fit = partial(_fit, leader.measured, scanned, shared.towers[name], settings, shared.seed)
    return farm.map_conditions(fit, "fit", name)[name]


def _fit(measured: Measured, scanned: Callable[[], Arrays], *others: Any) -> Any:
    return assessment.leader_loads(measured.leader, measured.windows, scanned()["peaks"], *others)
