"""Life relative to design, and the reliability index, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import fleetlife
from fleetlife import InputError
from fleetlife.api.frame_inputs import DamageArrays
from fleetlife.kernels.histogram import CENTRES_MPA
from fleetlife.leader.design_climate import design_damage
from fleetlife.life.regimes import Schedule
from fleetlife.life.reliability import counted_cycles, damage_by_scale, reliability_indices
from fleetlife.life.remaining import Projection
from fleetlife.scada.conditions import Conditions
from fleetlife.settings.life import Design, Reliability
from fleetlife.settings.operation import ScadaRules
from tests.core.life.farms import assess, codes, life_of, site, yearly
from tests.farms import CURVE

CERTAIN = {"assessed": "2034-01-01", "annual_wind_scatter": 0}


class Gusts:
    """Damage is the fourth power of the wind's deviation, and a wake adds to it."""

    signals, by = ("fore_aft",), ("wind_speed", "turbulence")

    @staticmethod
    def damage(block):
        return Gusts.predict(block.conditions)[0]

    @staticmethod
    def predict(conditions):
        wind, turbulence = (conditions.values[name].astype(float) for name in Gusts.by)
        # Without its wakes, the model gives the mean of leaders that are waked half the time.
        wake = np.nan_to_num(conditions.column("wake_strength"), nan=0.5)
        damage = (wind * turbulence) ** 4 * (conditions.state == 0) * (1 + wake)
        return damage[None], wind[None] > 20


def in_design(iec_class, wake=np.nan, level=1):
    values = {"wind_speed": np.full(40, 9.0), "turbulence": np.full(40, 0.1)}
    values["wake_strength"] = np.resize(wake, 40)
    own = Conditions(np.arange(40), np.zeros(40, np.int8), np.zeros(40, bool), values)
    rules, damage = ScadaRules(cut_in_m_s=3.5, cut_out_m_s=25.5), level * Gusts.predict(own)[0]
    return design_damage(Gusts, own, damage, Design(iec_class=iec_class), rules)[0][0]


def test_class_iia_lasts_47_years_in_class_iiib():
    """The check value has bins of 1 m/s, where these are of 0.25."""
    assert 20 * in_design("IIA") / in_design("iii b") == pytest.approx(47.48, rel=0.002)


def test_the_design_stands_in_free_wind_and_a_low_reading_earns_nothing():
    free = in_design("IIA") / 1.5
    assert [in_design("IIA", wake) for wake in (0, [0, 1, 1])] == pytest.approx([free] * 2)
    assert [in_design("IIA", 0, level) for level in (0.5, 2)] == pytest.approx([free / 2, free])


@pytest.mark.parametrize(
    ("mean_m_s", "turbulence", "level", "years"), [(8.5, 0.16, 1e-9, 20), (7.5, 0.14, 1e-7, 47.48)]
)
def test_life_relative_to_design_whatever_the_level(mean_m_s, turbulence, level, years):
    scada = site(90, mean_m_s, turbulence)
    wind = scada["wind_speed"]
    scada["power"] = 2000 * np.minimum(wind / 11, 1) ** 3 * wind.between(3.5, 25.5)
    damage = level * scada["wind_speed_std"] ** 4 * wind.between(3.5, 25.5)
    life = {"assessed": "2024-01-01", "design": {"iec_class": "IIA"}}
    results = assess(
        scada, damage, life=life, scada_settings={"cut_in_m_s": 3.5, "cut_out_m_s": 25.5}
    )
    row, against = life_of(results), results.tables["site_against_design"].iloc[0]
    assert row["design_relative_years"] + 10 == pytest.approx(years, rel=0.03)
    assert row["design_relative_years_p05"] < years - 10 < row["design_relative_years_p95"]
    assert [against["site_wind_m_s"], against["site_turbulence"]] == pytest.approx(
        [mean_m_s, turbulence], rel=0.01
    )
    hours = 8766 * -np.diff(np.exp(-np.pi / 4 * (np.array([3.5, 25.5]) / 8.5) ** 2))[0]
    assert against["design_operating_hours"] == pytest.approx(hours)
    assert row["governing_route"] == ("design_relative" if level < 1e-8 else "miner")


def test_a_design_that_is_spent_unmeasured_or_without_turbulence_is_named():
    scada = site(10, mean_m_s=4)[["time", "wind_speed"]]
    life = CERTAIN | {"design": {"iec_class": "IA"}, "design_years": 1}
    found = codes(assess(scada, yearly(scada["wind_speed"] ** 2, 0.01), life=life))
    assert {"design-uncovered", "design-without-turbulence", "design-damage-spent"} <= found


def test_the_closed_form_gives_the_check_values():
    years = [20, 30, 50]
    assert fleetlife.reliability_index(0.02, years) == pytest.approx(
        [3.174, 2.847, 2.555], abs=6e-4
    )
    assert fleetlife.reliability_index(0.02, years, stress_cov=0.05**0.5) == pytest.approx(
        [2.678, 2.581, 2.515], abs=6e-4
    )
    assert fleetlife.reliability_index(0.02, 17.47) == pytest.approx(3.3, abs=1e-3)
    assert fleetlife.reliability_index(0, 20) == np.inf
    with pytest.raises(InputError, match="cannot be negative"):
        fleetlife.reliability_index(-0.02, 20)


