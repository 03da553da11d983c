"""The description of a chart: its axes, and the marks on them in the axes' own units."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

import numpy as np

from fleetlife.arrays import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
COLOURS = (BLUE, ORANGE, GREEN, RED, "#56B4E9", "#CC79A7")
INK, GREY, PALE = "#1d2733", "#5b6672", "#c9d1d9"
# Each darkens at every step, so it reads in grey too.
WARM = ("#fdf0d5", "#f9cf8b", "#f0a050", "#d9692f", "#a83a26", "#641a22")
COOL = ("#eef4fa", "#c6dbef", "#8fbddc", "#4f97c6", "#1f68a8", "#0b3a6b")

Shape = Literal["circle", "square", "triangle", "diamond", "cross", "arrow"]
Dash = Literal["solid", "dashed", "dashdot", "dotted"]
SHAPES: tuple[Shape, ...] = ("circle", "square", "triangle", "diamond", "cross")
DASHES: tuple[Dash, ...] = ("solid", "dashed", "dashdot", "dotted")


@dataclass(frozen=True)
class Axis:
    """It spans the marks and `include`, unless `low` or `high` ends it.

    `names` are categories at 0, 1, 2 and so on, from the left or the top; a `Cell` among them keeps
    its link. `ticks` takes the place of the usual ones. Dates are `days`, and shares show as %.
    """

    title: str = ""
    kind: Literal["linear", "log", "date", "share"] = "linear"
    _: KW_ONLY
    low: float | None = None
    high: float | None = None
    include: Sequence[float] = ()
    names: Sequence[str] = ()
    ticks: Mapping[float, str] | None = None
    whole: bool = False  # Ticks at whole numbers only, as for years.


@dataclass(frozen=True)
class Mark:
    """`label` puts it in the legend. `tips` has the text that each item shows on hover.

    Coordinates are arrays or single numbers. Without `tips`, those of lines and points are made
    from the axes.
    """

    x: Any
    y: Any
    _: KW_ONLY
    label: str = ""
    colour: str = BLUE
    tips: Sequence[str] | None = None


@dataclass(frozen=True, kw_only=True)
class Line(Mark):
    dash: Dash = "solid"
    shape: Shape | None = None


@dataclass(frozen=True, kw_only=True)
class Points(Mark):
    """`values` colour them by the chart's scale. `texts` go in them, and `names` above them."""

    shape: Shape = "circle"
    radius: float = 4
    hollow: bool = False
    values: Any = None
    texts: Sequence[str] = ()
    names: Sequence[str] = ()
    links: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Boxes(Mark):
    """Bars or cells, from (x, y) to (x_to, y_to). `values` colour them by the chart's scale."""

    x_to: Any
    y_to: Any
    hollow: bool = False
    values: Any = None
    texts: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Segments(Mark):
    """Straight lines from (x, y) to (x_to, y_to), as for intervals."""

    x_to: Any
    y_to: Any


@dataclass(frozen=True, kw_only=True)
class Area(Mark):
    """A polygon that what lies beneath shows through. It has one tip at most."""

    opacity: float = 0.2


@dataclass(frozen=True, kw_only=True)
class Rule(Mark):
    """A line across the chart at `x` or at `y`; the other is None."""

    dash: Dash = "solid"


@dataclass(frozen=True)
class ColourScale:
    """A colour for each class between `edges`, which `labels` name. The outer classes are open."""

    title: str
    edges: Sequence[float]
    labels: Sequence[str]
    colours: Sequence[str]

    def of(self, values: Any) -> list[str]:
        """White stands for no value."""
        numbers = np.asarray(values, float)
        classes = np.searchsorted(self.edges[1:-1], numbers, "right")
        return [
            "#ffffff" if blank else self.colours[k]
            for k, blank in zip(classes, np.isnan(numbers), strict=True)
        ]


@dataclass(frozen=True)
class Chart:
    """`height` is in pixels, for a width of 420.

    A `map` has one scale on both axes. In a `rose`, x is the bearing in degrees and y the radius.
    """

    title: str
    x: Axis
    y: Axis
    marks: Sequence[Mark]
    caption: str = ""
    _: KW_ONLY
    height: int = 250
    kind: Literal["plain", "map", "rose"] = "plain"
    scale: ColourScale | None = None


def days(dates: Any) -> Floats:
    """Dates as a date axis takes them: days since 1970."""
    since = np.asarray(dates, "datetime64[s]") - np.datetime64(0, "s")
    return np.asarray(since / np.timedelta64(1, "D"))


def band(x: Any, low: Any, high: Any, label: str = "", colour: str = BLUE) -> Area:
    """The area between two lines."""
    x, low, high = (np.asarray(own, float) for own in (x, low, high))
    return Area(np.r_[x, x[::-1]], np.r_[low, high[::-1]], label=label, colour=colour)


def nth_line(n: int, x: Any, y: Any, label: str, *, points: bool = False) -> Line:
    """One of several lines, which differ by more than their colour."""
    shape = SHAPES[n % len(SHAPES)] if points else None
    colour, dash = COLOURS[n % len(COLOURS)], DASHES[n % len(DASHES)]
    return Line(x, y, label=label, colour=colour, dash=dash, shape=shape)


def coordinates(mark: Mark) -> list[Floats]:
    """x and y, and then x_to and y_to if it has them, as arrays of one length."""
    ends = (mark.x_to, mark.y_to) if isinstance(mark, Boxes | Segments) else ()
    given = (np.atleast_1d(np.asarray(own, float)) for own in (mark.x, mark.y, *ends))
    return list(np.broadcast_arrays(*given))


def ink_on(colour: str) -> str:
    """The colour of text that reads on this one."""
    red, green, blue = bytes.fromhex(colour[1:])
    return INK if 0.3 * red + 0.59 * green + 0.11 * blue > 132 else "#ffffff"


def short(name: object, most: int = 22) -> str:
    """A user's name as printable text of modest length."""
    text = "".join(c if c.isprintable() else "?" for c in str(name))
    return text if len(text) <= most else text[: most - 1] + "…"
