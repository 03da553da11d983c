"""What the leaders' blade gauges measured."""

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.settings.studies import Blade
from fleetlife.signals.units import UNITS
from fleetlife.stages.studies.channels import sound_windows, window_figures
from fleetlife.stages.studies.inputs import Farm
from fleetlife.store.spans import span_windows
from fleetlife.studies.blade.history import producing
from fleetlife.studies.blade.root import root_damage


def measured_windows(farm: Farm, settings: Blade) -> pd.DataFrame:
    """Wind, turbulence, mean moment and damage of the producing windows that have all four."""
    frames = []
    for name, leader in farm.shared.leaders.items():
        if not (leader.flapwise and (conditions := farm.conditions(name))):
            continue
        counting = settings, 1000 * UNITS[leader.flapwise.unit][1]
        figures = window_figures(farm, "flapwise", name, leader.flapwise.column, _count, counting)
        seen = producing(conditions.take(~conditions.filled))
        own, scada = seen.matching(span_windows(farm.store.spans(name)))
        columns = {
            "wind": seen.column("wind_speed")[scada],
            "turbulence": seen.column("turbulence")[scada],
            "moment": figures[own, 0],
            "damage": figures[own, 1],
        }
        frames.append(pd.DataFrame(columns).dropna())
        if frames[-1].empty:
            farm.warn(f"{name}: no producing window has both a sound blade gauge and SCADA.")
    return pd.concat(frames or [pd.DataFrame()], ignore_index=True)


def _count(counting: tuple[Blade, float], readings: Floats) -> Floats:
    """Each window's mean moment and damage."""
    settings, knm_per_unit = counting
    figures = np.full((len(readings), 2), np.nan)
    for w, moment in sound_windows(readings * knm_per_unit):
        figures[w] = moment.mean(), root_damage(settings, moment[None])[0]
    return figures
