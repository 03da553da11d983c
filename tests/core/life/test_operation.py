"""Life under a given climate, and under operation other than the record's."""

from math import gamma

import numpy as np
import pytest

from fleetlife import InputError
from tests.core.life.farms import assess, codes, life_of, site, yearly

RAYLEIGH = {"scale_m_s": 7.5 / gamma(1.5), "shape": 2}


def test_a_weibull_climate_and_a_scenario_follow_the_moments():
    scada = site(60, mean_m_s=6 * gamma(1.5))[["time", "wind_speed"]]
    life = {"weibull": {"scale_m_s": 8, "shape": 2.5}, "wind_scenarios": [1.15]}
    results = assess(scada, yearly(scada["wind_speed"] ** 3, 0.01), life=life)
    rate = life_of(results)["long_term_annual_damage"]
    assert rate == pytest.approx(0.01 * 8**3 * gamma(1 + 3 / 2.5) / (6**3 * gamma(2.5)), rel=0.02)
    assert results.tables["scenarios"]["annual_damage"][0] / rate == pytest.approx(
        1.15**3, rel=0.02
    )


def test_turbulence_moves_with_the_wind():
    calm, windy = site(60, mean_m_s=5.5), site(60)
    results = assess(calm, 1e-8 * calm["wind_speed_std"] ** 4, life={"weibull": RAYLEIGH})
    truth = 52_596e-8 * (windy["wind_speed_std"] ** 4).mean()
    assert life_of(results)["long_term_annual_damage"] == pytest.approx(truth, rel=0.08)


@pytest.mark.slow
def test_under_a_given_climate_the_record_and_the_climate_stay_uncertain():
    def spread(scada, **weibull):
        life = {"weibull": RAYLEIGH | weibull, "annual_wind_scatter": 0}
        damage = yearly(scada["wind_speed"] ** 3, 0.01)
        return assess(scada, damage, life=life).tables["uncertainty"]["future_wind"][0]

    year = site()[["time", "wind_speed"]]
    month = year["time"].dt.month
    whole, apart, together = (
        spread(year[rows], uncertainty=0) for rows in (month > 0, month % 4 == 0, month <= 3)
    )
    assert whole < apart < together / 2
    assert together > 0.09
    assert spread(year) == pytest.approx(3 * 0.04, rel=0.1)


def operated(share):
    """60 days at 0.02 a year, of which the last 40 are at a share of the power and the damage."""
    scada = site(60)[["time", "wind_speed"]]
    wind = scada["wind_speed"].to_numpy()
    running = (wind > 4) & (wind <= 25)
    limit = np.where(np.arange(len(wind)) < 20 * 144, 1, share)
    scada["power"] = 2000 * np.minimum(wind / 11, 1) ** 3 * running * limit
    return scada, yearly(running * wind**2 + 1e-6, 0.02) * np.maximum(limit, 1e-4)


@pytest.mark.parametrize("share", [0.4, 0])
def test_recent_curtailment_or_an_outage_is_not_written_over_the_past_or_the_future(share):
    results = assess(*operated(share), life={"assessed": "2024-01-01"})
    row = life_of(results)
    assert row["long_term_annual_damage"] == pytest.approx(0.02, rel=0.08)
    assert row["consumed_damage"] == pytest.approx(0.02 * (10 - (1 - share) * 40 / 365), rel=0.08)
    assert "normal-operation-assumed" in codes(results)


def test_dated_regimes_hold_for_their_dates_and_turbines():
    regimes = [
        {"start": "2016-01-01", "end": "2018-01-01", "operation": "stopped", "turbines": "T01"},
        {"start": "2030-01-01", "end": "2033-01-01", "operation": "stopped", "turbines": "T01"},
    ]
    given = *operated(0), ("T01", "T02")
    plain, dated = (assess(*given, life={"regimes": own}) for own in ([], regimes))
    gained = [
        life_of(dated, t)["remaining_years"] - life_of(plain, t)["remaining_years"]
        for t in given[2]
    ]
    assert gained == pytest.approx([5, 0], abs=0.05)


@pytest.mark.parametrize(
    "operation",
    [{"operation": "as_recorded"}, {"operation": "curtailed", "curtailment_depth": 0.6}],
)
def test_curtailment_that_is_to_go_on_lengthens_the_future_alone(operation):
    plain, dated = (
        life_of(assess(*operated(0.4), life={"regimes": own}))
        for own in ([], [{"start": "2023-01-21"} | operation])
    )
    assert dated["consumed_damage"] == pytest.approx(plain["consumed_damage"])
    assert dated["remaining_years"] == pytest.approx(plain["remaining_years"] / 0.4, rel=0.1)


@pytest.mark.parametrize(
    ("regime", "words"),
    [
        ({"operation": "curtailed"}, "give curtailment_depth"),
        ({"operation": "stopped", "turbines": "T1"}, "life.regimes: SCADA has no turbine 'T1'"),
        ({"operation": "stopped", "start": "2020-01-01", "end": "2019-01-01"}, "must be after"),
        ({"operation": "as_recorded", "end": "2019-01-01"}, "T01 has no record within its dates"),
    ],
)
def test_a_wrong_regime_is_named(regime, words):
    with pytest.raises(InputError, match=words):
        assess(site(3), 1e-7, life={"regimes": [regime]})
