"""A chart as a matplotlib figure. Only `fleetlife.figures` imports this."""

import io
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.dates import date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fleetlife.report.charts.axes import Limits, limits, ticks
from fleetlife.report.charts.marks import (
    GREY,
    Area,
    Axis,
    Boxes,
    Chart,
    Line,
    Mark,
    Points,
    Rule,
    Segments,
    coordinates,
    ink_on,
    short,
)

_MARKERS = dict(
    zip(("circle", "square", "triangle", "diamond", "cross", "arrow"), "os^DX>", strict=True)
)
_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.titlesize": 9,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "date.converter": "concise",
    "svg.fonttype": "none",
}


class _Figure(Figure):
    def _repr_svg_(self) -> str:
        buffer = io.StringIO()
        with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser's fonts draw it.
            self.savefig(buffer, format="svg")
        return "<svg" + buffer.getvalue().partition("<svg")[2]


def as_figure(chart: Chart) -> Figure:
    """It is drawn in the report's style, leaving the caller's own settings as they are."""
    with matplotlib.rc_context(_STYLE):
        figure = _Figure((4.5, 0.7 + chart.height / 100), layout="constrained")
        axes: Any = figure.add_subplot(polar=chart.kind == "rose")
        axes.set_title(_plain(chart.title, 70))
        handles: dict[str, Any] = {}
        for mark in chart.marks:
            if (handle := _draw(axes, mark, chart)) and mark.label:
                handles.setdefault(_plain(mark.label, 40), handle)
        x, y = limits(chart)
        if chart.kind == "rose":
            axes.set(theta_zero_location="N", theta_direction=-1, ylim=y, rlabel_position=45)
            axes.set_yticks([y[1] / 2, y[1]], ["", f"{y[1]:.3g}"])
            axes.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
        elif chart.kind == "map":
            axes.set(xlabel=chart.x.title, ylabel=chart.y.title)
            axes.margins(0.15)
            axes.set_aspect("equal", "datalim")
        else:
            _set_axis(axes, "x", chart.x, x)
            _set_axis(axes, "y", chart.y, y)
        if handles:
            # A label that starts with an underscore would be left out.
            labels = [f" {label}" for label in handles]
            figure.legend(
                list(handles.values()), labels, loc="outside lower center", ncols=3, columnspacing=1
            )
        if scale := chart.scale:
            norm = BoundaryNorm(range(len(scale.edges)), len(scale.colours))
            colours = ScalarMappable(norm, ListedColormap(list(scale.colours)))
            bar = figure.colorbar(colours, ax=axes, label=scale.title)
            bar.set_ticks(range(len(scale.edges)), labels=scale.labels)
    return figure


def _plain(text: str, most: int = 22) -> str:
    """matplotlib takes $ for mathematics."""
    return short(text, most).replace("$", r"\$")


def _epoch() -> float:
    return float(date2num(np.datetime64("1970-01-01")))  # type: ignore[no-untyped-call]


def _set_axis(axes: Any, name: str, axis: Axis, ends: Limits) -> None:
    own = getattr(axes, f"{name}axis")
    if axis.kind == "log":
        axes.set(**{f"{name}scale": "log"})
    elif axis.kind == "date":
        own.axis_date()
        ends = ends[0] + _epoch(), ends[1] + _epoch()
    elif axis.kind == "share":
        own.set_major_formatter(PercentFormatter(1))
    elif axis.whole:
        own.set_major_locator(MaxNLocator(6, integer=True))
    if axis.names or axis.ticks is not None:
        places = ticks(axis, ends, 6)
        step = len(places) // 24 + 1
        own.set_ticks(list(places)[::step], list(map(_plain, places.values()))[::step], size=8)
        own.set_ticks([], minor=True)
    axes.set(**{f"{name}lim": ends, f"{name}label": axis.title})


def _draw(axes: Any, mark: Mark, chart: Chart) -> Any:
    """Gives what stands for the mark in the legend."""
    x, y, *ends = coordinates(mark)
    if chart.kind == "rose":
        x = np.radians(x)
    elif chart.x.kind == "date":
        x, ends[:1] = x + _epoch(), [own + _epoch() for own in ends[:1]]
    if isinstance(mark, Rule):
        rule, at = (axes.axhline, y[0]) if mark.x is None else (axes.axvline, x[0])
        return rule(at, color=mark.colour, ls=mark.dash, lw=1)
    if isinstance(mark, Line):
        marker = _MARKERS[mark.shape] if mark.shape else ""
        return axes.plot(x, y, color=mark.colour, ls=mark.dash, marker=marker, ms=3)[0]
    if isinstance(mark, Area):
        return axes.fill(x, y, color=mark.colour, alpha=mark.opacity, lw=0, clip_on=False)[0]
    if isinstance(mark, Segments):
        lines = np.column_stack([x, y, *ends]).reshape(-1, 2, 2)
        return axes.add_collection(LineCollection(list(lines), color=mark.colour))
    assert isinstance(mark, Points | Boxes)
    fills = ["#ffffff" if mark.hollow else mark.colour] * len(x)
    if chart.scale and mark.values is not None:
        fills = chart.scale.of(mark.values)
    if isinstance(mark, Points):
        look: Any = {"marker": _MARKERS[mark.shape], "edgecolors": mark.colour, "clip_on": False}
        drawn = axes.scatter(x, y, (1.1 * mark.radius) ** 2 + 8, fills or None, zorder=3, **look)
        if mark.values is not None:  # Its colours and size are not what the legend explains.
            drawn = Line2D([], [], ls="", marker=look["marker"], mfc="white", mec=mark.colour)
        for name, *place in zip(mark.names, x, y, strict=False):
            above = {"textcoords": "offset points", "ha": "center", "size": 7}
            axes.annotate(_plain(name), place, (0, 0.6 * mark.radius + 3), **above)
    elif mark.values is None:
        sizes = ends[1] - y, ends[0] - x, y
        drawn = axes.bar(x, *sizes, align="edge", color=fills, edgecolor=mark.colour)
    else:
        corners = np.column_stack([x, y, ends[0], y, *ends, x, ends[1]]).reshape(-1, 4, 2)
        cells = PolyCollection(list(corners), facecolors=fills, antialiased=False)
        drawn, x, y = axes.add_collection(cells), (x + ends[0]) / 2, (y + ends[1]) / 2
    for text, fill, *place in zip(mark.texts, fills, x, y, strict=False):
        centred = {"ha": "center", "va": "center_baseline", "in_layout": False, "zorder": 4}
        axes.text(*place, text, color=ink_on(fill), size=6, **centred)
    return drawn
