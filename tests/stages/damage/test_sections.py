"""Dated scales, further sections and a limited period, through whole runs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pydantic import ValidationError

import fleetlife
from fleetlife.job.loading import load_job
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.settings.leaders import Leader
from fleetlife.signals.setup import leader_setups
from fleetlife.stages.damage.stage import count_farm
from fleetlife.store.manifest import Store
from fleetlife.windows import window_number
from tests.farms import (
    BEARINGS,
    START,
    gauge_leader,
    gauge_readings,
    measured,
    peer_damage,
    record,
    stress_leader,
    tower_stress,
)

NORTH, EAST = (tower_stress(7200, seed, rate_hz=2) for seed in (0, 1))
UPPER = {f"U{name}": deg for name, deg in BEARINGS.items()}


def test_a_dated_scale_admits_volts_and_is_changed_without_the_raw_files(tmp_path, run):
    volts = np.concatenate([NORTH[:3600] / 50 + 2, NORTH[3600:] / -20 + 1])
    record(rate_hz=2, stress=volts).to_parquet(tmp_path / "a.parquet")
    first = {"scale": 50, "offset": -100}
    wrong = run(tmp_path, leaders={"T01": stress_leader("*.parquet", calibration=first)})
    assert measured(wrong)["damage_continuous"] > 2 * peer_damage(NORTH)

    (tmp_path / "a.parquet").unlink()
    swap = {"columns": "stress", "since": "2024-03-14T01:30+01:00", "scale": -20, "offset": 20}
    right = run(tmp_path, leaders={"T01": stress_leader("*.parquet", calibration=[swap, first])})
    assert measured(right)["damage_continuous"] == pytest.approx(peer_damage(NORTH), rel=1e-4)


def test_a_period_counts_as_if_the_other_readings_were_absent(tmp_path, run, client):
    record(rate_hz=2, stress=NORTH).to_csv(tmp_path / "a.csv", index=False)
    run(tmp_path, span_windows=2)
    job, first = load_job(tmp_path / "job.yaml"), window_number(START.to_datetime64())
    setups = leader_setups(job.leaders, job.towers, job.fatigue)
    with Store.claimed(job.store_url) as store, Cluster(Journal(), client) as cluster:
        period = range(first + 1, first + 5)
        (own,), _ = count_farm(setups, store, cluster, with_scada=False, period=period)
    assert own.measured.windows.tolist() == list(period)
    damage = own.measured.load("damage_continuous")["damage_continuous"].sum()
    assert damage == pytest.approx(peer_damage(NORTH[1200:6000]), rel=1e-4)


def test_each_section_is_a_place_of_its_own_and_the_worst_governs(tmp_path, run, client):
    readings = gauge_readings(NORTH, EAST) | gauge_readings(1.3 * NORTH, 1.3 * EAST, UPPER)
    record(rate_hz=2, **readings).to_parquet(tmp_path / "a.parquet")
    as_one = run(tmp_path, leaders={"T01": gauge_leader(bearings=BEARINGS | UPPER)})
    assert "gauges-two-rings" in set(as_one.findings["code"])

    time = pd.date_range(START, periods=6, freq="10min")
    scada = pd.DataFrame({"time": time, "wind_speed": np.linspace(8, 9, 6), "yaw": 0})
    pd.concat(scada.assign(turbine=t) for t in ("T01", "T02")).to_csv(tmp_path / "scada.csv")
    upper = {"tower": {"gauge_height_m": 40}, "gauges": gauge_leader(bearings=UPPER)["gauges"]}
    job = {"scada": {"files": "scada.csv"}, "extrapolation": {"draws": 100}}
    job |= {"leaders": {"T01": gauge_leader(sections={"upper": upper})}}
    results = run(tmp_path, **job, life={"commissioned": "2024-01-01"})
    other = fleetlife.what_if(tmp_path / "job.yaml", client, stress_factor=2)
    windows = xr.open_zarr(tmp_path / "results/windows.zarr", consolidated=False)
    for signal, factor in (("fore_aft", 1), ("upper/fore_aft", 1.3)):
        damage = measured(results, signal)["damage_continuous"]
        assert damage == pytest.approx(peer_damage(NORTH, factor), rel=1e-3)
        stored = windows["damage_continuous"].sel(turbine="T01", signal=signal)
        assert float(stored.sum()) == pytest.approx(damage)
        doubled = measured(other, signal)["damage_continuous"]
        assert doubled == pytest.approx(peer_damage(NORTH, 2 * factor), rel=0.02)
    assert results.tables["life"]["detail"].tolist() == ["upper", "upper"]
    assert not results.tables["availability"].duplicated(["turbine", "source", "week"]).any()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"calibration": {"columns": "SG9"}}, "'SG9' is no gauge or signal"),
        ({"calibration": [{"scale": 2}, {"columns": "SG1"}]}, "two entries for the same date"),
        ({"calibration": {"scale": 0}}, "would leave no load"),
        ({"gauges": {"unit": "mV/V"}}, "scale under the leader's calibration"),
        ({"sections": {"top": {"gauges": gauge_leader()["gauges"]}}}, "SG1 is in two sections"),
        (
            {"sections": {"top": {"signals": {"m": {"column": "M", "unit": "kNm"}}}}},
            "its own tower",
        ),
        ({"stamp": "end"}, "is for 10-minute DELs"),
    ],
)
def test_unclear_settings_are_refused(keys, words):
    with pytest.raises(ValidationError, match=words):
        Leader(**gauge_leader(**keys))
