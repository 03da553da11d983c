"""The foundation study of a job."""

from collections.abc import Callable
from functools import partial

from fleetlife.arrays import Arrays, Floats
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.fatigue import build_curve
from fleetlife.settings.studies import Foundation, SharedSettings
from fleetlife.signals.units import UNITS
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.inputs import BendingScan, Farm, check_record, gauge_requirements
from fleetlife.stages.studies.tasks import mean_tilt_rad, scan_bending, scan_channel
from fleetlife.store.measured import Measured
from fleetlife.studies.foundation import assessment
from fleetlife.studies.foundation.bars import STEEL_MPA, count_bar
from fleetlife.studies.foundation.health import common_swing_microstrain
from fleetlife.studies.foundation.moment_del import count_moment
from fleetlife.studies.results import StudyResult
from fleetlife.studies.tilt import modulus_m3


def requirements(shared: SharedSettings, settings: Foundation) -> dict[str, object]:
    return gauge_requirements(shared, section=True)


def bending_scan(shared: SharedSettings, settings: Foundation, leader: Counted) -> BendingScan:
    return count_moment, (settings, modulus_m3(leader.setup.tower))


def study(farm: Farm, settings: Foundation) -> StudyResult:
    """The client has one leader's windows at a time."""
    leaders = {}
    sources: dict[str, Callable[[], tuple[Conditions, Floats]]] = {}
    for leader in farm.gauged:
        check_record(farm, leader)
        name, scanned = leader.name, scan_bending("foundation", leader, farm)
        record = _record(farm, leader, settings, scanned()["sums"])
        leaders[name] = assessment.as_measured(farm.shared, settings, name, record)
        if load := farm.turbines.get(name):
            seen, _ = assessment.windows_with_scada(load(), leader.measured.windows, record.sums)
            sources |= {name: partial(_with_scada, load, leader.measured, scanned)} if seen else {}
    standing_for: dict[tuple[str, ...], list[str]] = {}
    for turbine in farm.turbines:
        standing_for.setdefault(tuple(farm.shared.leaders_for(turbine, sources)), []).append(
            turbine
        )
    binned: dict[str, dict[str, float]] = {name: {} for name in farm.turbines}
    for names, turbines in standing_for.items():
        if model := assessment.power_bins(settings, [sources[name] for name in names]):
            figures = partial(assessment.power_binned_figures, settings, model)
            binned |= farm.map_conditions(figures, "foundations", *turbines)
    return assessment.assess(farm.shared, settings, leaders, binned, farm.tables)


def _with_scada(
    conditions: Callable[[], Conditions], measured: Measured, scanned: Callable[[], Arrays]
) -> tuple[Conditions, Floats]:
    return assessment.windows_with_scada(conditions(), measured.windows, scanned()["sums"])


def _record(
    farm: Farm, leader: Counted, settings: Foundation, sums: Floats
) -> assessment.FoundationRecord:
    name, setup, bars = leader.name, leader.setup, {}
    for key, bar in farm.shared.leaders[name].bars.items():
        quantity, size = UNITS[bar.unit]
        mpa_per_unit = size * (STEEL_MPA if quantity == "strain" else 1)
        scaling = mpa_per_unit, build_curve(settings.bar_curve), farm.shared.fatigue.safety_factor
        bars[key] = scan_channel(farm, "bars", name, bar.column, count_bar, scaling)
    record = leader.measured.load("windows", "bending", "coverage", "channel_mean")
    gauges = setup.gauge_bearings_deg, setup.gauge_mpa("microstrain")
    swing = common_swing_microstrain(record, *gauges)
    return assessment.FoundationRecord(record, sums, mean_tilt_rad(farm, name), bars, swing)
