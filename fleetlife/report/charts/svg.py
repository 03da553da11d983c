"""A chart as an HTML figure with inline SVG. All its text is escaped.

Each item with a tip has a `<title>`, which a browser shows on hover without any script.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np
from markupsafe import Markup

from fleetlife.arrays import Floats
from fleetlife.report.charts.axes import Limits, limits, reading, round_step, ticks
from fleetlife.report.charts.marks import (
    Area,
    Axis,
    Boxes,
    Chart,
    ColourScale,
    Line,
    Mark,
    Points,
    Rule,
    Segments,
    Shape,
    coordinates,
    ink_on,
    short,
)

WIDTH = 420
_LETTER = 7.0  # The width of a digit in the widest of the usual fonts.
_MOST_TIPS = 48  # On one line.
_DASHES = {"solid": "", "dashed": "6 4", "dashdot": "8 3 2 3", "dotted": "2 3"}
_UNSEEN = ' class="unseen"'
_MAP_MARGIN = 32
_MOST_IN_LEGEND = 10


@dataclass(frozen=True)
class _Frame:
    """The plotting area in pixels, and the values at its edges."""

    chart: Chart
    x: Limits
    y: Limits
    left: float
    top: float
    width: float
    height: float

    def place(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Pixels from the top left; NaN for a value that has no place."""
        up = _share(self.chart.y, self.y, y)
        if self.chart.kind == "rose":
            angle, radius = np.radians(x), up * self.height / 2
            middle = self.top + self.height / 2
            return WIDTH / 2 + radius * np.sin(angle), middle - radius * np.cos(angle)
        along = _share(self.chart.x, self.x, x)
        return self.left + along * self.width, self.top + (1 - up) * self.height

    def holds(self, x: float, y: float) -> bool:
        inside = -1 <= x - self.left <= self.width + 1 and -1 <= y - self.top <= self.height + 1
        return inside or (self.chart.kind == "rose" and math.isfinite(x + y))


def _share(axis: Axis, ends: Limits, values: Floats) -> Floats:
    low, high = ends
    if axis.kind == "log":
        values = np.log(np.where(values > 0, values, np.nan))
        low, high = math.log(low), math.log(high)
    return np.where(np.isfinite(values), (values - low) / (high - low), np.nan).clip(-50, 50)


def figure_html(chart: Chart) -> Markup:
    lay_out = {"plain": _plain_axes, "map": _map_axes, "rose": _rose_axes}[chart.kind]
    frame, axes = lay_out(chart, *limits(chart))
    drawn = []
    for mark in chart.marks:
        own = "".join(_mark(mark, frame))
        if isinstance(mark, Line | Area) and chart.kind == "plain":
            # An inner svg clips to the axes, and needs no id as a clip path would.
            box = frame.left - 4, frame.top - 4, frame.width + 8, frame.height + 8
            form = '<svg x="{0:.0f}" y="{1:.0f}" width="{2:.0f}" height="{3:.0f}" '
            form += 'viewBox="{0:.0f} {1:.0f} {2:.0f} {3:.0f}">'
            own = f"{form.format(*box)}{own}</svg>"
        drawn.append(own)
    caption = f"<p>{escape(chart.caption)}</p>" if chart.caption else ""
    return Markup(
        f"<figure><figcaption>{escape(chart.title)}</figcaption>{_legend(chart.marks)}"
        f'<svg viewBox="0 0 {WIDTH} {chart.height}" role="group" '
        f'aria-label="{escape(chart.title)}">{axes}{"".join(drawn)}</svg>'
        f"{_colour_key(chart.scale) if chart.scale else ''}{caption}</figure>"
    )


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}"{attributes}>{escape(text)}</text>'


def _linked(link: str, content: str, attributes: str = "") -> str:
    return f'<a href="{escape(link)}"{attributes}>{content}</a>' if link else content


