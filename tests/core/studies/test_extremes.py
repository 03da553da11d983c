"""The extremes study's method. Check values are those of Loraux 2018."""

import numpy as np
import pytest
from scipy import stats

from fleetlife.scada.conditions import Conditions
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.life import Life
from fleetlife.settings.studies import Extremes, SharedSettings
from fleetlife.signals.section import outer_over_inner, section_modulus_m3
from fleetlife.studies.extremes import fits, ice_mass_kg, reference_wind_m_s, return_load
from fleetlife.studies.extremes.assessment import (
    assess,
    at_critical_section,
    leader_loads,
    wind_class,
)
from fleetlife.studies.extremes.fits import ewts_reference_wind_m_s, iec_class
from fleetlife.studies.extremes.loads import by_wind_bin, over_threshold, separate_peaks


@pytest.mark.parametrize(
    ("threshold", "peaks", "shape", "scale", "load"),
    [
        (295, 6447, 0.075, 10.37, 500.9),
        (295, 6444, 0.065, 10.43, 488.9),
        (290, 10206, 0.049, 10.51, 473.4),
        (295, 6440, 0.054, 10.50, 476.0),
        (285, 16102, 0.025, 10.73, 450.8),
    ],
)
def test_pareto_return_loads(threshold, peaks, shape, scale, load):
    assert return_load(threshold, scale, shape, peaks, 86_976, 50) == pytest.approx(load, abs=1)


def test_both_methods_find_a_known_tail():
    random, windows = np.random.default_rng(0), np.arange(20_000)
    row = over_threshold(100 + random.exponential(5, 20_000), windows // 144, windows, 110.0, 0)
    assert row["load_50y_mpa_p05"] < 100 + 5 * np.log(50 * 52_596) < row["load_50y_mpa_p95"]
    wind = np.full(20_000, 11.0)
    row, _ = by_wind_bin(50 + random.gamma(6, 3, 20_000), wind, wind, 0)
    assert row["load_50y_mpa"] == pytest.approx(
        50 + stats.gamma.isf(1 / (50 * 52_596), 6, scale=3), rel=0.05
    )


def test_the_interval_of_block_maxima_covers_a_wrong_choice_of_family():
    wind = np.full(500, 9.0)
    row, bins = by_wind_bin(50 + np.random.default_rng(11).gamma(6, 3, 500), wind, wind, 0)
    assert bins["family"].item() != "Gamma"
    true = 50 + stats.gamma.isf(1 / (50 * 52_596), 6, scale=3)
    assert row["load_50y_mpa_p05"] < true < row["load_50y_mpa_p95"]


def test_the_50_year_wind():
    wind = reference_wind_m_s(3.96, 1.47)
    assert wind == pytest.approx(32.9, abs=0.05)
    assert stats.gamma.sf(wind, 3.96, scale=1.47) == pytest.approx(3.8026e-7, rel=1e-4)
    assert (iec_class(wind, 5.8), iec_class(wind, 7.6), iec_class(51, 5.8)) == ("III", "II", "S")


def tube(inner_diameter_mm, wall_mm):
    return (inner_diameter_mm + 2 * wall_mm) / 1000, wall_mm


def knm_per_microstrain(section):
    return 210 * outer_over_inner(*section) * section_modulus_m3(*section)


BASE, MIDDLE, TOP = tube(4110, 37.8), tube(3550, 22.5), tube(2510, 12.4)


@pytest.mark.parametrize(
    ("section", "inertia_m4", "microstrain", "moment_knm"),
    [
        (BASE, 1.0594, 14.7, 1587),
        (MIDDLE, 0.4029, 33.0, 1573),
        (TOP, 0.07815, 119.8, 1566),
        (BASE, 1.0594, 16.2, 1758),
        (TOP, 0.07815, 135.7, 1775),
    ],
)
def test_overhang_moments_with_and_without_ice(section, inertia_m4, microstrain, moment_knm):
    assert section_modulus_m3(*section) * section[0] / 2 == pytest.approx(inertia_m4, rel=1e-3)
    assert microstrain * knm_per_microstrain(section) == pytest.approx(moment_knm, rel=0.003)
    assert ice_mass_kg(1775, 1566) == pytest.approx(4631, abs=1)


def test_from_the_largest_strain_to_force_and_critical_stress():
    moment_knm = 338 * knm_per_microstrain(BASE)
    assert moment_knm / 87.2 == pytest.approx(419, abs=1)
    critical_mpa = 1.56 * moment_knm / 1000 / section_modulus_m3(*BASE) / outer_over_inner(*BASE)
    assert critical_mpa == pytest.approx(111, abs=0.5)
    fifty_years_kn = return_load(295, 10.37, 0.075, 6447, 86_976, 50)
    assert critical_mpa * fifty_years_kn / 419.2 == pytest.approx(132, abs=0.5)


def test_peaks_less_than_20_s_apart_are_one_event():
    peaks = np.array([[[9.0, 100], [5, 595]], [[7, 10], [6, 30]]])
    assert separate_peaks(np.array([0, 1]), peaks)[0].tolist() == [9, 7, 6]


@pytest.mark.parametrize(
    ("mean", "shape", "expected"), [(8.5, 2, 35.819), (7.5, 1.6, 43.428), (8.588, 2.156, 32.922)]
)
def test_the_reference_wind_of_ewts_2(mean, shape, expected):
    """Windographer prints 32.918 for the last."""
    assert ewts_reference_wind_m_s(mean, shape) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("mean", "shape", "expected"),
    [(6, 2, "III"), (7.49, 2, "III"), (8.49, 2, "II"), (7.49, 1.6, "I")],
)
def test_the_class_of_a_weibull_climate(mean, shape, expected):
    wind = stats.weibull_min.ppf((np.arange(20_000) + 0.5) / 20_000, shape)
    zeros, values = np.zeros(len(wind), np.int8), {"wind_speed": mean * wind / wind.mean()}
    row = wind_class(Conditions(np.arange(len(wind)), zeros, zeros > 0, values))
    result = assess([], [], {"A": row})
    found = result.tables["extremes_wind"].iloc[0]
    assert (found["iec_class"], found["weibull_shape"]) == (
        expected,
        pytest.approx(shape, abs=0.01),
    )
    assert [f.code for f in result.findings] == ["wind-class-record-short"]


