from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy.special import gamma

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.demo.truth import CURVE
from fleetlife.demo.writing import write_demo
from fleetlife.leader.climates import LONG_TERM, WINDIER, climate_ratios, job_climates
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.history import Timeline
from fleetlife.life.remaining import outlook, signal_rows
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.life import Life, Weibull
from fleetlife.settings.scada import Scada
from tests.farms import warned

FIRST_DAY = int(np.datetime64("2015-01-01").astype(int))


def life_row(daily, growth=1.05**4, **life):
    """The row of a turbine with this damage on each day from 2015 on."""
    days, one = FIRST_DAY + np.arange(len(daily)), np.ones(1)
    annual = one * np.mean(daily) * 365.25
    timeline = Timeline(days, np.full((len(days), 1), 144.0), np.asarray(daily)[:, None])
    estimate = Estimate(
        "T",
        "leader",
        ("fore_aft",),
        annual,
        low_frequency=one,
        uncovered=0 * one,
        draws=np.tile(annual, (20_000, 1)),
        spreads={},
        filled=0 * one,
        timeline=timeline,
        long_term_uncovered=0 * one,
        climates={WINDIER: one * growth},
    )
    life = Life(**{"commissioned": "2015-01-01"} | life)
    ahead = outlook(estimate, life, life.commissioned, 144 * (days[-1] + 1), 0)
    return signal_rows(estimate, ahead).iloc[0]


@pytest.mark.parametrize(
    ("damage", "years"),
    [
        *[
            (0.0192, 86),
            (0.0182, 91),
            (0.0101, 165),
            (0.009079, 182),
            (0.0092, 179),
            (0.008252, 200),
        ],
        *[(0.0291, 57), (0.0277, 60), (0.0173, 96), (0.0158, 105), (0.0163, 101), (0.0148, 112)],
    ],
)
def test_lives_of_loraux_table_3_4(damage, years):
    row = life_row(np.full(604, damage / 604))
    assert row["remaining_years"] + 604 / 365.25 == pytest.approx(years, rel=0.01)


def test_a_second_winter_counts_for_the_past_but_not_twice_for_the_future():
    daily = np.r_[np.full(90, 4e-4), np.full(275, 1e-4), np.full(91, 4e-4)]
    row = life_row(daily, commissioned="2005-01-01", design_fatigue_factor=2)
    year = 90.25 * 4e-4 + 275 * 1e-4
    assert row["long_term_annual_damage"] == pytest.approx(year)
    assert row["consumed_damage"] == pytest.approx(daily.sum() + 10 * year, rel=1e-3)
    assert row["remaining_years"] == pytest.approx((0.5 - row["consumed_damage"]) / year)


def test_end_of_life_and_the_chance_of_a_target_year():
    daily = np.full(365, 0.05 / 365.25)
    certain = life_row(daily, annual_wind_scatter=0, target_year=2034)
    assert (certain["end_of_life"], certain["end_of_life_p05"], certain["target_probability"]) == (
        "2035-01-01",
    ) * 2 + (1,)
    # Damage goes as the fourth power of wind: 24 % for one year seen, 24 % / sqrt(19) to come.
    row = life_row(daily, target_year=2035)
    assert row["remaining_years_p05"] == pytest.approx(
        19 * np.exp(-1.645 * 0.24 * (1 + 1 / 19) ** 0.5), rel=0.01
    )
    assert row["target_probability"] == pytest.approx(0.5, abs=0.01)


def test_no_damage_is_no_end():
    row = life_row(np.zeros(30))
    assert (row["remaining_years_p05"], row["end_of_life"]) == (np.inf, "")


def test_a_weibull_climate_and_a_scenario_follow_the_moments():
    class Cubic:
        @staticmethod
        def predict(conditions):
            return conditions.values["wind_speed"][None].astype(float) ** 3, None

    wind = (6 * np.random.default_rng(0).weibull(2, 50_000)).astype(np.float32)
    speeds = np.arange(0, 50, 0.05)
    life = Life(
        commissioned=date(2015, 1, 1),
        weibull=Weibull(scale_m_s=8, shape=2.5),
        wind_scenarios=[1.15],
    )
    climates = job_climates(
        life, Scada(files="x"), speeds, np.searchsorted(np.sort(wind), speeds) / len(wind)
    )
    seen = Conditions(
        np.arange(len(wind)), np.zeros(len(wind), np.int8), wind < 0, {"wind_speed": wind}
    )
    ratios = climate_ratios(Cubic, seen, climates)
    assert ratios[LONG_TERM] == pytest.approx(
        8**3 * gamma(1 + 3 / 2.5) / (6**3 * gamma(2.5)), rel=0.02
    )
    assert ratios[1.15] / ratios[LONG_TERM] == pytest.approx(1.15**3)