def _plain_axes(chart: Chart, x: Limits, y: Limits) -> tuple[_Frame, str]:
    height = chart.height - 8 - (40 if chart.x.title else 24)
    ups = ticks(chart.y, y, max(height // 36, 3))
    left = 12 + _LETTER * max(map(len, ups.values()), default=0) + 18 * bool(chart.y.title)
    frame = _Frame(chart, x, y, left, 8, WIDTH - left - 14, height)
    alongs = ticks(chart.x, x, 6)
    xs = frame.place(np.array(list(alongs), float), np.array(y[:1]))[0].tolist()
    ys = frame.place(np.array(x[:1]), np.array(list(ups), float))[1].tolist()
    bottom = frame.top + height
    grid = [f"M{at:.0f} {frame.top}V{bottom}" for at in xs if chart.y.names]
    grid += [f"M{left:.0f} {at:.0f}h{frame.width:.0f}" for at in ys if not chart.y.names]
    marks = "".join(f"M{at:.0f} {bottom}v4" for at in xs)
    parts = [
        f'<path class="grid" d="{"".join(grid)}"/>',
        f'<path class="axis" d="M{left:.0f} {bottom}h{frame.width:.0f}{marks}"/><g class="ticks">',
    ]
    free = -math.inf
    for at, text in zip(xs, alongs.values(), strict=True):
        half = _LETTER * len(text) / 2
        if (middle := min(max(at, half), WIDTH - half)) - half >= free:  # Crowded labels give way.
            parts.append(_text(middle, bottom + 17, text))
            free = middle + half + 3
    parts.append(_text(left + frame.width / 2, bottom + 35, chart.x.title) * bool(chart.x.title))
    turned = ' transform="rotate(-90)"'
    parts.append(_text(-frame.top - height / 2, 12, chart.y.title, turned) * bool(chart.y.title))
    parts.append('</g><g class="ticks end">')
    for k, (at, text) in enumerate(zip(ys, ups.values(), strict=True)):
        link = getattr(chart.y.names[k], "link", "") if chart.y.names else ""
        parts.append(_linked(link, _text(left - 8, at + 4, text), ' tabindex="-1"'))
    return frame, "".join(parts) + "</g>"


def map_pixels_per_m(east_m: Floats, north_m: Floats, height: int) -> float:
    """The scale at which a map of that height draws these places."""
    spans = (max(float(np.ptp(own)), 1e-9) for own in (east_m, north_m))
    room = WIDTH - 2 * _MAP_MARGIN, height - 2 * _MAP_MARGIN - 10
    return min(1.0, *(pixels / span for pixels, span in zip(room, spans, strict=True)))


def _map_axes(chart: Chart, x: Limits, y: Limits) -> tuple[_Frame, str]:
    """A scale bar and a north arrow stand for the axes, which are in metres."""
    east, north = np.hstack([coordinates(mark) for mark in chart.marks])
    scale, height = map_pixels_per_m(east, north, chart.height), chart.height - 10
    x, y = (
        ((own.min() + own.max() - pixels / scale) / 2, (own.min() + own.max() + pixels / scale) / 2)
        for own, pixels in ((east, WIDTH), (north, height))
    )
    metres = round_step(WIDTH / scale, 8)
    bar, base = metres * scale, chart.height - 6
    return _Frame(chart, x, y, 0, 0, WIDTH, height), (
        f'<rect class="ground" width="{WIDTH}" height="{chart.height}" rx="4"/>'
        f'<path class="axis" d="M8 {base - 4}v4h{bar:.0f}v-4M{WIDTH - 8} {base}v-12m-3 4l3-4l3 4"/>'
        f'<g class="ticks start">{_text(bar + 14, base, f"{metres:,.0f} m")}'
        f"{_text(WIDTH - 24, base, 'N')}</g>"
    )


def _rose_axes(chart: Chart, x: Limits, y: Limits) -> tuple[_Frame, str]:
    """Beyond the rim lies room for a quarter more of the radius."""
    radius, middle = (chart.height / 2 - 18) / 1.25, chart.height / 2
    frame = _Frame(chart, x, y, WIDTH / 2 - radius, middle - radius, 2 * radius, 2 * radius)
    rings = "".join(
        f'<circle cx="{WIDTH // 2}" cy="{middle:.0f}" r="{radius * share:.0f}"/>'
        for share in (0.5, 1)
    )
    cross = f"M{frame.left:.0f} {middle:.0f}h{2 * radius:.0f}"
    cross += f"M{WIDTH // 2} {frame.top:.0f}v{2 * radius:.0f}"
    far = radius - 9
    compass = "".join(
        _text(WIDTH / 2 + far * east, middle + 4 - far * north, name)
        for name, east, north in (("N", 0, 1), ("E", 1, 0), ("S", 0, -1), ("W", -1, 0))
    )
    return frame, f'<g class="grid">{rings}<path d="{cross}"/></g><g class="ticks">{compass}</g>'


def _stroke(mark: Line | Rule | Segments) -> str:
    dash = "" if isinstance(mark, Segments) else _DASHES[mark.dash]
    width = 1.3 if isinstance(mark, Rule) else 2
    return f'fill="none" stroke="{mark.colour}" stroke-width="{width}"' + (
        f' stroke-dasharray="{dash}"' if dash else ""
    )


def _paint(mark: Points | Boxes) -> str:
    if mark.hollow:
        return f'fill="#fff" stroke="{mark.colour}" stroke-width="1.5"'
    if mark.values is not None:
        return f'fill="#fff" stroke="{mark.colour if isinstance(mark, Points) else "none"}"'
    return f'fill="{mark.colour}"'


def _outline(shape: Shape, x: float, y: float, r: float) -> str:
    """An element's name and the attributes that give it this shape."""
    if shape == "circle":
        return f'circle cx="{x:.1f}" cy="{y:.1f}" r="{r:.3g}"'
    k, t = r * 0.9, r * 0.25
    corners = {
        "square": [(-k, -k), (k, -k), (k, k), (-k, k)],
        "triangle": [(0, -1.2 * r), (1.15 * r, k), (-1.15 * r, k)],
        "diamond": [(0, -1.25 * r), (1.25 * r, 0), (0, 1.25 * r), (-1.25 * r, 0)],
        "arrow": [(-r, -r), (r, 0), (-r, r)],
        "cross": [
            *((0, -2 * t), (r - t, -r - t), (r + t, t - r), (2 * t, 0), (r + t, r - t)),
            *((r - t, r + t), (0, 2 * t), (t - r, r + t), (-r - t, r - t), (-2 * t, 0)),
            *((-r - t, t - r), (t - r, -r - t)),
        ],
    }[shape]
    return f'path d="M{" ".join(f"{x + a:.1f} {y + b:.1f}" for a, b in corners)}Z"'


def _element(start: str, tip: str = "") -> str:
    if not tip:
        return f"<{start}/>"
    return f"<{start}><title>{escape(tip, quote=False)}</title></{start.partition(' ')[0]}>"


def _path(xs: list[float], ys: list[float]) -> str:
    """It breaks at a gap, and leaves out steps that would not show."""
    steps, last = [], (math.nan, math.nan)
    for k, (x, y) in enumerate(zip(xs, ys, strict=True)):
        if not abs(x - last[0]) + abs(y - last[1]) < 1 or k == len(xs) - 1:
            if not math.isnan(x + y):
                steps.append(f"{'M' if math.isnan(sum(last)) else 'L'}{x:.1f} {y:.1f}")
            last = x, y
    return "".join(steps)


def _at(texts: Sequence[str] | None, k: int) -> str:
    return texts[k] if texts is not None and k < len(texts) else ""


def _mark(mark: Mark, frame: _Frame) -> Iterator[str]:
    values = coordinates(mark)
    xs, ys = (own.tolist() for own in frame.place(*values[:2]))

    def tip(k: int) -> str:
        if mark.tips is not None:
            return _at(mark.tips, k)
        readings = reading(frame.chart.x, values[0][k]), reading(frame.chart.y, values[1][k])
        return "\n".join(filter(None, (mark.label, *readings)))

    if isinstance(mark, Rule):
        if frame.holds(frame.left if mark.x is None else xs[0], ys[0] if mark.x is None else 9):
            across = f"M{frame.left:.0f} {ys[0]:.1f}h{frame.width:.0f}"
            upright = f"M{xs[0]:.1f} {frame.top:.0f}v{frame.height:.0f}"
            start = f'path d="{across if mark.x is None else upright}" {_stroke(mark)}'
            yield _element(start, _at(mark.tips, 0))
    elif isinstance(mark, Area):
        paint = f'fill="{mark.colour}" fill-opacity="{mark.opacity:.2f}"'
        yield _element(f'path d="{_path(xs, ys)}" {paint}', _at(mark.tips, 0))
    elif isinstance(mark, Line):
        yield f'<path d="{_path(xs, ys)}" {_stroke(mark)}/>'
        shown = [k for k, place in enumerate(zip(xs, ys, strict=True)) if frame.holds(*place)]
        shape = mark.shape if len(shown) <= _MOST_TIPS else None
        shape = shape or ("circle" if len(shown) == 1 else None)
        yield f'<g fill="{mark.colour}"{"" if shape else _UNSEEN}>'
        for k in shown[:: -math.ceil(len(shown) / _MOST_TIPS) or -1][::-1]:
            if (text := tip(k)) or shape:
                yield _element(_outline(shape or "circle", xs[k], ys[k], 3 if shape else 5), text)
        yield "</g>"
    elif isinstance(mark, Points):
        shown = [k for k, place in enumerate(zip(xs, ys, strict=True)) if frame.holds(*place)]
        yield from _points(mark, frame, {k: (xs[k], ys[k], tip(k)) for k in shown})
    elif isinstance(mark, Boxes | Segments):
        ends = zip(xs, ys, *(own.tolist() for own in frame.place(*values[2:])), strict=True)
        known = {k: own for k, own in enumerate(ends) if not math.isnan(sum(own))}
        if isinstance(mark, Boxes):
            yield from _boxes(mark, frame, known)
        else:
            steps = "".join("M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*own) for own in known.values())
            yield f'<path d="{steps}" {_stroke(mark)}/>'


def _fills(mark: Points | Boxes, frame: _Frame) -> list[str]:
    scale = frame.chart.scale
    return scale.of(mark.values) if scale and mark.values is not None else []


def _points(
    mark: Points, frame: _Frame, places: dict[int, tuple[float, float, str]]
) -> Iterator[str]:
    fills, radius = _fills(mark, frame), mark.radius
    yield f"<g {_paint(mark)}>"
    for k, (x, y, tip) in places.items():
        fill = f' fill="{fills[k]}"' if fills else ""
        own = _element(_outline(mark.shape, x, y, radius) + fill, tip) if radius else ""
        if text := _at(mark.texts, k):
            size = (
                min(radius * (1.05 if len(text) < 3 else 0.8), 13)
                if mark.values is not None
                else 10
            )
            ink = ink_on(fills[k] if fills else mark.colour)
            own += _text(
                x, y + 0.36 * size, text, f' class="in" fill="{ink}" font-size="{size:.0f}"'
            )
        if name := short(_at(mark.names, k), 14):
            half = _LETTER * len(name) / 2
            middle = min(max(x, half), WIDTH - half)
            own += _text(middle, y - radius - 4 if radius else y + 4, name, ' class="name"')
        # The arrow keys reach these, and a hundred stops of the tab key would be a trap.
        yield _linked(_at(mark.links, k), own, ' tabindex="-1"' * (len(places) > 20 or not radius))
    yield "</g>"


def _boxes(mark: Boxes, frame: _Frame, places: dict[int, tuple[float, ...]]) -> Iterator[str]:
    fills = _fills(mark, frame)
    yield f"<g {_paint(mark)}>"
    for k, (x, y, x_to, y_to) in places.items():
        box = f'x="{min(x, x_to):.1f}" y="{min(y, y_to):.1f}" '
        box += f'width="{abs(x_to - x):.1f}" height="{abs(y_to - y):.1f}"'
        yield _element(f"rect {box}" + (f' fill="{fills[k]}"' if fills else ""), _at(mark.tips, k))
        if text := _at(mark.texts, k):
            ink = ink_on(fills[k] if fills else "#ffffff" if mark.hollow else mark.colour)
            style = f' class="in" fill="{ink}" font-size="9"'
            yield _text((x + x_to) / 2, (y + y_to) / 2 + 3, text, style)
    yield "</g>"


def _legend(marks: Sequence[Mark]) -> str:
    entries: dict[str, str] = {}
    for mark in marks:
        if isinstance(mark, Points):
            key = f"<{_outline(mark.shape, 11, 6, 4.5)} {_paint(mark)}/>"
        elif isinstance(mark, Line | Rule | Segments):
            upright = isinstance(mark, Rule) and mark.y is None
            key = f'<path d="{"M11 0v12" if upright else "M0 6h22"}" {_stroke(mark)}/>'
            if isinstance(mark, Line) and mark.shape:
                key += f'<{_outline(mark.shape, 11, 6, 3)} fill="{mark.colour}"/>'
        elif isinstance(mark, Boxes):
            key = f'<path d="M4 1h14v10H4Z" {_paint(mark)}/>'
        else:
            key = f'<path d="M4 1h14v10H4Z" fill="{mark.colour}" fill-opacity=".3"/>'
        if mark.label:
            entries.setdefault(mark.label, key)
    shown = "".join(
        f'<span><svg viewBox="0 0 22 12" aria-hidden="true">{key}</svg>'
        f"{escape(short(label, 40))}</span>"
        for label, key in entries.items()
    )
    return f'<div class="legend">{shown}</div>' if 0 < len(entries) <= _MOST_IN_LEGEND else ""


def _colour_key(scale: ColourScale) -> str:
    classes = "".join(
        f'<span style="border-color:{colour}"><i>{escape(label)}</i></span>'
        for colour, label in zip(scale.colours, scale.labels, strict=False)
    )
    last = f"<span><i>{escape(scale.labels[-1])}</i></span>"
    return f'<div class="key">{escape(scale.title)}<div>{classes}{last}</div></div>'
