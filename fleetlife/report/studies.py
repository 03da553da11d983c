"""A study's findings as a section of the report."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from fleetlife.report.drawing import canvas, label, styled
from fleetlife.report.page import Section
from fleetlife.report.summary import TextTable, figure
from fleetlife.studies.findings import Findings, Plot

_MARKERS = "os^Dv"
_MOST_IN_LEGEND = 8


def study_section(findings: Findings) -> Section:
    tables = []
    for name, headings in findings.shown.items():
        if (table := findings.tables.get(name)) is not None:
            shown = {
                heading: table[c]
                for heading, c in headings.items()
                if c in table and table[c].notna().any()
            }
            rows = [list(map(_cell, row)) for row in zip(*shown.values(), strict=True)]
            tables.append(TextTable("", list(shown), rows, 1))
    figures = [
        (_drawn(plot), plot.caption)
        for plot in findings.plots
        if any(len(s.x) for s in plot.series)
    ]
    return Section(findings.title, findings.text, figures, tables)


def _cell(value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:,.0f}" if value.is_integer() or abs(value) >= 1000 else figure(value)
    return str(value)


@styled
def _drawn(plot: Plot) -> Figure:
    drawn, axes = canvas(plot.x, plot.y, height=2.8)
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
    if len(plot.series) <= _MOST_IN_LEGEND:
        axes.legend()
    return drawn
