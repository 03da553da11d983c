"""Life from a known rate of damage, against closed forms and published lives."""

import numpy as np
import pytest

from fleetlife.leader.climates import WINDIER
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.history import Timeline
from fleetlife.life.remaining import remaining_life, signal_rows
from fleetlife.settings.life import Life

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
    left = remaining_life(estimate, life, life.commissioned, 144 * (days[-1] + 1), 0)
    return signal_rows(estimate, left).iloc[0]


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


def test_time_before_commissioning_does_not_lower_the_rate():
    daily = np.r_[np.zeros(120), np.full(245, 1e-5)]
    row = life_row(daily, commissioned="2015-05-01")
    assert row["long_term_annual_damage"] == pytest.approx(365.25e-5)
