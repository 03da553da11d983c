"""The long-term rate and the past, by a reference wind."""

import numpy as np
import pandas as pd
import pytest

from fleetlife import InputError
from fleetlife.leader.hindcast import CELLS, cell_of, relate
from fleetlife.life.reference import wind_series
from fleetlife.life.reference_columns import wind_columns
from fleetlife.settings.life import Period, ReferenceWind
from tests.benchmarks.long_term import (
    assessed,
    climate,
    climate_case,
    in_windows,
    la_haute_borne_rows,
    noise,
)
from tests.core.life.farms import assess, codes, life_of, site

HOURS, REFERENCE = climate(0, years=24)
BEGAN = {"commissioned": "2004-01-01"}


def record(months=3):
    return in_windows(HOURS[11 * 8766 :][: months * 730], np.random.default_rng(0))


def about_the_reference(results):
    return {code for code in codes(results) if code.startswith("reference")}


def test_bins_are_weighted_by_their_long_term_shares():
    """Damages of 1 and 3 at one speed and of 10 and 14 at another, at shares of 3 to 1."""
    windows = np.arange(52_560)
    cell = cell_of(np.where(windows // 2 % 2, 12.0, 4.0), 8)
    own = relate(windows, cell, np.resize([1.0, 3, 10, 14], (1, len(windows))))
    shares = np.bincount(cell[[0, 2]], [0.75, 0.25], CELLS)
    assert own.in_long_term(shares) == pytest.approx(4.5, rel=0.002)


def test_each_past_year_has_its_own_wind_and_the_future_their_mean():
    exact = HOURS[["time", "wind_speed"]][: 12 * 8766]
    exact = exact.assign(time=exact["time"] + pd.Timedelta("30min"))
    results = assessed(record(12), commissioned="2011-01-01", reference_wind=exact)
    truth = HOURS["damage"][: len(exact)].groupby(HOURS["time"].dt.year).mean() * 52_596
    hindcast = results.tables["hindcast"].set_index("year")["annual_damage"]
    assert hindcast.to_dict() == pytest.approx(truth.loc[2011:].to_dict(), rel=0.03)
    row = life_of(results)
    assert row["consumed_damage"] == pytest.approx(truth.loc[2011:].sum(), rel=0.02)
    assert row["long_term_annual_damage"] == pytest.approx(truth.mean(), rel=0.02)
    scatter = results.tables["reference_fit"]["yearly_scatter"][0]
    assert scatter == pytest.approx(truth.std() / truth.mean(), rel=0.1)
    assert about_the_reference(results) == set()


def test_a_clock_that_is_off_is_reported_and_allowed_for():
    late = REFERENCE.assign(time=REFERENCE["time"] + pd.Timedelta("7h"))
    right, wrong = (assessed(record(), reference_wind=own, **BEGAN) for own in (REFERENCE, late))
    assert wrong.tables["reference_lags"]["lag_minutes"].iloc[-1] == pytest.approx(420, abs=20)
    assert about_the_reference(wrong) - about_the_reference(right) == {"reference-lag"}
    rates = [life_of(own)["long_term_annual_damage"] for own in (right, wrong)]
    assert rates[1] == pytest.approx(rates[0], rel=0.01)


@pytest.mark.slow
def test_a_reference_of_noise_neither_moves_the_life_nor_narrows_it():
    speed = 6 + 2 * noise(np.random.default_rng(1), len(REFERENCE), 24)
    unrelated = REFERENCE[["time"]].assign(wind_speed=abs(speed))
    plain, given = (
        assessed(record(12), **BEGAN | keys) for keys in ({}, {"reference_wind": unrelated})
    )
    columns = ["remaining_years", "remaining_years_p05"]
    assert list(life_of(given)[columns]) == pytest.approx(list(life_of(plain)[columns]), rel=0.05)
    assert "reference-correlation-poor" in codes(given)


@pytest.mark.parametrize(
    ("reference", "found"),
    [
        (REFERENCE[: 10 * 8766 + 800], {"reference-unused"}),
        (REFERENCE[11 * 8766 :][:4000], {"reference-unused"}),
        (REFERENCE[9 * 8766 :], {"reference-short", "reference-overlap-short"}),
        (
            REFERENCE.assign(u=REFERENCE["u"] * np.linspace(0.7, 1.1, len(REFERENCE))),
            {"reference-trend", "reference-overlap-short"},
        ),
        (
            REFERENCE.assign(
                **REFERENCE[["u", "v"]].mul(1 + (REFERENCE.index >= 11 * 8766) / 2, axis=0)
            ),
            {"reference-step", "reference-overlap-short"},
        ),
    ],
)
def test_a_doubtful_reference_is_named(reference, found):
    assert about_the_reference(assessed(record(), reference_wind=reference, **BEGAN)) == found


@pytest.mark.parametrize(
    ("life", "words"),
    [
        ({"weibull": {"scale_m_s": 8, "shape": 2}}, "Choose one"),
        ({"reference_wind": REFERENCE[::800]}, "too seldom"),
        ({"reference_wind": REFERENCE.drop(columns="v")}, "found no wind speed among 'time', 'u'"),
        ({"reference_wind": REFERENCE.assign(u=999)}, "needs times with a changing wind speed"),
        ({"reference_wind": pd.concat([REFERENCE[:99], REFERENCE[:99].assign(u=1)])}, "one place"),
        ({"reference_wind": "era5.csv"}, "life.reference_wind must be a pandas DataFrame"),
        ({"period": {"end": "2020-01-01"}}, "no row within life.period"),
    ],
)
def test_a_wrong_reference_or_period_is_refused(life, words):
    with pytest.raises(InputError, match=words):
        assess(site(2), 1e-7, life={"reference_wind": REFERENCE[:99]} | life)


@pytest.mark.parametrize(
    ("names", "taken"),
    [
        ("ws10 ws100 wd10 wd100 t2m", "ws100 wd100"),
        ("u10 v10 u100 v100 si10", "u100 v100"),
        ("U50M V50M WS10M", "U50M V50M"),
        ("Spd80m Spd80mStd Spd80mMax Dir78m", "Spd80m Dir78m"),
        ("wind_speed_10m_(km/h) wind_speed_100m_(km/h) wind_gusts_10m", "wind_speed_100m_(km/h)"),
        ("100m_u_component_of_wind 100m_v_component_of_wind", None),
    ],
)
def test_the_usual_columns_are_taken_from_the_greatest_height(names, taken):
    found = wind_columns(names.split(), ReferenceWind(files="x"), "x")
    assert list(found.values()) == (taken or names).split()


def test_a_mast_is_averaged_to_hours_and_a_dead_anemometer_is_a_gap():
    speed = np.r_[np.arange(12.0), np.full(288, 0.3), np.arange(6.0)]
    rows = {"time_ns": np.arange(306) * 600 * 10**9, "wind_speed": speed}
    series = wind_series(pd.DataFrame(rows).assign(direction=[350, 30] * 153), "mast", Period())
    assert (series.first, series.step) == (2.5, 6)
    assert series.speed == pytest.approx([2.5, 8.5, *[np.nan] * 48, 2.5], nan_ok=True)
    assert series.direction_deg[0] == pytest.approx(10)


def test_a_period_gives_last_year_s_result_from_data_that_has_grown():
    rows, life = record(), BEGAN | {"reliability": {}, "design": {"iec_class": "IIA"}}
    then = (own[own["time"] < "2015-03-01"] for own in (rows, REFERENCE))
    before = assessed(next(then), reference_wind=next(then), **life)
    again = assessed(rows, reference_wind=REFERENCE, period={"end": "2015-03-01"}, **life)
    pd.testing.assert_frame_equal(again.tables["life"], before.tables["life"])


@pytest.mark.slow
def test_a_year_with_a_reference_gives_the_long_term_within_5_percent():
    trial = [(12, "reference")]
    cases = pd.DataFrame(row for seed in range(12) for row in climate_case(seed, "smooth", trial))
    assert (cases[["rate_20", "past"]] ** 2).mean().max() ** 0.5 < 0.05
    assert cases["held"].sum() >= 10
    assert cases["width"].mean() < 0.4


@pytest.mark.slow
def test_la_haute_borne_leads_era5_by_an_hour_more_in_summer(public_data):
    scada, era5 = la_haute_borne_rows(public_data / "la-haute-borne", offsets=True)
    rows = scada.query("turbine == 'R80711'").rename(columns={"smooth": "damage"})
    era5 = era5[era5["time"] < "2020"]  # The check values are of whole years.
    results = assessed(rows, commissioned="2009-01-01", reference_wind=era5)
    lags, about = results.tables["reference_lags"], results.tables["reference_wind"].iloc[0]
    minutes = lags.set_index("season")["lag_minutes"]
    assert [minutes["Dec-Feb"], minutes["Jun-Aug"]] == pytest.approx([50, 110], abs=20)
    assert lags["correlation"].iloc[-1] == pytest.approx(0.85, abs=0.02)
    assert about["mean_wind_speed_m_s"] == pytest.approx(6.018, abs=0.02)
    assert about["yearly_scatter"] == pytest.approx(0.036, abs=0.004)
    assert about_the_reference(results) == {"reference-lag", "reference-trend"}
