"""The charts of one turbine's view. Each takes that turbine's rows of a table."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.report.charts.axes import exact
from fleetlife.report.charts.marks import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    PALE,
    RED,
    Area,
    Axis,
    Boxes,
    Chart,
    Line,
    Mark,
    Points,
    Rule,
    Segments,
    band,
    days,
)
from fleetlife.report.farm_charts import LONGEST_YEARS, interval_marks
from fleetlife.report.leader_charts import round_the_tower
from fleetlife.report.summary import turbine_link
from fleetlife.scada.wakes import REACH_DIAMETERS, half_width

_MOST_NEIGHBOURS = 8
_LEAST_APART_DEG = 24  # A neighbour that is nearly behind a nearer one is left out.
_USUAL_DIAMETER_M = 120
_BASES: dict[str, dict[str, Any]] = {
    "recorded": {"label": "Recorded", "colour": INK},
    "hindcast": {"label": "Hindcast", "colour": "#56B4E9"},
    "assumed": {"label": "At the long-term rate", "colour": PALE},
    "forecast": {"label": "Forecast", "colour": BLUE, "hollow": True},
}
_YEARS_AHEAD = 5


@dataclass(frozen=True)
class Neighbour:
    """`diameters` is its distance in its own rotor's, if that is known."""

    name: str
    bearing_deg: float
    distance_m: float
    diameters: float | None


def neighbours(
    layout: pd.DataFrame, diameters_m: Mapping[str, float | None]
) -> dict[str, list[Neighbour]]:
    """For each turbine, the nearest ones whose wakes reach it."""
    names = layout["turbine"].tolist()
    east, north = layout["east_m"].to_numpy(float), layout["north_m"].to_numpy(float)
    found: dict[str, list[Neighbour]] = {}
    for name, x, y in zip(names, east, north, strict=True):
        distances, bearings = (
            np.hypot(east - x, north - y),
            np.degrees(np.arctan2(east - x, north - y)),
        )
        own = found[name] = []
        for k in np.argsort(distances)[: 3 * _MOST_NEIGHBOURS].tolist():
            diameter, far = diameters_m.get(names[k]), float(distances[k])
            apart = (abs((bearings[k] - other.bearing_deg + 180) % 360 - 180) for other in own)
            if (
                0 < far < REACH_DIAMETERS * (diameter or _USUAL_DIAMETER_M)
                and len(own) < _MOST_NEIGHBOURS
                and min(apart, default=180) >= _LEAST_APART_DEG
            ):
                own.append(Neighbour(names[k], bearings[k] % 360, far, diameter and far / diameter))
    return found


def component_lives(lives: Mapping[str, Any], alarms: Sequence[str], design_left: float) -> Chart:
    """`lives` are rows of `all_lives` by their labels, the least first. `alarms` are components."""
    low, middle, high = np.array(
        [(r.remaining_years_p05, r.remaining_years, r.remaining_years_p95) for r in lives.values()]
    ).T
    tips = [f"{label}: {exact(r.remaining_years)} years" for label, r in lives.items()]
    at, place = middle.clip(-LONGEST_YEARS, LONGEST_YEARS), np.arange(len(lives))
    marks = [
        Rule(design_left, None, colour=RED, label="End of design life"),
        *interval_marks(np.fmin(low, middle), middle, high),
        Points(at[:1], 0, radius=5.5, shape="diamond", colour=INK, label="Least", tips=tips),
        Points(at[1:], place[1:], radius=4.5, tips=tips[1:]),
    ]
    if alarms:
        tips = [f"{label}: an alarm leaves no years to count on" for label in alarms]
        look: Any = {"shape": "triangle", "radius": 6, "colour": RED, "tips": tips}
        marks.append(Points(0, len(lives) + np.arange(len(alarms)), label="Alarm", **look))
    x, y = Axis("Years left", include=[0]), Axis(names=[*lives, *alarms])
    caption = "Lines are 90 % intervals."
    return Chart("Life by component and route", x, y, marks, caption, height=56 + 26 * len(y.names))


def damage_path(
    rows: Sequence[Any], life: Any, least_years: float, allowed: float, commissioned: str
) -> Chart:
    """`life` is the turbine's row of life.csv, whose interval takes in all its places.

    `least_years` are those of all its components and routes.
    """
    dates = [commissioned, *(row.until for row in rows)]
    time, today = days(dates), float(days(life.assessed))
    damage = np.array([0, *(row.consumed_damage for row in rows)])
    low, high = np.array([(r.consumed_damage_p05, r.consumed_damage_p95) for r in rows]).T
    tips = [f"{date}: {exact(done)}" for date, done in zip(dates, damage, strict=True)]
    now = max(int(np.searchsorted(time, today, "right")) - 1, 0)
    known = ~np.isnan(low)
    for k in np.flatnonzero(known):
        tips[k + 1] += f"\n{exact(low[k])} to {exact(high[k])}"
    ends = today + 365.25 * np.array([life.remaining_years_p05, life.remaining_years_p95])
    marks = [
        band(time[1:][known], low[known], high[known], "90 % interval"),
        Rule(None, allowed, colour=RED, label="Allowed", tips=[f"Allowed: {exact(allowed)}"]),
        Rule(days(life.design_end), None, colour=GREY, dash="dotted", label="End of design life"),
        Line(time[: now + 1], damage[: now + 1], colour=INK, label="Past", tips=tips),
        Line(time[now:], damage[now:], dash="dashed", label="Forecast", tips=tips[now:]),
        Points(time[now], damage[now], colour=INK, tips=[f"Assessed {tips[now]}"]),
    ]
    if time[0] <= ends[0] <= time[-1]:
        end = min(ends[1], time[-1])
        marks.insert(2, Segments(ends[0], allowed, x_to=end, y_to=allowed, colour=RED))
    top = 1.25 * max(allowed, damage[now])
    caption = "By Miner's sum."
    if least_years < life.remaining_years:
        caption += " Another route or component ends the life sooner, at the diamond."
        end = float(np.clip(today + 365.25 * least_years, time[0], time[-1]))
        tip = [f"Least life: {exact(least_years)} years"]
        marks.append(
            Points(end, np.interp(end, time, damage), shape="diamond", colour=RED, tips=tip)
        )
    y = Axis("Damage consumed", low=0, high=top)
    return Chart("Damage through time", Axis(kind="date"), y, marks, caption, height=230)


