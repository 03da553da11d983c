"""Charts of one leader's measurements."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, require_known
from fleetlife.fatigue.curves import SNCurve
from fleetlife.report.charts.axes import exact
from fleetlife.report.charts.marks import (
    COOL,
    DASHES,
    INK,
    Area,
    Axis,
    Boxes,
    Chart,
    ColourScale,
    Line,
    Mark,
    days,
    nth_line,
)
from fleetlife.report.model_charts import cell_count
from fleetlife.report.results import Results
from fleetlife.settings.fatigue import Fatigue
from fleetlife.signals.section import bearing_of

_WINDOWS = ColourScale(
    "Windows", (1, 3, 10, 30, 100, 300, 1e9), ("1", "3", "10", "30", "100", "300", ""), COOL
)


def _by_signal(results: Results, name: str, turbine: str) -> Iterable[tuple[str, pd.DataFrame]]:
    """A table's rows for each of the leader's main signals."""
    require_known([turbine], set(results.measured["turbine"]), "The results have no leader")
    daily, table = results.tables["daily"], results.tables[name]
    table = table[table["turbine"] == turbine]
    for signal in daily["signal"][daily["turbine"] == turbine].unique()[: len(DASHES)]:
        yield signal, table[table["signal"] == signal]


def cumulative_damage(results: Results, turbine: str) -> Chart:
    marks = []
    for n, (signal, rows) in enumerate(_by_signal(results, "daily", turbine)):
        day = days(rows["date"])
        marks.append(nth_line(n, np.r_[day[0], day + 1], np.r_[0, rows["damage"].cumsum()], signal))
    return Chart("Measured damage, cumulative", Axis(kind="date"), Axis("Damage"), marks)


def spectrum(results: Results, turbine: str) -> Chart:
    curve = SNCurve(**results.run["settled"]["curve"])
    factor = Fatigue(**results.run["job"]["fatigue"]).total_factor
    marks, largest = [], 300.0
    for n, (signal, rows) in enumerate(_by_signal(results, "spectrum", turbine)):
        ranges, cycles = factor * rows["range_mpa"].to_numpy()[::-1], rows["cycles"].to_numpy()
        shown = ranges > 0.8
        marks.append(nth_line(n, cycles[::-1].cumsum()[shown], ranges[shown], signal))
        largest = max([largest, *(1.5 * ranges[:1])])
    ranges = np.geomspace(1, largest, 60)
    cycles = np.minimum(curve.cycles_to_failure(ranges), 1e30)
    marks.append(Line(cycles, ranges, colour=INK, label="S-N curve"))
    x = Axis("Cycles", "log", low=0.5, high=1e10)
    y = Axis("Factored stress range (MPa)", "log", low=1, high=largest)
    return Chart("Stress spectrum", x, y, marks, "Cycles within windows that exceeded each range.")


def round_the_tower(rows: Iterable[Any], column: str, label: str) -> tuple[list[Mark], float]:
    """The rose of some rows by signal, scaled to a rim of 1, and its largest damage.

    Opposite points of a section are worn alike.
    """
    pairs = [(bearing_of(row.signal), getattr(row, column)) for row in rows]
    known = [(bearing, damage) for bearing, damage in pairs if bearing is not None and damage >= 0]
    if not known:
        return [], 0
    bearings, damage = np.array(known).T
    angles, top = np.r_[bearings, bearings + 180, bearings[0]], float(damage.max())
    radii = np.r_[damage, damage, damage[0]] / (top or 1)
    tips = [f"{at:.0f}° and {at + 180:.0f}°: {exact(own)}" for at, own in known]
    return [Area(angles, radii), Line(angles, radii, label=label, tips=tips * 2)], top


def rose(results: Results, turbine: str) -> Chart:
    table, column, title = results.measured, "damage_continuous", "Measured damage"
    if turbine not in set(table["turbine"]) and "turbines" in results.tables:
        table, column, title = results.tables["turbines"], "annual_damage", "Damage a year"
    require_known([turbine], set(table["turbine"]), "The results have no turbine")
    marks, top = round_the_tower(table[table["turbine"] == turbine].itertuples(), column, "")
    if not marks:
        raise InputError(f"{turbine} has no damage rose. That takes gauges on a leader, and yaw.")
    marks = [replace(mark, y=mark.y * top) for mark in marks]
    title, radius = f"{title} round the tower", Axis(low=0, high=top or 1)
    caption = f"Seen from above. The rim is {top:.3g}."
    return Chart(title, Axis(), radius, marks, caption, height=270, kind="rose")


def capture_matrix(results: Results, turbine: str) -> Chart:
    table = results.tables.get("capture_matrix", pd.DataFrame(columns=["turbine", "state"]))
    rows = table[table["state"] == "production"]
    require_known([turbine], set(rows["turbine"]), "The results have no production of a leader")
    rows = rows[rows["turbine"] == turbine]
    place, edges = pd.factorize(rows["turbulence_from"].fillna(-1), sort=True)
    labels = [f"{100 * edge:.0f}" if edge >= 0 else "any" for edge in edges]
    wind, windows = rows["wind_speed_m_s"].to_numpy(), rows["windows"].to_numpy()
    tips = [
        f"{speed} m/s, from {labels[k]} %: {own:,}"
        for speed, k, own in zip(wind, place, windows, strict=True)
    ]
    look: Any = {"values": windows, "texts": list(map(cell_count, windows)), "tips": tips}
    marks = [Boxes(place - 0.5, wind - 0.5, x_to=place + 0.5, y_to=wind + 0.5, **look)]
    x = Axis("Turbulence intensity from (%)", names=labels)
    y = Axis("Wind speed (m/s)", low=wind.min() - 0.5, high=wind.max() + 0.5, whole=True)
    caption = "Windows in production with sound strain and SCADA."
    return Chart("Capture matrix", x, y, marks, caption, height=290, scale=_WINDOWS)
