"""Check values are those of Loraux 2018 and the fib Model Code 2010."""

import numpy as np
import pandas as pd
import pytest
from nptdms import TdmsFile
from scipy import stats
from scipy.signal import lfilter, welch

from fleetlife import InputError
from fleetlife.signals.section import outer_over_inner, section_modulus_m3
from fleetlife.studies.concrete import fib_log_cycles, fit_sn_line, uhpfrc_log_cycles
from fleetlife.studies.extremes import ice_mass_kg, reference_wind_m_s, return_load
from fleetlife.studies.extremes.fits import iec_class
from fleetlife.studies.extremes.loads import by_wind_bin, over_threshold, separate_peaks
from fleetlife.studies.frequency import first_frequency
from tests.farms import START, gauge_leader, gauge_readings, peer_cycles, record, warned

WINDOWS, RATE_HZ = 240, 2
SAMPLES = WINDOWS * 600 * RATE_HZ
LATE = np.arange(SAMPLES) > 0.7 * SAMPLES
TOWER = {"outer_diameter_m": 4.2, "wall_thickness_mm": 25}
MODULUS_M3 = np.pi * (4.2**4 - 4.15**4) / (32 * 4.2)


def mode(frequency_hz, seed, size=SAMPLES):
    turn = 2 * np.pi * frequency_hz / RATE_HZ
    poles = [1, -2 * np.exp(-0.015 * turn) * np.cos(turn), np.exp(-0.03 * turn)]
    x = lfilter([1], poles, np.random.default_rng(seed).standard_normal(size))
    return x / x.std()


def bending(frequency_late_hz=0.27):
    slow = np.linspace(0, 1, SAMPLES)
    mean = (25 + 18 * np.sin(60 * slow)) * np.exp(1j * (4 + np.sin(17 * slow)))
    swing = [np.where(LATE, mode(frequency_late_hz, seed), mode(0.27, seed)) for seed in (1, 2)]
    return mean + 3 * (swing[0] + 1j * swing[1])


def study(folder, run, z, studies, columns=None, leader=None, **job):
    readings = gauge_readings(z.real, z.imag) | (columns or {})
    record(WINDOWS, RATE_HZ, **readings).to_parquet(folder / "a.parquet")
    return run(
        folder, leaders={"T01": gauge_leader(**leader or {})}, tower=TOWER, studies=studies, **job
    )


@pytest.mark.parametrize("loss", [0, 0.1])
def test_stiffness_from_noisy_unzeroed_tilt_and_strain(tmp_path, run, loss):
    z, random = bending(), np.random.default_rng(0)
    tilt = -z * MODULUS_M3 / (50e3 * (1 - loss * LATE)) * 180 / np.pi * np.exp(-1j * np.radians(30))
    columns = {"X": tilt.real + 0.3, "Y": tilt.imag - 0.1}
    columns = {
        name: x + random.normal(0, 0.005, SAMPLES) + 9 * (random.random(SAMPLES) < 1e-4)
        for name, x in columns.items()
    }
    columns["Bar"] = (0.1 * z.real / 0.2 + 300).round(2)
    leader = {
        "tilt": {"x": "X", "y": "Y", "unit": "deg", "bearing_deg": 30},
        "bars": {"ring": {"column": "Bar", "unit": "microstrain", "bearing_deg": 0}},
    }
    results = study(tmp_path, run, z + 40 - 25j, {"foundation": {}}, columns, leader)
    row = results.tables["foundation"].iloc[0]
    assert row["recent_stiffness_gnm_per_rad"] == pytest.approx(50 * (1 - loss), rel=0.02)
    assert row["alarm"] == bool(loss) == bool(warned(results, "foundation alarm"))
    if not loss:
        assert row["stiffness_gnm_per_rad"] == pytest.approx(50, rel=0.02)
        assert (row["tilt_turn_deg"], row["high_over_low_load"]) == pytest.approx((0, 1), abs=0.3)
    bar = results.tables["foundation_bars"].iloc[0]
    assert (bar["correlation"], bar["slope"]) == pytest.approx((1, 0.1), rel=1e-3)


def test_goodman_del_of_the_moment_and_the_design_spectrum(tmp_path, run):
    z = bending()
    design = [{"range_mnm": 10, "mean_mnm": 40, "cycles": 1e7}]
    settings = {"ultimate_moment_mnm": 80, "design_spectrum": design}
    row = study(tmp_path, run, z, {"foundation": settings}).tables["foundation"].iloc[0]
    cycles = [
        item
        for window in np.abs(z).reshape(WINDOWS, -1)
        for item in peer_cycles(window * MODULUS_M3).items()
    ]
    expected = (sum(n * (size * 80 / (80 - mean)) ** 4 for (size, mean), n in cycles) / 1e7) ** 0.25
    assert row["measured_del_mnm"] == pytest.approx(expected, rel=1e-3)
    assert row["scaled_design_del_mnm"] == pytest.approx(
        20 * (sum(n for _, n in cycles) / 1e7) ** 0.25, rel=1e-3
    )


