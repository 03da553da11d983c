import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fleetlife
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from tests.farms import (
    CURVE,
    START,
    gauge_leader,
    gauge_readings,
    measured,
    peer_cycles,
    peer_damage,
    record,
    stress_leader,
    tower_stress,
    write_job,
)

RECORD = record()
STRESS = RECORD["stress"].to_numpy()


def near(expected, rel=1e-5):
    return pytest.approx(expected, rel=rel, abs=0)


def test_windows_and_the_unbroken_record(tmp_path, run):
    RECORD.to_csv(tmp_path / "a.csv", index=False)
    results = run(tmp_path, fatigue={"curve": CURVE, "stress_factor": 1.5})
    windows = xr.open_zarr(tmp_path / "results/windows.zarr", consolidated=False)
    own, by_window = windows.sel(turbine="T01", signal="fore_aft"), STRESS.reshape(6, -1)
    assert windows["damage"].dims == ("turbine", "signal", "time")
    assert (own.time.values == pd.date_range(START, periods=6, freq="10min")).all()
    assert own["damage"].values == near([peer_damage(window, 1.5) for window in by_window])
    assert measured(results)["damage_continuous"] == near(peer_damage(STRESS, 1.5))
    power = sum(n * size**4 for (size, _), n in peer_cycles(by_window[2]).items())
    assert own["equivalent_load"].sel(slope=4).values[2] == near((power / 600) ** 0.25)
    for name in ("mean", "std", "min", "max"):
        assert own[name].values == pytest.approx(getattr(by_window, name)(axis=1), abs=1e-4)
    cycles = sum(sum(peer_cycles(window).values()) for window in by_window)
    assert results.tables["spectrum"]["cycles"].sum() == cycles
    run_record = json.loads((tmp_path / "results/run.json").read_text())
    assert run_record["job"]["fatigue"]["del_slopes"] == [3, 4, 5]


@pytest.mark.parametrize("seed", range(6))
def test_chunks_files_and_workers_change_nothing(tmp_path, run, seed):
    random = np.random.default_rng(seed)
    table = record(9, seed=seed, start=START + pd.Timedelta(seconds=77))
    table = table.drop(index=range(7000, 7000 + int(random.integers(5000))))
    for name in ("whole", "split"):
        (tmp_path / name).mkdir()
    table.to_parquet(tmp_path / "whole/a.parquet", index=False)
    cuts = [0, *np.sort(random.integers(100, len(table) - 100, 5)), len(table)]
    for name, first, stop in zip(random.permutation(6), cuts, cuts[1:], strict=False):
        table[first:stop].to_csv(tmp_path / f"split/{name}.csv", index=False)
    whole = run(tmp_path / "whole", leaders={"T01": stress_leader("*.parquet")})
    with Cluster(Journal(), workers=1 + seed % 3) as cluster:
        split = fleetlife.run(write_job(tmp_path / "split", span_windows=1 + seed), cluster.client)
    pd.testing.assert_frame_equal(split.measured, whole.measured, check_exact=True)
    xr.testing.assert_equal(split.windows, whole.windows)
    assert measured(whole)["damage_continuous"] == near(peer_damage(table["stress"]))


def test_a_gap_is_never_a_zero(tmp_path, run):
    table = record(20, stress=tower_stress(60_000).round(2) + 200)
    before, after = table[:4500].drop(index=range(1000, 1300)), table[42_000:]
    pd.concat([before, after]).to_csv(tmp_path / "a.csv", index=False)
    results = run(tmp_path)
    own = results.windows.isel(turbine=0, signal=0)
    assert own["coverage"].values[:3] == pytest.approx([0.9, 0.5, 0])
    assert np.isnan(own["damage"].values[2:14]).all()
    assert measured(results)["windows"] == 8
    apart = peer_damage(before["stress"]) + peer_damage(after["stress"])
    assert measured(results)["damage_continuous"] == near(apart)
    joined = run(tmp_path, fatigue={"curve": CURVE, "longest_gap_minutes": 180})
    assert measured(joined)["damage_continuous"] == near(
        peer_damage([*before["stress"], *after["stress"]])
    )


