"""The published method on a farm small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest

from tests.farms import START, record, stress_leader, warned

FATIGUE = {"curve": {"slopes": [3], "log_a": [12]}}
# The leader's windows: wind speed, power, and the range of its 300 equal cycles.
LEADER = [(5, 200, 10), (5, 200, 20), (6, 400, 30), (6, 400, 40), (6, 0, 2), (8, 900, 50)]


def damage(size):
    return 299.5 * size**3 / 1e12


def assess(folder, run, follower, **extrapolation):
    stress = np.concatenate([np.tile([0.0, size], 300) for *_, size in LEADER])
    record(6, rate_hz=1, stress=stress).to_csv(folder / "strain.csv", index=False)
    rows = [
        (START + pd.Timedelta(minutes=10 * i), turbine, wind, power)
        for turbine, windows in (("T01", LEADER), ("T02", follower))
        for i, (wind, power, *_) in enumerate(windows)
    ]
    pd.DataFrame(rows, columns=["time", "turbine", "wind_speed", "power"]).to_csv(
        folder / "scada.csv", index=False
    )
    results = run(
        folder,
        leaders={"T01": stress_leader("strain.csv")},
        scada={"files": "scada.csv"},
        fatigue=FATIGUE,
        extrapolation={"method": "noppe-2020"} | extrapolation,
        life={"commissioned": "2020-01-01", "assessed": "2024-01-01"},
    )
    row = results.turbines.set_index("turbine").loc["T02"]
    return results, row, row["annual_damage"] / row["low_frequency_factor"] / 52_596


def test_bin_means_weighted_by_the_followers_wind(tmp_path, run):
    results, row, mean = assess(tmp_path, run, [(5.2, 200), (5.9, 400), (6.4, 400), (6, -3)])
    at_5, at_6 = (damage(10) + damage(20)) / 2, (damage(30) + damage(40)) / 2
    assert mean == pytest.approx((at_5 + 2 * at_6 + damage(2)) / 4)
    assert row["role"] == "follower"
    assert row["uncovered_share"] == 0
    assert row["annual_damage_p05"] < row["annual_damage"] < row["annual_damage_p95"]
    assert row["consumed_damage"] == pytest.approx(4 * row["annual_damage"], rel=1e-3)
    assert row["remaining_years"] == pytest.approx(1 / row["annual_damage"] - 4, rel=1e-3)
    assert results.validation["error"][0] == pytest.approx(0, abs=1e-12)


def test_percentile(tmp_path, run):
    *_, mean = assess(tmp_path, run, [(5, 200), (6, 400)], percentile=90)
    assert mean == pytest.approx((damage(20) + damage(40)) / 2)


def test_an_empty_bin_takes_its_largest_neighbour(tmp_path, run):
    results, row, mean = assess(tmp_path, run, [(7, 600), (8, 900), (11, 2000)])
    assert mean == pytest.approx(damage(50))
    assert row["uncovered_share"] == pytest.approx(2 / 3)
    assert warned(results, "T02", "no leader has seen")


def test_an_empty_bin_takes_the_design_value(tmp_path, run):
    (tmp_path / "design.txt").write_text("wind_speed,damage\n8,1e-4\n12,5e-4\n")
    *_, mean = assess(tmp_path, run, [(8, 900), (11, 2000)], design_table="design.txt")
    assert mean == pytest.approx((damage(50) + 4e-4) / 2)
