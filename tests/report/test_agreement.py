"""The headline claims no more than the tables hold."""

import re
from dataclasses import replace

import pandas as pd
import pytest

from fleetlife.findings import finding_codes
from fleetlife.report import decision
from fleetlife.report.causes import comparisons
from fleetlife.report.finding_groups import finding_groups
from fleetlife.report.governing import governing_lives
from fleetlife.report.next_steps import next_steps
from fleetlife.report.verdict import verdict
from tests.core.life.farms import assess, codes, site, yearly
from tests.farms import CURVE

SCADA = site(days=40)
DAMAGE = yearly(SCADA["wind_speed_std"] ** 4, 0.04)


def assessed(life, **sections):
    return assess(SCADA, DAMAGE, life=life, extrapolation={"draws": 400}, **sections)


def test_the_headline_does_not_reassure_where_another_routes_low_end_falls_short():
    results = assessed({"design_years": 15, "design": {"iec_class": "IA"}})
    routes = results.tables["routes"].assign(
        remaining_years=[30, 20], remaining_years_p05=[2, 15], governs=[False, True]
    )
    _, support = verdict(results.tables | {"routes": routes}, results.run["job"])
    assert "At the low end of their intervals, these fall short of it: T01." in support


def test_a_factor_that_frames_cannot_apply_is_named():
    assert "factors-not-applied" in codes(
        assessed({}, fatigue={"curve": CURVE, "safety_factor": 2})
    )


def test_the_headline_counts_the_places_that_each_turbine_has():
    results = assessed({})
    details = pd.DataFrame({"turbine": list("AAB"), "detail": ["gauges", "door", "gauges"]})
    headline, _ = verdict(results.tables | {"details": details}, results.run["job"])
    assert "at the worst of 1 to 2 places" in headline


def with_findings(results, *rows):
    """Each row is a code, a turbine, and the reason that acknowledges it."""
    rows = [(code, finding_codes()[code].severity, name, code, why) for code, name, why in rows]
    table = pd.DataFrame(rows, columns=results.findings.columns)
    return replace(results, tables=results.tables | {"findings": table})


def test_the_first_screen_gives_the_least_life_and_the_least_low_end():
    results = assessed({"commissioned": "2022-01-01"}, names=("T01", "T02"))
    parts = pd.DataFrame(
        [
            ("T02", "blade", "root", "assessed", 3.0, 2.5),
            ("T01", "concrete", "", "assessed", 9.0, 1.29),
            ("T01", "tower frequency", "", "alarm", None, None),
        ],
        columns=results.tables["components"].columns[:6],
    )
    results = replace(results, tables=results.tables | {"components": parts})
    lives = governing_lives(results.tables)
    facts = decision.farm_facts(results, lives)
    assert decision.headline(next(lives.itertuples())).startswith("T02 governs, with 3.0 years")
    assert facts["Component"] == "Blade, root"
    assert re.fullmatch("From 2.5 years.* T01 starts at 1.2", facts["90 % interval"])
    assert decision.caution(lives).startswith("Count on no years for T01 ")


def test_next_steps_are_ranked_and_leave_out_what_is_acknowledged():
    results = with_findings(
        assessed({}, names=("T01", "T02")),
        ("life-spent", "T01", "Inspected in May"),
        ("life-spent", "T02", ""),
        ("wrong-unit", "T01", ""),
        ("reference-short", "", ""),
        ("gate-high", "", ""),
        ("no-details", "", ""),
        ("no-safety-factor", "", "It is in the curve"),
    )
    groups = finding_groups(results.findings.itertuples())
    steps = next_steps(groups, governing_lives(results.tables), results.tables)
    assert [(step.verb, *step.things) for step in steps if step.verb != "Instrument"] == [
        ("Correct the strain of", "T01"),
        ("Act on the alarm at", "T02"),
        ("Supply", "doors and flanges as details", "a reference wind"),
        ("Check 2 warnings:", "gate high", "reference short"),
    ]


def test_a_turbine_is_compared_with_its_own_group_by_what_its_data_shows():
    rows = [("A", "wind", 2), ("A", "wakes", 1), ("B", "wind", 1), ("B", "wakes", 0)]
    rows += [("C", "wind", 2), ("D", "wind", 90)]
    table = pd.DataFrame(rows, columns=["turbine", "cause", "annual_damage"])
    found = comparisons({"causes": table.assign(group=list("xxxxxy"))}, has_waves=False)
    assert found["A"].shares == pytest.approx({"Wind": 1 / 6, "Wakes": 1 / 3})
    assert found["A"].text.startswith("It takes 50 % more damage a year than the mean of its group")
    assert found["C"].shares == pytest.approx({"Wind and wakes": 0})
    assert "D" not in found
