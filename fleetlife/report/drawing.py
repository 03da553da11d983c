"""What all figures share: size, colours, and becoming SVG."""

import io
import re
import warnings
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

import matplotlib
import numpy as np
from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, RED = "#0072B2", "#E69F00", "#D55E00"
COLOURS = (BLUE, ORANGE, "#009E73", RED, "#56B4E9", "#CC79A7")
GREY = "#5b6672"
_STYLE: Any = {
    "font.size": 9,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.prop_cycle": f"cycler(color={list(COLOURS)})",
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "date.converter": "concise",
    "svg.fonttype": "none",
    "svg.hashsalt": "fleetlife",
}


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Draw in the report's style, leaving the caller's own settings as they are."""

    @wraps(draw)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with matplotlib.rc_context(_STYLE):
            return draw(*args, **kwargs)

    return wrapper


class _Figure(Figure):
    def _repr_svg_(self) -> str:
        return svg(self)


def new_figure(
    x: str = "", y: str = "", *, height: float = 3.1, polar: bool = False
) -> tuple[Figure, Any]:
    """A figure narrow enough to read on a phone, and its axes."""
    figure = _Figure((4.5, height), layout="constrained")
    axes = figure.add_subplot(polar=polar)
    axes.set(xlabel=x, ylabel=y)
    return figure, axes


def label(name: object) -> str:
    """A user's name as plain text of modest length: matplotlib takes $ for mathematics."""
    text = "".join(c if c.isprintable() else "?" for c in str(name))
    return (text if len(text) <= 22 else text[:21] + "…").replace("$", r"\$")


def svg(figure: Figure) -> str:
    """An svg element that scales with the page. Its text is escaped."""
    buffer = io.StringIO()
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser's fonts draw it.
        figure.savefig(
            buffer, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    text = buffer.getvalue()
    return re.sub(r' id="[a-z\d.]+_\d+"', "", text[text.index("<svg") :])


def write_counts(axes: Any, counts: Any, light: Any, offset: float, empty: str) -> None:
    """A count on each cell of a grid, in black where the cell is `light` and else in white."""
    place = {"size": 6, "ha": "center", "va": "center_baseline", "in_layout": False}
    for (row, column), count in np.ndenumerate(np.asarray(counts, int)):
        if text := empty if not count else str(count) if count < 1000 else f"{count / 1000:.0f}k":
            ink = "black" if light[row, column] else "white"
            axes.text(column + offset, row + offset, text, color=ink, **place)
