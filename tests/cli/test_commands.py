import json

import pandas as pd
import pytest

from fleetlife.job.loading import load_job
from tests.farms import START, gauge_readings, record, tower_stress, write_job


@pytest.fixture
def archive(tmp_path, monkeypatch):
    """Two days of a leader's files, and SCADA."""
    (tmp_path / "strain/WT7").mkdir(parents=True)
    for day in (14, 15):
        readings = gauge_readings(tower_stress(6000, day), tower_stress(6000))
        table = record(2, start=f"2024-03-{day}", **{f"{n} [µε]": x for n, x in readings.items()})
        table.to_csv(tmp_path / f"strain/WT7/tower_2024-03-{day}.csv", index=False)
    time = pd.date_range(START, periods=288, freq="10min").repeat(2)
    scada = {"Date_time": time, "Turbine": ["WT7", "WT8"] * 288, "Ws_avg": 8, "P_avg": 900}
    pd.DataFrame(scada).to_csv(tmp_path / "scada_2024.csv", index=False)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_inspect(archive, cli):
    found = json.loads(cli("inspect", "strain/WT7/tower_2024-03-14.csv", "--json")[1])
    assert (found["rows"], found["rate_hz"], found["start"]) == (6000, 5, "2024-03-14 00:00:00 UTC")
    assert found["columns"][1]["unit"] == "µε"
    assert "a row every 10 minutes" in cli("inspect", "scada_2024.csv")[1]


def test_init_check_run_status(archive, cli):
    assert cli("init")[0] == 0
    job = load_job("job.yaml")
    assert job.leaders["WT7"].files == ("strain/WT7/tower_*.csv",)
    assert job.scada.columns.wind_speed == "Ws_avg"
    assert cli("init")[0] == 2  # It never overwrites.

    status, output, _ = cli("check", "job.yaml")
    assert status == 0
    assert output.splitlines()[4].split()[:2] == ["WT7", "2"]
    assert "does not exist yet" in cli("status", "job.yaml")[1]

    assert cli("ingest", "job.yaml")[0] == 0
    assert "0 of 1" in cli("status", "job.yaml")[1]
    assert "WT8" in cli("run", "job.yaml")[1]
    assert "1 of 1" in cli("status", "job.yaml")[1]


def test_init_tells_a_layout_and_hourly_series_from_scada(archive, cli):
    hours = pd.DataFrame({"time": pd.date_range(START, periods=200, freq="h")})
    hours.assign(wind_speed_100m=7.5).to_csv("era5.csv", index=False)
    hours.assign(Hs=1.5).to_csv("buoy.csv", index=False)
    (archive / "assets.csv").write_text("Name,Latitude,Longitude\nWT7,48.45,5.58\nWT8,48.44,5.58\n")
    assert "Left out buoy.csv" in cli("init")[2]
    job = load_job("job.yaml")
    assert (job.scada.files, str(job.layout)) == (("scada_*.csv",), "assets.csv")
    assert "#   reference_wind:\n#     files: era5.csv\n" in (archive / "job.yaml").read_text()


def test_init_does_not_guess_a_unit(tmp_path, cli):
    record(1).to_csv(tmp_path / "a.csv", index=False)
    assert (
        "FILL_IN on 1 line" in cli("init", tmp_path / "a.csv", "--output", tmp_path / "job.yaml")[1]
    )
    assert "Unknown unit 'FILL_IN'" in cli("check", tmp_path / "job.yaml")[2]


def test_a_leader_that_scada_does_not_know(tmp_path, cli):
    record(1).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "scada.txt").write_text("time,turbine,ws\n2024-03-14 00:00,T1,5\n")
    status, _, messages = cli("run", write_job(tmp_path, scada={"files": "scada.txt"}))
    assert status == 2
    assert "Did you mean 'T1'" in messages


def test_init_keeps_numbered_turbines_apart(tmp_path, cli):
    for number in (1, 2):
        rows = record(1, seed=number).rename(columns={"stress": "stress [MPa]"})
        rows.to_csv(tmp_path / f"WTG_{number}.csv", index=False)
    assert cli("init", tmp_path, "--output", tmp_path / "job.yaml")[0] == 0
    leaders = load_job(tmp_path / "job.yaml").leaders
    assert {name: own.files for name, own in leaders.items()} == {
        "WTG_1": ("WTG_1.csv",),
        "WTG_2": ("WTG_2.csv",),
    }
