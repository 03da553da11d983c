"""Sensors on embedded bars: how they follow the tower, and their fatigue (after Rubert 2018)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.windowed import damage_along_last_axis
from fleetlife.settings.fatigue import build_curve
from fleetlife.settings.studies import Foundation
from fleetlife.signals.section import directions
from fleetlife.signals.units import UNITS
from fleetlife.stages.damage.stage import Counted
from fleetlife.stages.studies.channels import sound_windows, window_figures
from fleetlife.stages.studies.inputs import Farm
from fleetlife.windows import WINDOWS_PER_YEAR, window_start

_STEEL_MPA = 200_000
_LEAST_WINDOWS = 6
_LEAST_SPIKE_MPA = 1


def bar_rows(farm: Farm, leader: Counted, settings: Foundation) -> Iterator[dict[str, object]]:
    """A row for each bar's whole record, and one for each month of it."""
    for name, bar in farm.shared.leaders[leader.name].bars.items():
        quantity, size = UNITS[bar.unit]
        counting = (
            size * (_STEEL_MPA if quantity == "strain" else 1),
            build_curve(settings.bar_curve),
        )
        mean, damage = window_figures(farm, "bars", leader.name, bar.column, _count, counting).T
        record = leader.measured.load("windows", "bending")
        table = pd.DataFrame(
            {
                "bar": mean,
                "tower": record["bending"] @ directions(bar.bearing_deg),
                "damage": damage,
            },
            index=window_start(record["windows"]).astype("datetime64[M]").astype(str),
        ).dropna()
        for period, own in (("all", table), *table.groupby(level=0)):
            if len(own) >= _LEAST_WINDOWS and min(own["tower"].std(), own["bar"].std()) > 0:
                yield {
                    "turbine": leader.name,
                    "bar": name,
                    "period": period,
                    "correlation": own["bar"].corr(own["tower"]),
                    "slope": own["bar"].cov(own["tower"]) / own["tower"].var(),
                    "annual_damage": own["damage"].mean() * WINDOWS_PER_YEAR,
                }
            elif period == "all":
                farm.warn(f"{leader.name}: bar {name} has too few sound windows for a result.")


def _count(counting: tuple[float, SNCurve], readings: Floats) -> Floats:
    """Each window's mean stress and damage."""
    mpa_per_unit, curve = counting
    figures = np.full((len(readings), 2), np.nan)
    for w, stress in sound_windows(readings * mpa_per_unit, _LEAST_SPIKE_MPA):
        figures[w] = stress.mean(), damage_along_last_axis(stress, curve, 1.0, 0.0)
    return figures
