"""The foundation study in a job."""

import numpy as np
import pytest

from fleetlife.job.loading import load_job
from fleetlife.signals.setup import leader_setups
from tests.farms import gauge_leader, peer_cycles, warned, write_job
from tests.stages.studies.simulated import (
    LATE,
    MODULUS_M3,
    SAMPLES,
    WINDOWS,
    bending,
    study,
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


@pytest.mark.parametrize(
    ("at_rest_nm", "shift_nm", "transfer", "millistrain"),
    [
        (1300, 1.014, 1, 1),
        (820, 0.640, 1, 1),
        (1300, 0.0087, 1, 6.7e-3 / 0.78),  # One kelvin.
        (1564.4, 0.610, 1, 0.5),
        (1547.37, 0.39, 0.646, 0.5),
        (1547.37, 0.185, 0.307, 0.5),
        (1564.4, 0.31, 0.508, 0.5),
        (1564.4, 0.28, 0.459, 0.5),
    ],
)
def test_grating_sensitivities(tmp_path, at_rest_nm, shift_nm, transfer, millistrain):
    fibre = {"wavelengths_nm": {"A": at_rest_nm, "B": at_rest_nm}, "transfer": transfer}
    leader = gauge_leader(bearings={"A": 0, "B": 90}, gauges={"unit": "nm", "fibre": fibre})
    job = load_job(write_job(tmp_path, leaders={"T01": leader}))
    _, mpa_per_nm = leader_setups(job.leaders, job.towers, job.fatigue)["T01"].scales()[0]
    assert shift_nm * mpa_per_nm / 210 == pytest.approx(millistrain, rel=0.002)
