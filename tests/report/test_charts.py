"""A chart's SVG puts each value where its axes say, whatever the values and texts."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from fleetlife.report.charts.axes import round_scale, ticks
from fleetlife.report.charts.marks import WARM, Axis, Boxes, Chart, Line, Points, days
from fleetlife.report.charts.svg import figure_html
from fleetlife.report.study_sections import study_section
from fleetlife.report.summary import turbine_anchor, years
from fleetlife.studies.results import Plot, Series, StudyResult


def drawn(chart):
    return ElementTree.fromstring(figure_html(chart))


def circles(figure):
    found = figure.find("svg").iter("circle")
    return np.array([(own.get("cx"), own.get("cy")) for own in found if len(own)], float)


def test_points_lie_at_the_ticks_of_their_values():
    figure = drawn(Chart("", Axis(kind="log"), Axis(), [Points([1, 10, 1000], [40, 20, 60])]))
    texts = {own.text: (float(own.get("x")), float(own.get("y"))) for own in figure.iter("text")}
    x, y = circles(figure).T
    assert x == pytest.approx([texts[own][0] for own in ("1", "10", "1,000")], abs=1)
    assert y == pytest.approx([texts[own][1] - 4 for own in ("40", "20", "60")], abs=1)
    assert x[2] - x[1] == pytest.approx(2 * (x[1] - x[0]), abs=0.3)


def test_north_is_up_and_bearings_run_clockwise():
    on_map = Chart("", Axis(), Axis(), [Points([0, 0, 900], [0, 300, 0])], kind="map")
    origin, north, east = circles(drawn(on_map))
    assert 3 * (north - origin) == pytest.approx([0, origin[0] - east[0]], abs=0.5)
    rose = Chart("", Axis(), Axis(low=0, high=1), [Points([0, 0, 90], [0, 1, 1])], kind="rose")
    middle, north, east = circles(drawn(rose))
    assert (north[1] < middle[1], east[0] > middle[0], east[1] == middle[1]) == (True,) * 3


@pytest.mark.parametrize("kind", ["linear", "log", "date", "share"])
@pytest.mark.parametrize(
    "values", [[], [0], [5, 5], [np.nan], [np.inf, 1], [-3, 1e-30], [1e-300, 1e30], [1, 1 + 1e-15]]
)
def test_odd_values_give_a_sound_chart(kind, values):
    marks = [Line(values, values), Points(values, values), Boxes(0, 0, x_to=values, y_to=values)]
    html = figure_html(Chart("", Axis(kind=kind), Axis(kind=kind), marks))
    assert not re.search("nan|inf", html)


def test_every_text_stays_text():
    name = '"><b>&'
    look = {"label": name, "tips": [name], "names": [name], "texts": [name], "links": [name]}
    scale = round_scale(name, np.ones(1), WARM)
    axes = Axis(name), Axis(names=[name])
    figure = drawn(Chart(name, *axes, [Points(1, 0, values=[1], **look)], name, scale=scale))
    assert not list(figure.iter("b"))
    assert "".join(figure.itertext()).count(name) == 9


def test_ticks_are_round():
    assert list(ticks(Axis(kind="share"), (-0.12, 0.21), 4).values()) == [
        *("−10 %", "0 %", "10 %", "20 %")
    ]
    span = tuple(days(["2009-06-01", "2031-01-01"]))
    assert ticks(Axis(kind="date"), span, 6)[days("2015-01-01").item()] == "2015"


def test_thinning_a_cloud_keeps_its_outlier():
    x, y = np.random.default_rng(0).random((2, 50_001))
    y[777] = 9
    plot = Plot("x", "y", "", [Series("Peaks", x, y, "points")])
    (mark,) = study_section(StudyResult("", "", {}, {}, [plot])).figures[0].marks
    assert (mark.y.max(), len(mark.y) < 2000) == (9, True)


def test_no_life_reads_longer_than_it_is():
    lives = [9.99, 13.55, 0.04, -0.01, 149.9, 2.3, np.inf]
    assert list(map(years, lives)) == ["9.9", "13.5", "0.0", "-0.1", "149", "2.3", "over 200"]


def test_each_name_has_an_anchor_of_its_own():
    names = ["T 1", "T_1", "T_20_1", "t 1", "T%201", "É", "", "#", "\u202e"]
    anchors = set(map(turbine_anchor, names))
    assert len(anchors) == len(names)
    assert all(re.fullmatch(r"[\w-]+", own, re.ASCII) for own in anchors)