@pytest.mark.parametrize("drop", [0, 0.03])
def test_a_drop_in_frequency_is_not_hidden_by_the_rotor(tmp_path, run, drop):
    time = np.arange(SAMPLES) / RATE_HZ
    rotor = 8 * np.sin(2 * np.pi * 0.21 * time) + 8 * np.sin(2 * np.pi * 0.63 * time)
    stamps = pd.date_range(START, periods=WINDOWS, freq="10min")
    scada = {
        "time": stamps,
        "turbine": "T01",
        "ws": np.linspace(6, 12, WINDOWS),
        "power": 900,
        "rotor_speed": 12.6,
    }
    pd.DataFrame(scada).to_csv(tmp_path / "scada.csv", index=False)
    results = study(
        tmp_path,
        run,
        bending(0.27 * (1 - drop)) + rotor,
        {"frequency": {}},
        scada={"files": "scada.csv"},
    )
    row = results.tables["frequency"].iloc[0]
    assert row["recent_frequency_hz"] == pytest.approx(0.27 * (1 - drop), rel=0.005)
    assert row["alarm"] == bool(drop) == bool(warned(results, "frequency alarm"))


def test_noise_has_no_frequency():
    assert np.isnan(
        first_frequency(np.random.default_rng(0).standard_normal((4, 3000)), 5, acceleration=True)
    )


@pytest.mark.draws
def test_frequency_of_a_real_offshore_tower(public_data, tmp_path, run):
    path = public_data / "owi-lab-tdms/good_tdms_1.tdms"
    channels = [channel for group in TdmsFile.read(path).groups() for channel in group.channels()]
    frequency, power = welch(np.array([channel[:] for channel in channels]), 30, nperseg=6000)
    band = (frequency > 0.15) & (frequency < 0.7)
    leader = {"files": str(path), "accelerometers": [channel.name for channel in channels]}
    results = run(tmp_path, leaders={"T01": leader}, studies={"frequency": None})
    peak_hz = frequency[band][power.sum(axis=0)[band].argmax()]
    assert results.tables["frequency"]["frequency_hz"][0] == pytest.approx(peak_hz, abs=0.005)


