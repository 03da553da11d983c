"""The blade study in a job."""

import numpy as np
import pandas as pd
import pytest
import yaml

import fleetlife
from fleetlife.settings.studies import Blade
from fleetlife.signals.section import section_modulus_m3
from fleetlife.studies.blade import kaimal_wind
from fleetlife.studies.blade.root import actuator_disc_curve, root_damage
from tests.farms import START, peer_cycles, record, warned
from tests.stages.studies.simulated import (
    scada_file,
)


def by_hand(moment_knm):
    """On the compressed side, which is the weaker."""
    strain = -moment_knm / section_modulus_m3(3.54, 80 * (63 / 40) ** 0.5) / 20e6
    return sum(
        n / ((0.044 - abs(4.4 * mean - 0.004)) / (1.6 * size)) ** 10
        for (size, mean), n in peer_cycles(strain).items()
    )


def test_wind_beyond_the_moment_curve_is_warned_of(tmp_path, client):
    (tmp_path / "curve.csv").write_text("Wind speed;Moment kNm\n4;2000,5\n7;5000\n10;9000\n")
    time = pd.date_range(START, periods=100, freq="10min")
    wind = np.linspace(5, 15, 100)
    scada = {"time": time, "turbine": "A", "ws": wind, "ws_std": 0.1 * wind, "power": 900}
    pd.DataFrame(scada).to_csv(tmp_path / "scada.csv")
    job = {
        "farm": "x",
        "scada": {"files": "scada.csv"},
        "studies": {"blade": {"moment_curve": "curve.csv"}},
    }
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))
    results = fleetlife.run(tmp_path / "job.yaml", client)
    assert results.tables["blade"]["time_share_off_curve"][0] == pytest.approx(0.45)
    assert warned(results, "beyond the blade's moment curve")


@pytest.mark.slow
def test_cells_against_a_month_counted_directly_and_calibration(tmp_path, alone):
    random, windows, curve = np.random.default_rng(0), 4320, actuator_disc_curve(63)
    wind, turbulence = (
        (8 * random.weibull(2.2, windows)).clip(4, 24),
        random.lognormal(np.log(0.14), 0.2, windows),
    )
    series = np.vstack(
        [
            kaimal_wind(v, ti, 1, [99, w])
            for w, (v, ti) in enumerate(zip(wind, turbulence, strict=True))
        ]
    )
    direct = root_damage(Blade(), curve.at(series))
    assert direct[:5] == pytest.approx(
        [by_hand(row) for row in curve.at(series[:5])], rel=1e-9, abs=0
    )
    time = pd.date_range(START, periods=windows, freq="10min")
    pd.DataFrame(
        {"time": time, "turbine": "A", "ws": wind, "ws_std": wind * turbulence, "power": 900}
    ).to_csv(tmp_path / "scada.csv")
    job = {"scada": {"files": "scada.csv"}, "studies": {"blade": {}}}
    row = alone(**job)["blade"].iloc[0]
    assert (row["high_cycle_damage"] / direct.sum(), row["basis"]) == (
        pytest.approx(1, abs=0.05),
        "relative",
    )

    record(windows, 1, flap=1.3 * curve.at(series).ravel()).to_parquet(tmp_path / "a.parquet")
    row = alone(
        **job, leaders={"A": {"files": "a.parquet", "flapwise": {"column": "flap", "unit": "kNm"}}}
    )["blade"].iloc[0]
    measured = root_damage(Blade(), 1.3 * curve.at(series)).sum()
    assert (row["high_cycle_damage"] / measured, row["basis"]) == (
        pytest.approx(1, abs=0.02),
        "calibrated",
    )


def test_a_dead_blade_gauge_calibrates_nothing(tmp_path, run):
    flap = np.random.default_rng(0).normal(2000, 2, 200 * 600)
    record(200, 1, flap=flap).to_parquet(tmp_path / "a.parquet")
    (tmp_path / "curve.txt").write_text("wind_speed,moment_knm\n3,1000\n11,9000\n25,4000\n")
    leader = {"files": "a.parquet", "flapwise": {"column": "flap", "unit": "kNm"}}
    scada, studies = scada_file(tmp_path, {"A": 2000}), {"blade": {"moment_curve": "curve.txt"}}
    results = run(tmp_path, leaders={"A": leader}, scada=scada, studies=studies)
    assert results.tables["blade"]["basis"][0] == "relative"
    assert warned(results, "blade gauges' loads are", "not used")


@pytest.mark.draws
@pytest.mark.slow
def test_nine_real_turbines_are_ranked(public_data, alone):
    (path,) = (public_data / "res-wind-up").glob("Marge*.parquet")
    tables = alone(
        scada={"files": str(path), "stamp": "end"},
        studies={"blade": {}, "economics": {"threshold": 50}},
    )
    assert tables["blade"]["rank"].tolist() == list(range(1, 10))
    assert tables["blade"]["annual_damage"].is_monotonic_decreasing
    assert len(tables["economics_turbines"]) == 9
