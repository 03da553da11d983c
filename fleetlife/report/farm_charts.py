"""Charts of the whole farm's life."""

from typing import Any

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import InputError
from fleetlife.life.remaining import design_years_left
from fleetlife.report.charts.axes import exact, round_scale
from fleetlife.report.charts.marks import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    WARM,
    Axis,
    Boxes,
    Chart,
    Mark,
    Points,
    Rule,
    Segments,
    Shape,
    days,
    nth_line,
)
from fleetlife.report.charts.svg import map_pixels_per_m
from fleetlife.report.governing import governing_lives, route_name
from fleetlife.report.results import Results
from fleetlife.report.summary import turbine_link

LONGEST_YEARS = 100
_MOST_BARS = 15
_MOST_LINES = 4
_HIGHEST_INDEX = 6
_MAP_HEIGHT = 330
_ROLES: tuple[tuple[str, Shape, str], ...] = (
    ("leader", "square", ORANGE),
    ("follower", "circle", BLUE),
)


def life_tip(life: Any) -> str:
    """For a row of `governing_lives`."""
    if pd.notna(life.remaining_years):
        text = f"{exact(life.remaining_years)} years left, low end {exact(life.low_end)}\n"
        text += f"{life.component.capitalize()}, {route_name(life)}"
    else:
        known = pd.notna(life.annual_damage)
        text = f"Damage a year: {exact(life.annual_damage)}" if known else "No result"
    alarms = "".join(f"\nAlarm: {code.replace('-', ' ')}" for code in life.alarms.split())
    return f"{life.turbine}\n{text}{alarms}"


def interval_marks(low: Floats, middle: Floats, high: Floats) -> list[Mark]:
    """An interval for each row of a chart. An arrow shows one that runs beyond the axis."""
    place, high = np.arange(len(middle)), np.fmax(high, middle)
    low, end = (own.clip(-LONGEST_YEARS, LONGEST_YEARS) for own in (low, high))
    beyond = high > LONGEST_YEARS
    return [
        Segments(low, place, x_to=end, y_to=place, colour=GREY),
        Segments(low, place - 0.18, x_to=low, y_to=place + 0.18, colour=GREY),
        Points(1.04 * end[beyond], place[beyond], shape="arrow", colour=GREY, tips=()),
    ]


def life(results: Results, lives: pd.DataFrame | None = None) -> Chart:
    lives = governing_lives(results.tables) if lives is None else lives
    known = lives.dropna(subset="annual_damage")
    rows = known.head(_MOST_BARS)
    place = np.arange(len(rows))
    if has_life := rows["remaining_years"].notna().any():
        ends = rows[["low_end", "remaining_years", "remaining_years_p95"]]
    else:
        by_name = results.tables["life"].set_index("turbine").loc[rows["turbine"]]
        ends = by_name[["annual_damage_p05", "annual_damage", "annual_damage_p95"]]
    low, middle, high = ends.to_numpy(float).T
    marks = interval_marks(low, middle, high)
    tips = np.array([life_tip(row) for row in rows.itertuples()])
    for role, shape, colour in _ROLES:
        if (own := (rows["role"] == role).to_numpy()).any():
            at = middle[own].clip(-LONGEST_YEARS, LONGEST_YEARS), place[own]
            look: Any = {"shape": shape, "colour": colour, "radius": 5}
            marks.append(Points(*at, label=role.title(), tips=list(tips[own]), **look))
    if has_life:
        end, label = design_years_left(rows), "End of design life"
        marks.insert(
            0, Segments(end, place - 0.5, x_to=end, y_to=place + 0.5, colour=RED, label=label)
        )
    if (alarmed := (rows["alarm"] != "").to_numpy()).any():
        look = {"shape": "triangle", "colour": INK, "tips": list(tips[alarmed])}
        marks.append(Points(0, place[alarmed], label="Alarm", **look))
    worst = f" of the worst {len(rows)}" if len(rows) < len(known) else ""
    caption = "Lines are 90 % intervals, from the least low end of any route."
    caption = caption if has_life else "Lines are 90 % intervals."
    if np.isnan(high).any():
        caption += " Reliability, and parts other than the tower, have no high end."
    return Chart(
        f"Remaining life{worst}" if has_life else f"Damage{worst}",
        Axis("Years left" if has_life else "Damage a year", include=[0]),
        Axis(names=[turbine_link(name) for name in rows["turbine"]]),
        marks,
        caption,
        height=50 + (26 if len(rows) < 9 else 18) * len(rows),
    )


