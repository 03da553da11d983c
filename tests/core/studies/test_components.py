"""Which component governs, and what economics makes of it."""

import numpy as np
import pandas as pd
import pytest

from fleetlife.findings import finding
from fleetlife.settings.instruments import Tower
from fleetlife.settings.life import Life
from fleetlife.settings.studies import SharedSettings, Studies
from fleetlife.studies import components
from fleetlife.studies.economics import assessment as economics
from fleetlife.tables import checked_table

LIFE = Life(commissioned="2000-01-01")
STUDIES = Studies(
    foundation={"design_spectrum": [{"range_mnm": 10, "cycles": 1e7}]},
    blade={"critical_damage": 0.5},
    crack={},
    economics={"threshold": 60, "rated_mw": 2, "gross_mwh_per_turbine": 6000},
)


def rows(turbines="A", **columns):
    return pd.DataFrame({"turbine": list(turbines), **columns})


def farm(towers=(40.0, 40.0), life=LIFE, long_term=0.01, findings=(), columns=None, **tables):
    """A leader A and a follower B, at the end of their 20 years."""
    years = {"remaining_years": towers, "remaining_years_p05": towers}
    dates = {"assessed": "2020-01-01", "design_end": "2020-01-01"}
    rates = {"annual_damage": 0.01, "annual_damage_p95": 0.01, "long_term_annual_damage": long_term}
    tables["life"] = rows(
        "AB", detail="door", signal="hot_spot", group="", **years, **dates, **rates
    )
    tables["turbines"] = tables["life"] = tables["life"].assign(**columns or {})
    tables["measured"] = rows(signal="fore_aft", windows=52_596, coverage=1, damage_continuous=0.01)
    tables["scada"] = rows("AB")
    table = checked_table("components", components.component_table(tables, life, STUDIES, findings))
    return tables | {"components": table}


def costed(tables, **changes):
    shared = SharedSettings("job", ".", {}, Tower(), {}, None, {}, LIFE, True, 0)
    draws = {row.turbine: np.array([row.remaining_years]) for row in tables["life"].itertuples()}
    settings = type(STUDIES.economics)(
        **STUDIES.economics.model_dump(exclude_unset=True), **changes
    )
    found = economics.assess(shared, settings, tables, pd.Series(np.nan, ["A", "B"]), draws).tables
    return {name: checked_table(name, table) for name, table in found.items()}


def concrete(damage, level=0.6):
    return {"concrete": rows(bearing_deg=90, annual_damage=damage, highest_level=level)}


def crack(years, inspections):
    return {"crack": rows("AB", detail="door", years_to_fracture=years, inspections=inspections)}


def blade(basis):
    return {"blade": rows("AB", annual_damage=0.5 / 26.5, basis=basis)}


BARS = {
    "foundation": rows("AB", annual_design_share=0.01, bar="ring", bar_annual_damage=1 / 23.5),
    "foundation_bars": rows(),
}
ALARM = "resolve the alarm"


@pytest.mark.parametrize(
    ("tables", "governs", "years", "decisions", "extensions"),
    [
        ({}, "tower", 40, ["extend"] * 2, [15, 15]),
        (concrete(0.0), "tower", 40, ["extend"] * 2, [15, 15]),
        (concrete(1 / 27.5), "concrete", 7.5, ["extend"] * 2, [7, 7]),
        (concrete(0.1), "concrete", -10, ["retire"] * 2, [0, 0]),
        (concrete(0.0, level=1.1), "concrete strength", np.nan, [ALARM] * 2, [0, 0]),
        (crack(0.7, 1), "tower", 40, ["extend"] * 2, [15, 15]),
        (crack(0.3, 0), "crack", 0.3, [ALARM] * 2, [0, 0]),
        (blade("relative"), "tower", 40, ["extend"] * 2, [15, 15]),
        (blade("calibrated"), "blade", 6.5, ["extend"] * 2, [6, 6]),
        (BARS, "foundation bars", 3.5, ["extend"] * 2, [3, 3]),
        (
            {"foundation": rows("AB", annual_design_share=[0.08, 0.01])},
            "foundation moment",
            -7.5,
            ["retire", "extend"],
            [0, 15],
        ),
        (
            {"foundation": rows(alarm=True)},
            "foundation stiffness",
            np.nan,
            [ALARM, "extend"],
            [0, 15],
        ),
        ({"frequency": rows(alarm=True)}, "tower frequency", np.nan, [ALARM, "extend"], [0, 15]),
        ({"extremes": rows(yield_share=1.2)}, "tower strength", np.nan, [ALARM] * 2, [0, 0]),
    ],
)
def test_the_least_life_governs_the_extension(tables, governs, years, decisions, extensions):
    tables = farm(**tables)
    (row,) = tables["components"].query("governs and turbine == 'A'").itertuples()
    assert (row.component, row.remaining_years) == (governs, pytest.approx(years, nan_ok=True))
    advice = costed(tables)["economics_turbines"]
    assert advice["governing_component"][0] == governs
    assert (list(advice["decision"]), list(advice["extension_years"])) == (decisions, extensions)


