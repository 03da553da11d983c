"""Which place governs, and what a life leaves out."""

import numpy as np
import pytest

from fleetlife.life.details import detail_fatigue, detail_findings
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.life import Detail
from tests.core.life.farms import assess, codes, life_of, site, yearly
from tests.farms import CURVE

TOWER = Tower(outer_diameter_m=4, wall_thickness_mm=30, gauge_height_m=10, hub_height_m=100)
MONTH = site(30)
STEADY = np.ones(len(MONTH))


def test_a_tower_that_is_spent_side_to_side_is_spent():
    damage = {"fore_aft": yearly(STEADY, 0.02), "side_side": yearly(STEADY, 0.125)}
    results = assess(MONTH, damage, life={"assessed": "2024-01-01"})
    assert life_of(results)["signal"] == "side_side"
    assert life_of(results)["remaining_years"] == pytest.approx(8 - 10, abs=0.01)
    assert "life-spent" in codes(results)


def test_the_least_life_governs_and_not_the_most_recorded_damage():
    scada = site(30, mean_m_s=6)
    damage = {
        "fore_aft": yearly(STEADY, 0.02),
        "side_side": yearly(scada["wind_speed"] ** 3, 0.015),
    }
    row = life_of(assess(scada, damage, life={"weibull": {"scale_m_s": 9, "shape": 2}}))
    assert row["signal"] == "side_side"
    assert row["long_term_annual_damage"] == pytest.approx(0.015 * (7.976 / 6) ** 3, rel=0.03)


def test_a_life_without_factors_or_details_says_so():
    bare = {"no-safety-factor", "no-stress-concentration", "no-details"}
    assert bare <= codes(assess(MONTH, yearly(STEADY, 0.02), fatigue={"curve": CURVE}))
    factors = {"curve": CURVE, "safety_factor": 1.25, "stress_factor": 1.1}
    assert bare & codes(assess(MONTH, yearly(STEADY, 0.02), fatigue=factors)) == {"no-details"}


def test_a_detail_keeps_the_safety_factor_and_a_lower_stress_factor_is_named():
    fatigue = Fatigue(curve=CURVE, stress_factor=1.3, safety_factor=1.25)
    details = {"weld": Detail(stress_ratio=2, stress_factor=1.1), "door": Detail(stress_ratio=2)}
    factors = [detail_fatigue(fatigue, own, TOWER).total_factor for own in details.values()]
    assert factors == pytest.approx([2 * 1.1 * 1.25, 2 * 1.3 * 1.25])
    (found,) = detail_findings({"T01": details}, {"T01": TOWER}, fatigue)
    assert found.code == "detail-factor-lower"
    assert "weld (1.1)" in found.message


@pytest.mark.parametrize(
    ("gauges_m", "height_m", "ratio", "warned"),
    [(10, 55, 45 / 90, False), (10, 98, 40 / 90, True), (90, 98, 1, True), (90, 80, 2, False)],
)
def test_the_moment_does_not_vanish_at_the_hub(gauges_m, height_m, ratio, warned):
    tower, fatigue = TOWER.model_copy(update={"gauge_height_m": gauges_m}), Fatigue(curve=CURVE)
    detail = Detail(height_m=height_m, outer_diameter_m=4, wall_thickness_mm=30)
    assert detail_fatigue(fatigue, detail, tower).stress_factor == pytest.approx(ratio)
    found = detail_findings({"T01": {"top": detail}}, {"T01": tower}, fatigue)
    assert [own.code for own in found] == ["detail-near-hub"] * warned


def test_a_turbine_s_own_date_of_commissioning_comes_before_its_group_s():
    results = assess(
        *(MONTH, yearly(STEADY, 0.02), ("T01", "T02"), {"assessed": "2024-01-01"}),
        groups={"all": {"turbines": ["T01", "T02"], "commissioned": "2012-01-01"}},
        turbines={"T02": {"commissioned": "2020-01-01"}},
    )
    consumed = [life_of(results, name)["consumed_damage"] for name in ("T01", "T02")]
    assert consumed == pytest.approx([12 * 0.02, 4 * 0.02], rel=1e-3)
    assert life_of(results, "T02")["design_end"] == "2040-01-01"
