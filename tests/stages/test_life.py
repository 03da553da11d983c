import re

import pandas as pd
import pytest

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.demo.truth import CURVE
from fleetlife.demo.writing import write_demo
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from tests.farms import warned


@pytest.fixture(scope="module")
def demo(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(str(folder), Farm(days=8, turbines=3), Cluster(Journal(), client))
    return folder


def variant(demo, name, *changes):
    text = (demo / "job.yaml").read_text().partition("studies:")[0]
    text = text.replace("output: results", f"output: {name}")
    text = re.sub(r"  (safety_factor|reference_wind|design|reliability): .*\n", "", text)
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
    assert warned(results, "yaw of T05 (by 90°) is offset")


def test_a_group_has_its_own_tower_and_details(demo, client):
    top = "{height_m: 55, outer_diameter_m: 4.2, wall_thickness_mm: 30, stress_factor: 4}"
    groups = (
        "groups: {tall: {turbines: [T02, T03], tower: {gauge_height_m: 10, hub_height_m: 100}, "
        f"details: {{weld: {top}}}}}}}\nlife:\n  details: {{door: {{stress_ratio: 1.1}}}}"
    )
    changes = ("life:", groups), (CURVE, "DNV-RP-C203:2016/D/free-corrosion")
    details = fleetlife.run(variant(demo, "groups", *changes), client).tables["details"]
    annual = details.set_index(["turbine", "detail"])["annual_damage"].unstack()
    over_gauges = annual.div(annual.pop("gauges"), axis=0).stack().dropna().to_dict()
    expected = {("T01", "door"): 1.1**3, ("T02", "weld"): 2**3, ("T03", "weld"): 2**3}
    assert over_gauges == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
def test_a_period_gives_an_earlier_assessment_again_on_a_store_that_has_grown(demo, client):
    scada = pd.read_csv(demo / "scada/2024-01.csv")
    scada[scada["Time"] < "2024-01-06"].to_csv(demo / "early.csv", index=False)
    early = [(f"strain/{name}/*", f"strain/{name}/*01-0[1-5].*") for name in ("T01", "T02")]
    store = "demo.store", "grown.store"
    before = fleetlife.run(variant(demo, "then", store, ("scada/*", "early"), *early), client)
    period = "design_years: 20", "period: {end: 2024-01-06}"
    again = fleetlife.run(variant(demo, "again", store, period), client)
    for name in ("life", "measured", "capture_matrix"):
        pd.testing.assert_frame_equal(again.tables[name], before.tables[name])
