"""Sensors on embedded bars: how they follow the tower, and their fatigue (after Rubert 2018)."""

from collections.abc import Iterator

import pandas as pd

from fleetlife.arrays import Arrays, Floats
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.windowed import damage_along_last_axis
from fleetlife.signals.section import directions
from fleetlife.studies.samples import mean_and_damage
from fleetlife.studies.tilt import LEAST_WINDOWS
from fleetlife.windows import WINDOWS_PER_YEAR, window_start

STEEL_MPA = 200_000
_LEAST_SPIKE_MPA = 1


def count_bar(counting: tuple[float, SNCurve, float], readings: Floats) -> Floats:
    """Each window's mean stress and damage, from the MPa per unit, curve and safety factor."""
    mpa_per_unit, curve, factor = counting
    return mean_and_damage(
        readings * mpa_per_unit,
        lambda x: damage_along_last_axis(x, curve, factor, 0.0),
        _LEAST_SPIKE_MPA,
    )


def bar_rows(record: Arrays, counted: Floats, bearing_deg: float) -> Iterator[dict[str, object]]:
    """A row for the bar's whole record and one for each month, from `count_bar`."""
    tower = record["bending"] @ directions(bearing_deg)
    months = window_start(record["windows"]).astype("datetime64[M]").astype(str)
    table = pd.DataFrame(counted, months, ["bar", "damage"]).assign(tower=tower).dropna()
    for period, own in (("all", table), *table.groupby(level=0)):
        if len(own) >= LEAST_WINDOWS and min(own["tower"].std(), own["bar"].std()) > 0:
            yield {
                "period": period,
                "correlation": own["bar"].corr(own["tower"]),
                "slope": own["bar"].cov(own["tower"]) / own["tower"].var(),
                "annual_damage": own["damage"].mean() * WINDOWS_PER_YEAR,
            }
