"""A study's result as a section of the report."""

import numpy as np
from matplotlib.figure import Figure

from fleetlife.report.drawing import label, new_figure, styled
from fleetlife.report.page import Section
from fleetlife.report.summary import study_table
from fleetlife.studies.results import Plot, StudyResult

_MARKERS = "os^Dv"
_MOST_IN_LEGEND = 8


def study_section(study: StudyResult) -> Section:
    tables = [
        study_table("", study.tables[name], headings)
        for name, headings in study.shown.items()
        if len(study.tables.get(name, ()))
    ]
    figures = [
        (_drawn(plot), plot.caption) for plot in study.plots if any(len(s.x) for s in plot.series)
    ]
    return Section(study.title, study.text, figures, tables)


@styled
def _drawn(plot: Plot) -> Figure:
    drawn, axes = new_figure(plot.x, plot.y, height=3)
    for k, series in enumerate(plot.series):
        marker = "" if series.style == "line" else _MARKERS[k % len(_MARKERS)]
        line = "" if series.style == "points" else "-"
        axes.plot(
            np.asarray(series.x),
            np.asarray(series.y, float),
            marker + line,
            ms=3,
            lw=1,
            label=f" {label(series.label)}",
        )
    if plot.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter("")
        if len(first := np.asarray(plot.series[0].x)) <= _MOST_IN_LEGEND:
            axes.set_xticks(first)
    middle, span = np.mean(axes.get_ylim()), np.ptp(axes.get_ylim())
    if span < (least := plot.least_span * abs(middle)):
        axes.set_ylim(middle - least / 2, middle + least / 2)
    if len(plot.series) <= _MOST_IN_LEGEND:
        drawn.legend(loc="outside upper center", ncols=min(len(plot.series), 4), columnspacing=1)
    return drawn
