"""The campaign study of a job."""

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays, Floats
from fleetlife.settings.studies import Campaign, SharedSettings
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.inputs import Farm, gauge_requirements
from fleetlife.stages.studies.tasks import LeaderSpan, mean_tilt_rad, scan_spans
from fleetlife.studies.campaign import assessment
from fleetlife.studies.campaign.trials import EVERY, try_setups
from fleetlife.studies.results import StudyResult
from fleetlife.studies.tilt import LEAST_WINDOWS


def requirements(shared: SharedSettings, settings: Campaign) -> dict[str, object]:
    need = "bearings, so a fatigue.bearing_step_deg above 0"
    return gauge_requirements(shared) | {need: shared.fatigue.bearing_step_deg}


def study(farm: Farm, settings: Campaign) -> StudyResult:
    leaders = {leader.name: _errors(farm, leader, settings) for leader in farm.gauged}
    return assessment.assess(leaders, farm.tables.get("life"), settings)


def _errors(farm: Farm, leader: Counted, settings: Campaign) -> tuple[pd.DataFrame, Floats] | None:
    measured = farm.tables["measured"]
    worst = assessment.worst_bearing_deg(measured[measured["turbine"] == leader.name])
    full_hz = max(span.rate_hz for span in leader.spans)
    lower_hz = tuple(sorted((rate for rate in settings.rates_hz if rate < full_hz), reverse=True))
    tried = scan_spans("campaign", leader, _try_span, (worst, lower_hz), farm.cluster)
    if len(tried["windows"]) < LEAST_WINDOWS:
        return None
    if (tilt := mean_tilt_rad(farm, leader.name)) is not None:
        tilt = tilt[np.searchsorted(leader.measured.windows, tried["windows"])]
    gauges_deg, power = leader.setup.gauge_bearings_deg, tried["power"].sum(axis=0)
    return assessment.setup_errors(tried, tilt, gauges_deg, (full_hz, *lower_hz)), power


def _try_span(settings: tuple[float, tuple[float, ...]], part: LeaderSpan) -> Arrays:
    """Try the set-ups on those of the span's windows that have every gauge and no gap."""
    (bearing_deg, lower_hz), span = settings, part.work.span
    gauges_deg, rates_hz = part.setup.gauge_bearings_deg, (span.rate_hz, *lower_hz)
    count = len(gauges_deg)
    whole = {
        span.first_window + w: own[:count].copy()
        for w, own in part.stresses(EVERY)
        if part.gauge_set[w] == 2**count - 1 and not np.isnan(own[:count]).any()
    }
    stress = np.array([*whole.values()], np.float32).reshape(-1, count, span.samples_per_window)
    tried = try_setups(stress, gauges_deg, bearing_deg, rates_hz, part.setup.fatigue)
    return tried | {"windows": np.array(list(whole), np.int64)}
