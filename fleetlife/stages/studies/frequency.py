"""The frequency study of a job."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays, Floats
from fleetlife.settings.leaders import Leader
from fleetlife.settings.studies import Frequency, SharedSettings
from fleetlife.signals.setup import NACELLE_SIGNALS
from fleetlife.stages.damage.folders import read_part
from fleetlife.stages.studies.inputs import Farm
from fleetlife.stages.studies.tasks import cached_results
from fleetlife.store.spans import Span, by_span, span_windows
from fleetlife.studies.frequency import assessment
from fleetlife.studies.results import StudyResult


def requirements(shared: SharedSettings, settings: Frequency) -> dict[str, object]:
    swaying = any(map(_columns, shared.leaders.values()))
    return {"a leader with gauges, signals or accelerometers": swaying}


def study(farm: Farm, settings: Frequency) -> StudyResult:
    names = [name for name, leader in farm.shared.leaders.items() if _columns(leader)]
    return assessment.assess({name: _by_window(farm, name, settings) for name in names}, settings)


def _by_window(farm: Farm, name: str, settings: Frequency) -> tuple[pd.Series, Floats, str]:
    leader, spans = farm.shared.leaders[name], farm.spans(name)
    windows = span_windows(spans)
    rpm, basis = assessment.rotor_speeds(farm.conditions(name), windows)
    search = _columns(leader), bool(leader.accelerometers), settings.band_hz
    task = partial(_search_span, farm.store.folder("strain", name), search)
    items = list(zip(spans, by_span(rpm, spans), strict=True))
    keys = [(item, search) for item in items]
    folder = farm.store.folder("study-frequency", name)
    found = cached_results(folder, task, items, keys, farm.cluster)
    return pd.Series(found["frequency"], windows), rpm, basis


def _columns(leader: Leader) -> tuple[str, ...]:
    """The channels that show the tower's sway best."""
    if leader.has_dels:
        return ()
    if leader.accelerometers:
        return leader.accelerometers
    if leader.gauges:
        return tuple(leader.gauges.bearings_deg)
    tower = [leader.signals[key].column for key in NACELLE_SIGNALS if key in leader.signals]
    return tuple(tower or (signal.column for signal in leader.signals.values()))


def _search_span(folder: str, search: tuple[Any, ...], item: tuple[Span, Floats]) -> Arrays:
    (span, rpm), (columns, *options) = item, search
    wanted = () if np.isnan(rpm).all() else columns
    channels = [read_part(folder, span, column).readings() for column in wanted]
    return {"frequency": assessment.window_frequencies(channels, rpm, span.rate_hz, *options)}
