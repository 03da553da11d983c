"""A study's result as a section of the report."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from fleetlife.arrays import Floats
from fleetlife.report.charts.marks import COLOURS, SHAPES, Axis, Chart, Mark, Points, days, nth_line
from fleetlife.report.page import Section
from fleetlife.report.summary import study_table
from fleetlife.studies.results import Plot, Series, StudyResult

_MOST_TICKS = 8
_CELLS = 100  # Along each axis.


def study_section(study: StudyResult) -> Section:
    tables = [
        study_table("", study.tables[name], headings)
        for name, headings in study.shown.items()
        if len(study.tables.get(name, ()))
    ]
    charts = []
    for plot in study.plots:
        known = [own for own in plot.series if np.isfinite(np.asarray(own.y, float)).any()]
        # What is left of a plot without its results is at most a level line to compare them with.
        if known and (len(known) == len(plot.series) or any(map(_varies, known))):
            charts.append(_chart(replace(plot, series=known)))
    return Section(study.title, study.text, charts, tables)


def _varies(series: Series) -> bool:
    values = np.asarray(series.y, float)
    return not np.isclose(np.nanmin(values), np.nanmax(values), atol=0)


def _apart(x: Floats, y: Floats) -> NDArray[np.intp]:
    """One of the points in each cell of a fine grid, which thins a cloud but keeps its outliers."""
    known = np.flatnonzero(np.isfinite(x + y))
    if len(known) <= _CELLS:
        return known
    x, y = (
        np.rint((own - own.min()) / (np.ptp(own) or 1) * _CELLS) for own in (x[known], y[known])
    )
    return known[np.unique(x * (_CELLS + 1) + y, return_index=True)[1]]


def _chart(plot: Plot) -> Chart:
    dated = any(np.asarray(series.x).dtype.kind in "MOU" for series in plot.series)
    marks: list[Mark] = []
    for n, series in enumerate(plot.series):
        x, y = days(series.x) if dated else np.asarray(series.x, float), np.asarray(series.y, float)
        if series.style == "points":
            some = _apart(np.log(x.clip(1e-30)) if plot.log_x else x, y)
            colour, shape = COLOURS[n % len(COLOURS)], SHAPES[n % len(SHAPES)]
            points = Points(x[some], y[some], label=series.label, colour=colour, shape=shape)
            marks.append(replace(points, radius=2.2 if len(x) > 30 else 4))
        else:
            marks.append(nth_line(n, x, y, series.label, points=series.style == "both"))
    across = Axis(plot.x, "date" if dated else "log" if plot.log_x else "linear")
    if plot.log_x and len(first := marks[0].x) <= _MOST_TICKS:
        across = replace(across, ticks={at: f"{at:.3g}" for at in np.sort(first)})
    values = np.concatenate([mark.y for mark in marks])
    values = values[np.isfinite(values)]
    middle = (values.min() + values.max()) / 2 if len(values) else 0
    least = [middle * (1 + side * plot.least_span) for side in (-0.5, 0.5)]
    return Chart(plot.y, across, Axis(include=least), marks, plot.caption)