@pytest.fixture(scope="module")
def demo(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(str(folder), Farm(days=8, turbines=3), Cluster(Journal(), client))
    return folder


def variant(demo, name, *changes):
    text = (demo / "job.yaml").read_text().partition("studies:")[0]
    text = text.replace("output: results", f"output: {name}")
    for old, new in changes:
        text = text.replace(old, new)
    (demo / f"{name}.yaml").write_text(text)
    return demo / f"{name}.yaml"


@pytest.mark.parametrize(
    ("curve", "factor"),
    [(CURVE, 1.6), ("DNV-RP-C203:2016/F3/free-corrosion", 1), ("EN1993-1-9:2005/71", 1.35)],
)
def test_what_if_is_within_1_percent_of_a_recount(demo, client, curve, factor):
    thin = ("  thickness_mm: 30", "")
    recount = fleetlife.run(
        variant(demo, "recount", (CURVE, curve), (thin[0], f"  stress_factor: {factor}")), client
    )
    fleetlife.run(job := variant(demo, "base", thin), client)
    (demo / "strain").rename(demo / "away")
    try:
        binned = fleetlife.what_if(job, client, curve=curve, stress_factor=factor)
    finally:
        (demo / "away").rename(demo / "strain")
    for column in ("damage_windows", "damage_continuous"):
        loaded = recount.measured["signal"] != "side_side"
        assert binned.measured[column][loaded].values == pytest.approx(
            recount.measured[column][loaded].values, rel=0.01
        )
    assert binned.tables["life"]["annual_damage"].values == pytest.approx(
        recount.tables["life"]["annual_damage"].values, rel=0.01
    )
    assert warned(binned, "binned")
    assert set(pd.read_csv(demo / "base/what-if/turbines.csv")["basis"]) == {"binned"}


def test_the_worst_detail_governs(demo, client):
    """Loraux 2018 gives 1.537 by beam theory for the flange at 36 m, on inner radii."""
    tower = (
        "outer_diameter_m: 4.1856\n  wall_thickness_mm: 37.8\n  gauge_height_m: 7.8\n  "
        "hub_height_m: 95"
    )
    flange = "{height_m: 36, outer_diameter_m: 3.595, wall_thickness_mm: 22.5}"
    details = f"design_years: 20\n  details: {{flange: {flange}, door: {{stress_ratio: 1.1}}}}"
    changes = [
        ("outer_diameter_m: 4.2\n  wall_thickness_mm: 30", tower),
        ("design_years: 20", details + "\nextrapolation: {reconstruction: true}"),
        ("  thickness_mm: 30", ""),
        (CURVE, "DNV-RP-C203:2016/D/free-corrosion"),
    ]
    results = fleetlife.run(variant(demo, "details", *changes), client)
    annual = results.tables["details"].pivot(
        index="turbine", columns="detail", values="annual_damage"
    )
    ratio = 1.537 * (3.595 / 3.55) / (4.1856 / 4.11)
    assert (annual["flange"] / annual["gauges"]).values == pytest.approx(ratio**3, rel=0.005)
    assert set(results.tables["life"]["detail"]) == {"flange"}
    rebuilt = results.tables["reconstruction"].set_index("turbine")["annual_damage"]
    assert (rebuilt / annual["gauges"]).values == pytest.approx(1, abs=0.25)


def test_details_keep_the_thickness_correction_and_reach_the_crack_study(demo, client):
    details = "details: {same: {stress_ratio: 1}, door: {stress_ratio: 1.2, stress_factor: 1.1}}"
    job = variant(
        demo,
        "thick",
        ("  thickness_mm: 30", "  thickness_mm: 60"),
        ("design_years: 20", f"design_years: 20\n  {details}\nstudies: {{crack: {{}}}}"),
    )
    tables = fleetlife.run(job, client).tables
    annual = tables["details"].pivot(index="turbine", columns="detail", values="annual_damage")
    assert annual["same"].values == pytest.approx(annual["gauges"].values, rel=0.005)
    assert set(tables["crack"]["detail"]) == {"door"}
    assert warned(fleetlife.what_if(job, client, stress_factor=1.5), "door under life.details")


def test_a_climate_beyond_the_record_and_scenarios_of_a_spent_life(demo, client):
    life = "design_years: 20\n  weibull: {scale_m_s: 16, shape: 2}\n  wind_scenarios: [0.8, 1.2]"
    changes = ("design_years: 20", life), ("  thickness_mm: 30", "  stress_factor: 3")
    results = fleetlife.run(variant(demo, "windy", *changes), client)
    worst = results.tables["life"].iloc[0]
    assert worst["long_term_uncovered_share"] > max(0.1, worst["uncovered_share"])
    assert warned(results, "Under life.weibull")
    scenarios = results.tables["scenarios"].set_index("turbine").loc[worst["turbine"]]
    assert worst["remaining_years"] < 0
    assert scenarios["remaining_years"].values == pytest.approx(worst["remaining_years"])


def test_time_before_commissioning_does_not_lower_the_rate():
    daily = np.r_[np.zeros(120), np.full(245, 1e-5)]
    row = life_row(daily, commissioned="2015-05-01")
    assert row["long_term_annual_damage"] == pytest.approx(365.25e-5)


def test_a_design_table_reaches_the_hot_spot_and_a_bad_yaw_is_named(demo, client):
    scada = pd.read_csv(demo / "scada/2024-01.csv")
    copy = scada[scada["Turbine"] == "T03"]
    gusty = copy.assign(Turbine="T04", Ws_std=3 * copy["Ws_std"])
    pd.concat([scada, gusty, copy.assign(Turbine="T05", Ya_avg=copy["Ya_avg"] + 90)]).to_csv(
        demo / "more.csv"
    )
    (demo / "design.csv").write_text("wind_speed,damage\n0,0.01\n30,0.01\n")
    changes = (
        ("scada/*.csv", "more.csv"),
        ("life:", "extrapolation: {design_table: design.csv}\nlife:"),
    )
    results = fleetlife.run(variant(demo, "designed", *changes), client)
    annual = results.turbines.set_index(["turbine", "signal"])["annual_damage"]["T04"]
    assert annual["fore_aft"] > 100
    assert 0.3 < annual["hot_spot"] / annual["fore_aft"] <= 1
    assert warned(results, "yaw of T05 is offset")