def test_an_interval_that_reaches_yield_is_warned_of():
    peaks = np.zeros((2000, 1, 2))
    peaks[:, 0, 0] = 100 + np.random.default_rng(0).exponential(5, 2000)
    record = "A", np.arange(2000), peaks, Tower(outer_diameter_m=4, wall_thickness_mm=25)
    loads = leader_loads(*record, Extremes(threshold_mpa=110), 0, None)[0]["extremes"].iloc[0]
    between = (loads["critical_stress_mpa"] + loads["load_50y_mpa_p95"]) / 2
    *_, found = leader_loads(*record, Extremes(yield_mpa=between, threshold_mpa=110), 0, None)
    assert [f.code for f in found] == ["extremes-record-short", "extreme-stress-near-yield"]


def test_strength_is_checked_at_the_detail_with_most_nominal_stress():
    details = {"waist": {"stress_ratio": 1.5, "stress_factor": 2}, "top": {"stress_ratio": 0.5}}
    life, fatigue = (
        Life(commissioned="2010-01-01", details=details),
        Fatigue(curve="EN1993-1-9:2005/80"),
    )
    shared = SharedSettings("job", ".", {}, Tower(), {"A": Tower()}, fatigue, {}, life, True, 0)
    assert at_critical_section(Extremes(), shared, "A").stress_ratio == 1.5
    assert at_critical_section(Extremes(stress_ratio=1.8), shared, "A").stress_ratio == 1.8


@pytest.mark.parametrize(
    ("name", "family", "start"),
    [
        ("GEV", stats.genextreme, (0.1, 30, 3)),
        ("Weibull", stats.weibull_min, (2, 25, 8)),  # Some values lie below this start's support.
        ("Gamma", stats.gamma, (6, 18, 2)),
    ],
)
def test_fits_are_scipys(name, family, start):
    values = np.random.default_rng(0).gumbel(28, 3, 300)
    expected = family.fit(values, start[0], loc=start[1], scale=start[2])
    assert fits._fit(name, values, *start) == pytest.approx(expected, rel=1e-6)
