"""The foundation study of a job."""

from fleetlife.settings.fatigue import build_curve
from fleetlife.settings.studies import Foundation, SharedSettings
from fleetlife.signals.units import UNITS
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.inputs import Farm, check_record, gauge_requirements
from fleetlife.stages.studies.tasks import mean_tilt_rad, scan_bending, scan_channel
from fleetlife.studies.foundation import assessment
from fleetlife.studies.foundation.bars import STEEL_MPA, count_bar
from fleetlife.studies.foundation.health import common_swing_microstrain
from fleetlife.studies.foundation.moment_del import count_moment
from fleetlife.studies.results import StudyResult
from fleetlife.studies.tilt import modulus_m3


def requirements(shared: SharedSettings, settings: Foundation) -> dict[str, object]:
    return gauge_requirements(shared, section=True)


def study(farm: Farm, settings: Foundation) -> StudyResult:
    records = {leader.name: _record(farm, leader, settings) for leader in farm.gauged}
    seen, binned = {}, {}
    for name, own in records.items():
        if conditions := farm.conditions(name):
            seen[name] = assessment.windows_with_scada(conditions, own.record["windows"], own.sums)
    usable = [name for name, (_, sums) in seen.items() if len(sums)]
    for turbine in farm.turbines:
        sources = [seen[name] for name in farm.shared.leaders_for(turbine, usable)]
        if conditions := farm.conditions(turbine):
            binned[turbine] = assessment.power_binned_figures(settings, sources, conditions)
    return assessment.assess(farm.shared, settings, records, binned, farm.tables)


def _record(farm: Farm, leader: Counted, settings: Foundation) -> assessment.FoundationRecord:
    check_record(farm, leader)
    name, setup, bars = leader.name, leader.setup, {}
    counting = settings, modulus_m3(setup.tower)
    sums = scan_bending("foundation", leader, count_moment, counting, farm.cluster)["sums"]
    for key, bar in farm.shared.leaders[name].bars.items():
        quantity, size = UNITS[bar.unit]
        mpa_per_unit = size * (STEEL_MPA if quantity == "strain" else 1)
        scaling = mpa_per_unit, build_curve(settings.bar_curve), farm.shared.fatigue.safety_factor
        bars[key] = scan_channel(farm, "bars", name, bar.column, count_bar, scaling)
    record = leader.measured.load("windows", "bending", "coverage", "channel_mean")
    gauges = setup.gauge_bearings_deg, setup.gauge_mpa("microstrain")
    swing = common_swing_microstrain(record, *gauges)
    return assessment.FoundationRecord(record, sums, mean_tilt_rad(farm, name), bars, swing)