def farm_map(results: Results, lives: pd.DataFrame | None = None) -> Chart:
    lives = governing_lives(results.tables) if lives is None else lives
    layout = results.tables["layout"]
    rows = lives.merge(layout, on="turbine")
    others = layout[~layout["turbine"].isin(lives["turbine"])]
    if has_life := lives["remaining_years"].notna().any():
        values = rows["remaining_years"].clip(-LONGEST_YEARS, LONGEST_YEARS - 1e-6).to_numpy(float)
        # Where all are cut off, the classes would otherwise be a hair apart.
        shown = (
            np.append(values, LONGEST_YEARS / 2) if (values > LONGEST_YEARS - 1).all() else values
        )
        scale = round_scale("Years left", shown, WARM[::-1])
    else:
        values = rows["annual_damage"].to_numpy(float)
        scale = round_scale("Damage a year", values, WARM)
    gap = _usual_gap(layout["east_m"].to_numpy(float), layout["north_m"].to_numpy(float))
    radius = min(max(0.44 * gap, 2.5), 18)
    # Where names would crowd, the worst turbine keeps its own.
    named = np.arange(len(rows)) < (len(rows) if gap >= 50 else 1)
    numbered = has_life and radius >= 8
    numbers = [_whole_years(left) if numbered else "" for left in rows["remaining_years"]]
    texts = np.where(np.isnan(values), "?" * (radius >= 5), numbers)
    names = np.where(named, rows["turbine"], "")
    tips = np.array([life_tip(row) for row in rows.itertuples()])
    links = np.array([turbine_link(name).link for name in rows["turbine"]])
    east, north = rows["east_m"].to_numpy(float), rows["north_m"].to_numpy(float)
    marks: list[Mark] = []
    if len(others):
        absent = [f"{name}\nNot in this assessment" for name in others["turbine"]]
        at = others["east_m"], others["north_m"]
        marks.append(Points(*at, label="Not assessed", colour=GREY, radius=3, tips=absent))
    for role, shape, _ in _ROLES[::-1]:
        if (own := (rows["role"] == role).to_numpy()).any():
            items = {"texts": texts, "names": names, "tips": tips, "links": links}
            look: Any = {key: column[own].tolist() for key, column in items.items()}
            look |= {"shape": shape, "radius": radius, "colour": INK, "label": role.title()}
            marks.append(Points(east[own], north[own], values=values[own], **look))
    if (alarmed := (rows["alarms"] != "").to_numpy()).any():
        aside = 0.85 * radius / map_pixels_per_m(layout["east_m"], layout["north_m"], _MAP_HEIGHT)
        at = east[alarmed] + aside, north[alarmed] - aside
        look = {"shape": "triangle", "colour": INK, "radius": max(0.45 * radius, 1.8), "tips": ()}
        signs = ["!"] * alarmed.sum() * (radius > 13)
        marks.append(Points(*at, label="Alarm", texts=signs, **look))
    title = "Years left on each turbine" if has_life else "Damage on each turbine"
    axes = Axis("East (m)"), Axis("North (m)")
    return Chart(title, *axes, marks, height=_MAP_HEIGHT, kind="map", scale=scale)


def _whole_years(left: float) -> str:
    return "99+" if left >= LONGEST_YEARS else f"{np.floor(max(left, -99)):.0f}".replace("-", "−")


def _usual_gap(east: Floats, north: Floats) -> float:
    """The pixels between a turbine and its nearest neighbour, where they stand rather close."""
    gaps = np.hypot(east[:, None] - east, north[:, None] - north)
    nearest = np.where(gaps > 0, gaps, 1e9).min(axis=1)
    return float(np.quantile(nearest, 0.2)) * map_pixels_per_m(east, north, _MAP_HEIGHT)


def reliability(results: Results) -> Chart:
    if "reliability" not in results.tables:
        raise InputError("The results have no reliability index. Add life.reliability to the job.")
    table, life = results.tables["reliability"], results.tables["life"]
    marks: list[Mark] = []
    for n, turbine in enumerate(life.nsmallest(_MOST_LINES, "years_to_target_index")["turbine"]):
        rows = table[table["turbine"] == turbine]
        marks.append(nth_line(n, days(rows["date"]), rows["annual_index"], turbine))
    target = table["target_index"].max()
    marks += [
        Rule(None, target, colour=INK, label=f"Target, {target:g}"),
        Rule(days(life["assessed"].iloc[0]), None, colour=GREY, dash="dotted", label="Assessed"),
    ]
    lowest = min(table["annual_index"].min(), target, _HIGHEST_INDEX - 1)
    index = Axis("Annual index", low=max(lowest, -2) - 0.3, high=_HIGHEST_INDEX)
    caption = "The turbines that reach the target first."
    return Chart("Reliability by year", Axis(kind="date"), index, marks, caption)


def hindcast(results: Results, turbine: str) -> Chart:
    """Each past year's damage in the reference wind, against the long-term rate."""
    tables = results.tables["hindcast"], results.tables["turbines"]
    rows, signals = (own[own["turbine"] == turbine] for own in tables)
    rate = signals.set_index("signal")["long_term_annual_damage"][rows["signal"].iloc[0]]
    year, damage = rows["year"].to_numpy(), rows["annual_damage"].to_numpy()
    tips = [f"{when}: {exact(done)}" for when, done in zip(year, damage, strict=True)]
    marks = [
        Boxes(year - 0.4, 0, x_to=year + 0.4, y_to=damage, label="Hindcast", tips=tips),
        Rule(None, rate, colour=RED, label="Long term", tips=[f"Long term: {exact(rate)}"]),
    ]
    title = f"{turbine} in each past year's wind"
    return Chart(title, Axis(whole=True), Axis("Damage a year"), marks)
