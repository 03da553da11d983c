"""Sensors on embedded bars: how they follow the tower, and their fatigue (after Rubert 2018)."""

from functools import partial

import numpy as np
import pandas as pd

from fleetlife.damage.stage import Counted
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.windowed import damage_along_last_axis
from fleetlife.job.assessment import build_curve
from fleetlife.job.studies import Foundation
from fleetlife.kernels.screening import SURVEY_LENGTH
from fleetlife.signals.screening import Limits, screen
from fleetlife.signals.units import UNITS
from fleetlife.store.keys import digest
from fleetlife.store.spans import Span, read_channel
from fleetlife.studies.findings import Farm
from fleetlife.studies.scan import Arrays, joined, kept_results
from fleetlife.windows import WINDOWS_PER_YEAR, window_start

_STEEL_MPA = 200_000
_LEAST_WINDOWS = 6


def bar_rows(farm: Farm, leader: Counted, settings: Foundation) -> list[dict[str, object]]:
    """A row for each bar and month, and one for its whole record."""
    bars = farm.job.leaders[leader.site.leader].bars
    if not bars:
        return []
    spans, curve = [work.span for work in leader.works], build_curve(settings.bar_curve)
    scales = {
        bar.column: UNITS[bar.unit][1] * (_STEEL_MPA if UNITS[bar.unit][0] == "strain" else 1)
        for bar in bars.values()
    }
    task = partial(_count, leader.site.folder("strain"), scales, curve)
    keys = [digest(span, scales, curve) for span in spans]
    figures = joined(
        kept_results(leader.site.folder("study-bars"), task, spans, keys, farm.cluster), "figures"
    )
    record = leader.measured.load("windows", "bending")
    month = window_start(record["windows"]).astype("datetime64[M]").astype(str)
    rows: list[dict[str, object]] = []
    for name, bar in bars.items():
        mean, damage = figures[:, list(scales).index(bar.column)].T
        angle = np.radians(bar.bearing_deg)
        table = pd.DataFrame(
            {
                "bar": mean,
                "tower": record["bending"] @ [np.cos(angle), np.sin(angle)],
                "damage": damage,
            },
            month,
        ).dropna()
        for period, own in (("all", table), *table.groupby(level=0)):
            if len(own) >= _LEAST_WINDOWS and own["tower"].std() > 0 < own["bar"].std():
                found = {
                    "correlation": own["bar"].corr(own["tower"]),
                    "slope": own["bar"].cov(own["tower"]) / own["tower"].var(),
                }
                rows.append(
                    {
                        "turbine": leader.site.leader,
                        "bar": name,
                        "period": period,
                        **found,
                        "annual_damage": own["damage"].mean() * WINDOWS_PER_YEAR,
                    }
                )
    return rows


def _count(folder: str, scales: dict[str, float], curve: SNCurve, span: Span) -> Arrays:
    """Each window's mean stress and damage, by bar."""
    figures = np.full((span.windows, len(scales), 2), np.nan)
    limits = Limits(span.samples_per_window, 10, 1)
    for c, (column, scale) in enumerate(scales.items()):
        for w, stress in enumerate(
            (read_channel(folder, span, column).readings() * scale).astype(np.float32)
        ):
            _, found = screen(
                stress, int(np.isfinite(stress).sum()), limits, np.empty(SURVEY_LENGTH)
            )
            if found >= 0.9 * len(stress):
                known = stress[~np.isnan(stress)]
                figures[w, c] = known.mean(), damage_along_last_axis(known, curve, 1.0, 0.0)
    return {"figures": figures}