@pytest.mark.parametrize("bearings", [{"A": 15, "B": 135, "C": 255}, {"A": 350, "B": 80}])
def test_gauges_give_fore_aft_side_side_and_bearings(tmp_path, run, bearings):
    fore_aft, side_side = 30 + tower_stress(18_000, 1), tower_stress(18_000, 2, size=4)
    yaw_deg = np.array([200, 215, 260, 300, 355, 20])
    yaw = np.radians(np.repeat(yaw_deg, 3000))
    north = fore_aft * np.cos(yaw) - side_side * np.sin(yaw)
    east = fore_aft * np.sin(yaw) + side_side * np.cos(yaw)
    warming = np.linspace(0, 80, 18_000) * (len(bearings) > 2)
    at_inner_wall = gauge_readings(north * 3.9 / 4, east * 3.9 / 4, bearings)
    record(**{k: v + warming for k, v in at_inner_wall.items()}).to_parquet(tmp_path / "a.parquet")
    times = pd.date_range(START, periods=6, freq="10min")
    scada = {"time": times, "turbine": "T01", "wind_speed": 9, "power": 900, "yaw": yaw_deg}
    pd.DataFrame(scada).to_csv(tmp_path / "scada.csv", index=False)
    results = run(
        tmp_path,
        leaders={"T01": gauge_leader(bearings=bearings, gauges={"surface": "inner"})},
        tower={"outer_diameter_m": 4, "wall_thickness_mm": 50},
        scada={"files": "scada.csv"},
    )
    at_60 = north * 0.5 + east * 0.75**0.5
    for signal, stress in {
        "fore_aft": fore_aft,
        "side_side": side_side,
        "bearing_060": at_60,
    }.items():
        assert measured(results, signal)["damage_continuous"] == near(peer_damage(stress), 1e-3)
    assert len(results.measured) == 20


def test_a_moment_becomes_stress_through_the_leaders_own_section(tmp_path, run):
    modulus_m3 = np.pi * (5**4 - 4.95**4) / (32 * 5)
    record(moment=STRESS * modulus_m3 * 1000).to_parquet(tmp_path / "a.parquet")
    leader = {"files": "a.parquet", "signals": {"fore_aft": {"column": "moment", "unit": "kNm"}}}
    leaders = {"T01": leader | {"tower": {"outer_diameter_m": 5}}}
    results = run(tmp_path, leaders=leaders, tower={"outer_diameter_m": 4, "wall_thickness_mm": 25})
    assert measured(results)["damage_continuous"] == near(peer_damage(STRESS))


def test_gate_and_mean_stress_in_a_job(tmp_path, run):
    RECORD.to_csv(tmp_path / "a.csv", index=False)
    fatigue = {"curve": {"slopes": [3], "log_a": [12]}, "gate_mpa": 15}
    results = run(
        tmp_path, fatigue=fatigue | {"mean_stress": {"method": "goodman", "strength_mpa": 90}}
    )
    cycles = peer_cycles(STRESS).items()
    expected = (
        sum(n * (s / (1 - abs(mean) / 90)) ** 3 for (s, mean), n in cycles if s >= 14.9999) / 1e12
    )
    assert measured(results)["damage_continuous"] == near(expected, 1e-3)
    with pytest.raises(fleetlife.InputError, match="reaches"):
        run(tmp_path, fatigue=fatigue | {"mean_stress": {"method": "gerber", "strength_mpa": 5}})


@pytest.mark.parametrize("values", [STRESS, STRESS.astype(np.float32), 1550 + STRESS / 3e3])
def test_the_archive_keeps_readings_as_logged(tmp_path, run, values):
    values = np.where(np.arange(18_000) % 1000 == 7, np.nan, values)
    record(stress=values).to_parquet(tmp_path / "a.parquet")
    run(tmp_path, leaders={"T01": stress_leader("a.parquet")}, span_windows=4)
    archive = fleetlife.open_archive(tmp_path / "farm.store", "T01")
    assert archive["stress"].chunks
    np.testing.assert_array_equal(archive["stress"].values.ravel(), values)
    groups = sorted((tmp_path / "farm.store/strain/T01").glob("2*"))
    plain = xr.concat([xr.open_zarr(group, consolidated=False) for group in groups], "time")
    np.testing.assert_allclose(plain["stress"].values.ravel(), values, rtol=1e-15)
    assert plain.time[0] == START