def test_a_slower_logger_misses_the_peaks_as_theory_says(tmp_path, run):
    """A sampled peak of frequency f reads sinc(f / rate) of its height, on average."""
    results = study(tmp_path, run, bending(), {"campaign": {"rates_hz": 1}})
    trials = results.tables["campaign"].set_index(["gauges", "rate_hz"])
    assert trials["del_error"][4, 1] == pytest.approx(np.sinc(0.27) / np.sinc(0.135) - 1, abs=0.02)
    assert abs(trials["damage_error"][2, 2]) < 1e-3
    assert results.tables["campaign_advice"].iloc[0][["gauges", "rate_hz"]].tolist() == [2, 2]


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
    row = over_threshold((100 + random.exponential(5, 20_000), windows // 144, windows, 110.0, 0))
    assert row["load_50y_mpa_p05"] < 100 + 5 * np.log(50 * 52_596) < row["load_50y_mpa_p95"]
    wind = np.full(20_000, 11.0)
    row, _ = by_wind_bin((50 + random.gamma(6, 3, 20_000), wind, wind, 0))
    assert row["load_50y_mpa"] == pytest.approx(
        50 + stats.gamma.isf(1 / (50 * 52_596), 6, scale=3), rel=0.05
    )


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


def test_fib_values():
    s_min, s_max = [0, 0, 0, 0.05, 0.2, 0.2, 0.4, 0.8], [0.7, 0.45, 0.3, 0.8, 0.7, 0.5, 0.6, 0.9]
    assert fib_log_cycles(s_max, s_min) == pytest.approx(
        [4.364, 8, 10.654, 3.173, 6.013, 10.330, 11.232, 5.023], abs=1e-3
    )


def test_uhpfrc_fits():
    failed = {
        0.72: [7.16],
        0.9: [2.82],
        0.65: [6.79],
        0.88: [4.11],
        0.83: [4.21],
        0.79: [4.84],
        0.71: [5.35],
    }
    failed |= {0.82: [2.85], 0.8: [3.77, 3.53, 3.63], 0.76: [4.71], 0.7: [5.62, 5.14]}
    tests = [(s, n, False) for s, own in failed.items() for n in own]
    tests += [
        (s, n, True)
        for s, n in zip(
            [0.66, 0.64, 0.48, 0.66, 0.63, 0.67], [7.3, 7.25, 7.3, 7.19, 6.71, 6.3], strict=True
        )
    ]
    level, log_n, runout = np.array(tests).T
    plain, censored = (
        fit_sn_line(level[:14], 10 ** log_n[:14], runout[:14]),
        fit_sn_line(level, 10**log_n, runout),
    )
    assert (plain.intercept, plain.slope) == pytest.approx((16.270, -15.032), abs=1e-3)
    assert tuple(vars(censored).values()) == pytest.approx((19.975, -19.573, 0.802), abs=2e-3)
    assert (censored.level(1e7), censored.level(1e7, 0.05)) == pytest.approx(
        (0.663, 0.595), abs=1e-3
    )
    assert uhpfrc_log_cycles([0.673, 0.65, 0.649]) == pytest.approx([7, 7.52, np.inf], abs=0.005)


def test_concrete_under_constant_cycles(tmp_path, run):
    """From 0.2 to 0.7 of the strength, on the side away from the mean tension: log N is 6.013."""
    strength = 0.85 * 50 * (1 - 50 / 400)
    z = strength * (0.1 + 0.25 * np.tile([0, 1, 0, -1], SAMPLES // 4)) + 0j
    settings = {
        "strength_mpa": 50,
        "prestress_mpa": 0.3 * strength,
        "dead_load_mpa": 0.05 * strength,
    }
    row = (
        study(tmp_path, run, z, {"concrete": settings}, leader={"screening": {"enabled": False}})
        .tables["concrete"]
        .iloc[0]
    )
    assert row["bearing_deg"] == 180
    assert row["damage"] == pytest.approx(SAMPLES / 4 / 10**6.013, rel=0.005)


def test_what_a_study_lacks_is_named_before_the_run(tmp_path, run):
    with pytest.raises(
        InputError, match=r"foundation needs a leader with gauges; studies\.extremes"
    ):
        run(tmp_path, studies={"foundation": {}, "extremes": {}})
    with pytest.raises(InputError, match=r"studies\.concrete\.strength_mpa"):
        run(tmp_path, studies={"concrete": {}})
    assert not (tmp_path / "farm.store").exists()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0.7,1e6,maybe", "data row 4: write runout as 1 or 0"),
        ("70,1e6,0", "data row 4: needs s_max as a share"),
        ("0.7,many,0", "line 5: 'many' in cycles is not a number"),
    ],
)
def test_a_bad_table_of_tests_is_refused_before_the_run(tmp_path, run, rows, message):
    (tmp_path / "t.csv").write_text(
        f"s_max,cycles,runout\n0.9,1e3,no\n0.8,2e4,No\n0.6,1e7,yes\n{rows}\n"
    )
    settings = {"material": "uhpfrc", "strength_mpa": 180, "prestress_mpa": 40, "tests": "t.csv"}
    with pytest.raises(InputError, match=message):
        run(tmp_path, studies={"concrete": settings})


@pytest.mark.parametrize("zero", ["auto", "none"])
def test_a_zero_that_could_not_be_found_is_warned_of(tmp_path, run, zero):
    results = study(tmp_path, run, bending(), {"foundation": {}}, leader={"gauges": {"zero": zero}})
    assert bool(warned(results, "zero could not be found for 100%")) == (zero == "auto")
    assert warned(results, "scaled up from 1.67 days")


@pytest.mark.parametrize(
    ("fault", "words"),
    [("stuck", "stuck at one reading in 240"), ("noise", "in one direction"), ("slow", "")],
)
def test_tilt_that_is_stuck_dead_or_slow(tmp_path, run, fault, words):
    tilt = -bending() * MODULUS_M3 / 50
    columns = {"X": tilt.real, "Y": tilt.imag}
    if fault == "slow":
        means = {
            name: np.repeat(x.reshape(WINDOWS, -1).mean(axis=1), 1200)
            for name, x in columns.items()
        }
        columns = {
            name: np.where(np.arange(SAMPLES) % 1200, np.nan, x) for name, x in means.items()
        }
    else:
        columns["X"] = 0.3 + (fault == "noise") * np.random.default_rng(0).normal(0, 0.01, SAMPLES)
    leader = {"tilt": {"x": "X", "y": "Y", "unit": "mrad"}}
    results = study(tmp_path, run, bending(), {"foundation": {}}, columns, leader)
    if words:
        assert warned(results, words)
    else:
        assert results.tables["foundation"]["stiffness_gnm_per_rad"][0] == pytest.approx(
            50, rel=0.01
        )


@pytest.mark.parametrize("band_hz", [(0.1, 0.24), (0.31, 0.7)])
def test_the_slope_of_a_mode_beyond_the_band_is_no_frequency(tmp_path, run, band_hz):
    results = study(tmp_path, run, bending(), {"frequency": {"band_hz": list(band_hz)}})
    assert np.isnan(results.tables["frequency"]["frequency_hz"][0])
    assert warned(results, "no tower mode stands out")