def test_a_spent_component_is_an_alarm_and_its_follower_is_said_to_be_unassessed():
    """With a design fatigue factor of 2, 0.03 a year ends the life after 16.7 of the 20 years."""
    tables = farm(life=Life(commissioned="2000-01-01", design_fatigue_factor=2), **concrete(0.03))
    found = components.assess(tables["components"], tables["life"]).findings
    assert [(f.code, f.severity, f.turbines) for f in found] == [
        ("component-spent", "alarm", ("A",)),
        ("component-unassessed", "warning", ("B",)),
    ]


def test_a_repair_of_the_tower_does_not_renew_the_concrete():
    repair = {"cost": 1000, "adds_years": 20}
    advice = costed(farm((0.5, 0.5), **concrete(1 / 24.5)), tower_repair=repair)
    assert list(advice["economics_turbines"]["extension_years"]) == [4, 4]


@pytest.mark.parametrize("tables", [farm((-3.0, -1.0)), farm(**concrete(0.1))])
def test_a_spent_farm_makes_no_profit(tables):
    found = costed(tables)
    assert (found["economics_risk"]["profit_probability"] == 0).all()
    assert (found["economics"]["npv"] < 0).all()
    assert found["economics"]["lcoe2"].isna().all()


def test_the_farm_earns_only_from_the_turbines_that_last():
    whole, half, none = (
        costed(farm(towers))["economics"] for towers in ((40.0, 40.0), (40.0, -1.0), (-1.0, -1.0))
    )
    assert (half["running_share"] == 0.5).all()
    assert half["npv"].values == pytest.approx((whole["npv"] + none["npv"]).values / 2)


def test_a_route_that_gives_less_than_miners_sum_caps_the_tower():
    years = dict.fromkeys(["governing_years", "years_to_target_index"], (6.5, 40))
    tables = farm(columns=years | {"governing_route": "reliability"})
    assert list(tables["components"]["remaining_years"]) == [6.5, 40]
    assert list(costed(tables)["economics_turbines"]["extension_years"]) == [6, 15]


def test_the_design_routes_low_end_is_the_towers_and_caps_the_extension():
    years = {"governing_years": 20, "design_relative_years_p05": 4.5}
    tables = farm(columns=years | {"governing_route": "design_relative"})
    assert list(tables["components"]["remaining_years_p05"]) == [4.5, 4.5]
    assert list(costed(tables)["economics_turbines"]["extension_years"]) == [4, 4]


@pytest.mark.parametrize("tables", [concrete(1 / 26.5), blade("calibrated")])
@pytest.mark.parametrize(("long_term", "years"), [(0.02, 26.5 / 2 - 20), (0.005, 6.5)])
def test_a_calm_or_curtailed_record_is_not_written_over_a_components_life(tables, long_term, years):
    table = farm(long_term=long_term, **tables)["components"]
    assert table["remaining_years"][0] == pytest.approx(years)


def test_a_components_low_end_has_the_doubt_about_the_wind():
    """The tower's whole life is 60 years, and 45 at its low end."""
    table = farm(columns={"remaining_years_p05": 25.0}, **concrete(1 / 40))["components"]
    assert table["remaining_years_p05"][0] == pytest.approx(40 * 45 / 60 - 20)


@pytest.mark.parametrize("code", ["wrong-unit", "gain-step-large", "slow-sample-rate"])
def test_no_extension_rests_on_strain_that_must_not_be_used(code):
    tables = farm(findings=[finding(code, "Do not use the result.", "A")])
    assert list(tables["components"].query("governs")["component"]) == ["strain record"] * 2
    found = costed(tables)
    assert list(found["economics_turbines"]["decision"]) == [ALARM] * 2
    assert (found["economics_risk"]["profit_probability"] == 0).all()


def test_the_tower_s_place_is_that_of_the_governing_route():
    routes = rows("AB", detail="flange", signal="fore_aft", governs=True)
    columns = {"governing_years": [5.0, 40.0], "governing_route": ["design_relative", "miner"]}
    towers = farm(columns=columns, routes=routes)["components"].query("component == 'tower'")
    assert towers["place"].tolist() == ["flange, fore_aft", "door, hot_spot"]