def damage_by_year(rows: Sequence[Any], assessed: str) -> Chart:
    rows = [row for row in rows if row.year <= int(assessed[:4]) + _YEARS_AHEAD]
    years, place = np.unique([row.year for row in rows], return_inverse=True)
    marks, below = [], np.zeros(len(years))
    for basis, look in _BASES.items():
        damage = np.bincount(place, [getattr(row, basis) for row in rows])
        if (own := damage > 0).any():
            year, above = years[own], below + damage
            tips = [
                f"{when}, {look['label'].lower()}: {exact(done)}"
                for when, done in zip(year, damage[own], strict=True)
            ]
            sides = {"x_to": year + 0.38, "y_to": above[own]}
            marks.append(Boxes(year - 0.38, below[own], tips=tips, **sides, **look))
            below = above
    caption = "Recorded time has SCADA or strain."
    caption += " The hindcast is from the reference wind." * any(row.hindcast for row in rows)
    return Chart(
        "Damage in each year", Axis(whole=True), Axis("Damage"), marks, caption, height=230
    )


def rose_with_wakes(
    signals: Sequence[Any],
    directions: Sequence[Any],
    near: Sequence[Neighbour],
    views: Container[str],
    note: str,
) -> Chart | None:
    """`signals` are rows of turbines.csv, and `directions` of attribution.csv."""
    tower, top = round_the_tower(signals, "annual_damage", "Round the tower")
    marks: list[Mark] = [_wake(neighbour) for neighbour in near]
    marks += tower
    rims = [f"{top:.3g} a year round the tower"] * bool(tower)
    shares = np.array([row.damage_share for row in directions])
    if len(shares) and shares.max() > 0:
        bearings = np.array([float(row.sector) for row in directions])
        tips = [
            f"Wind from {row.sector}°: {100 * row.damage_share:.3g} % of the damage, "
            f"in {100 * row.time_share:.3g} % of the time"
            for row in directions
        ]
        closed = np.r_[bearings, bearings[0]], np.r_[shares, shares[0]] / shares.max()
        look: Any = {"colour": INK, "dash": "dashed", "shape": "circle", "tips": tips}
        marks.append(Line(*closed, label="By wind direction", **look))
        rims.append(f"{100 * shares.max():.0f} % of the damage from one direction")
    if not marks:
        return None
    names = [neighbour.name for neighbour in near]
    links = [turbine_link(name).link if name in views else "" for name in names]
    at = [neighbour.bearing_deg for neighbour in near]
    marks.append(Points(at, [1.3] * len(at), radius=0, names=names, links=links))
    caption = f"Seen from above. The rim is {', and '.join(rims)}. {note}" if rims else note
    title = "Damage rose and wakes" if near else "Damage rose"
    return Chart(title, Axis(), Axis(low=0, high=1), marks, caption, height=270, kind="rose")


def _wake(neighbour: Neighbour) -> Area:
    """The wind directions that bring its wake, darker the nearer it is."""
    diameters = neighbour.diameters or neighbour.distance_m / _USUAL_DIAMETER_M
    half = min(float(np.degrees(half_width(np.array(diameters)) / diameters)), 45)
    angles = neighbour.bearing_deg + half * np.array([0, -1, -0.5, 0, 0.5, 1])
    tip = f"Wake of {neighbour.name}, {neighbour.distance_m:,.0f} m away at {angles[0]:.0f}°"
    tip += f"\n{diameters:.1f} rotor diameters" if neighbour.diameters else ""
    look: Any = {"colour": ORANGE, "opacity": min(1.6 / diameters, 0.5), "tips": [tip]}
    return Area(angles, [0, *[1.15] * 5], label="Neighbours' wakes", **look)


def against_farm(shares: Mapping[str, float], peers: str) -> Chart:
    """`shares` has each cause's difference from the mean turbine, over that turbine's damage."""
    names, values = [*shares, "In all"], np.array([*shares.values(), sum(shares.values())])
    place = np.arange(len(names))
    marks: list[Mark] = []
    for own, colour in ((values >= 0, RED), (values < 0, BLUE)):
        tips = [f"{names[k]}: {100 * values[k]:+.2f} %" for k in place[own]]
        sides: Any = {"x_to": values[own], "y_to": place[own] + 0.32}
        marks.append(Boxes(0, place[own] - 0.32, colour=colour, tips=tips, **sides))
    marks += [Rule(0, None, colour=INK), Rule(None, len(shares) - 0.5, colour=GREY, dash="dotted")]
    reach = max(np.abs(values).max(), 0.05)
    x = Axis("← less damage | more damage →", "share", include=[-reach, reach])
    caption = (
        "From the damage model, with each cause taken away in turn. What is left is the wind's."
    )
    title = f"Against the mean of {peers}"
    return Chart(title, x, Axis(names=names), marks, caption, height=56 + 27 * len(names))