@pytest.mark.parametrize("safety_factor", [1, 1.35])
def test_a_job_gives_the_check_values_whatever_its_safety_factors(safety_factor):
    scada = site(20)
    results = assess(
        scada,
        yearly(np.ones(len(scada)), 0.02 * safety_factor**4),
        life=CERTAIN | {"reliability": {}, "design_fatigue_factor": 2},
        fatigue={"curve": {"slopes": [4], "log_a": [14]}, "safety_factor": safety_factor},
    )
    row, by_year = life_of(results), results.tables["reliability"].set_index("age_years")
    assert row["reliability_index"] == pytest.approx(3.174, abs=0.002)
    assert row["years_to_target_index"] + 20 == pytest.approx(17.47, abs=0.03)
    assert by_year["failure_probability"][[20, 30, 50]].tolist() == pytest.approx(
        [0.00366, 0.01864, 0.09218], rel=0.005
    )
    shares = results.tables["variance_shares"].set_index("cause")["share"]
    assert shares["sn_curve"] == pytest.approx((0.2 * np.log(10) / 0.67636) ** 2, rel=0.01)
    routes = results.tables["routes"].set_index("route")
    assert routes["governs"].idxmax() == ("reliability" if safety_factor == 1 else "miner")
    assert "reliability-below-target" in codes(results)


def test_two_slopes_and_our_own_draws_match_a_simulation_of_failures():
    curve, random = fleetlife.sn_curve(CURVE), np.random.default_rng(0)
    cycles = 2e5 * np.exp(-CENTRES_MPA / 9) * np.gradient(CENTRES_MPA)

    def annual(scale):
        return (cycles / curve.cycles_to_failure(np.multiply.outer(scale, CENTRES_MPA))).sum(
            axis=-1
        )

    arrays = {"spectrum": cycles[None], "coverage": np.ones((52_596, 1))}
    by_scale = damage_by_scale(curve, counted_cycles(DamageArrays("T", ("s",), None, arrays)), "s")
    # The turbine has 1.2 times the leader's stress, and the job a safety factor of 1.25.
    rate = annual(np.array([1.2 * 1.25]))
    draws = rate * np.exp(0.3 * norm.ppf((np.arange(2000) + 0.5) / 2000))[:, None]
    always = Schedule(np.zeros(1, int), np.ones((1, 1)))
    own = Projection(
        0, 10 * 52_596, 10 * rate, rate, 10 * draws, draws, 0 * rate, 0 * draws, always
    )
    found = reliability_indices(own, 0, by_scale, 1.25, 0.3, Reliability(stress_cov=0.2))

    z, scales = random.standard_normal((4, 400_000)), np.geomspace(0.3, 5, 200)
    stress = 1.2 * np.exp(np.log(1.04) ** 0.5 * z[0]) / 1.04**0.5
    limit = np.exp(np.log(1.09) ** 0.5 * z[1]) / 1.09**0.5 * 10 ** (0.4 + 0.2 * z[2])
    lives = limit / np.interp(stress, scales, annual(scales)) / np.exp(0.3 * z[3])
    assert found.failed[[19, 39]] == pytest.approx([(lives < t).mean() for t in (20, 40)], rel=0.03)


def test_the_capture_matrix_counts_the_windows_with_strain():
    scada = site(5)
    damage = np.where(np.arange(len(scada)) < 300, 1e-7, np.nan)
    matrix = assess(scada, damage).tables["capture_matrix"]
    wind, deviation = scada[:300].set_index("time").to_numpy().T
    own = matrix.query("wind_speed_m_s == 8 and turbulence_from == 0.15 and turbulence_to == 0.17")
    inside = pd.Series(deviation / wind).between(0.15, 0.17) & (abs(wind - 8) < 0.5)
    assert own["windows"].sum() == inside.sum() > 0
    assert 297 <= matrix["windows"].sum() <= 300  # Cleaning may drop a spike.


def test_no_damage_and_no_record_give_no_number_and_no_failure():
    scada = site(30)
    life = {"reliability": {}, "design": {"iec_class": "IIA"}, "wind_scenarios": [1.1]}
    life |= {"reference_wind": site(370)[::6], "period": {"end": "2024-01-01"}}
    later = site(2, start="2024-02-01").assign(turbine="T02")
    own = scada.assign(turbine="T01")
    damage = own[["time", "turbine"]].assign(damage=0.0)
    results = fleetlife.extrapolate(
        damage, pd.concat([own, later]), life=life | {"commissioned": "2020-01-01"}
    )
    years = ["remaining_years", "years_to_target_index", "governing_years"]
    assert list(life_of(results)[years]) == [np.inf] * 3
    assert life_of(results, "T02")[years].isna().all()
