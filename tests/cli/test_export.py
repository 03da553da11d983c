"""Readings and results on their way out, and frames on their way in."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fleetlife
from tests.farms import CURVE, measured, peer_damage, record, stress_leader

# Two rates, and a day's gap between them.
LOGGED = [record(5, 2, seed=1), record(4, 5, seed=2, start="2024-03-15 10:00")]
WHOLE = pd.concat(LOGGED, ignore_index=True)


@pytest.fixture
def job(tmp_path, run):
    for number, part in enumerate(LOGGED):
        part.to_csv(tmp_path / f"{number}.csv", index=False)
    run(tmp_path, span_windows=2, parquet=True)
    return tmp_path / "job.yaml"


@pytest.mark.filterwarnings("error")
def test_an_export_is_the_logged_record(job, tmp_path, cli, monkeypatch):
    monkeypatch.setattr("fleetlife.stages.export._CHUNK_SAMPLES", 1000)
    monkeypatch.setattr("fleetlife.stages.export._TASK_SAMPLES", 5000)
    assert cli("export", job, tmp_path / "out")[0] == 0
    exported = xr.open_zarr(tmp_path / "out/T01")
    assert exported["stress"].attrs["units"] == "MPa"
    np.testing.assert_array_equal(exported["time"], WHOLE["time"])
    np.testing.assert_array_equal(exported["stress"], WHOLE["stress"])

    period = "--start", "2024-03-15T10:10", "--end", "2024-03-15T11:30+01:00"
    for _ in range(2):
        assert cli("export", job, tmp_path / "part.zarr", *period)[0] == 0
    np.testing.assert_array_equal(
        xr.open_zarr(tmp_path / "part.zarr")["stress"], LOGGED[1]["stress"][3000:9000]
    )


def test_an_export_is_ingested_again_to_the_same_damage(tmp_path, run, cli):
    (tmp_path / "data").mkdir()
    for number, part in enumerate([LOGGED[0][7:-100], LOGGED[1]]):
        in_volts = part.assign(stress=part["stress"] / 8)
        in_volts.to_csv(tmp_path / f"data/{number}.csv", index=False)
    leader = stress_leader("data", timezone="Europe/Berlin", calibration=[{"scale": 8}])
    first = run(tmp_path, leaders={"T01": leader})
    assert cli("export", tmp_path / "job.yaml", tmp_path / "data")[0] == 0
    assert not (tmp_path / "data/zarr.json").exists()  # The raw files there would be hidden.
    assert "units" not in xr.open_zarr(tmp_path / "data/T01")["stress"].attrs
    leaders = {"T01": leader | {"files": "data/T01"}}
    again = run(tmp_path, leaders=leaders, store="again.store", output="again")
    pd.testing.assert_frame_equal(again.measured, first.measured)
    xr.testing.assert_identical(again.windows, first.windows)
    assert not again.warnings


@pytest.mark.filterwarnings("error")
def test_windows_open_from_one_metadata_file(job, tmp_path):
    group = tmp_path / "results/windows.zarr"
    expected = xr.open_zarr(group, consolidated=False).load()
    for metadata in group.glob("*/zarr.json"):
        metadata.unlink()
    xr.testing.assert_identical(xr.open_zarr(group).load(), expected)


def test_an_export_replaces_only_an_export(job, tmp_path, cli):
    (tmp_path / "mine/T01").mkdir(parents=True)
    (tmp_path / "mine/T01/notes.txt").write_text("kept")
    for arguments, words in (
        ([tmp_path / "mine"], "holds other files"),
        ([tmp_path / "farm.store/out"], "within the store"),
        ([tmp_path / "out", "--start", "1/2/2024"], "is no time"),
        ([tmp_path / "out", "--start", "2025-01-01"], "no readings in that period"),
        ([tmp_path / "out", "--turbine", "T1"], "Did you mean 'T01'"),
    ):
        status, _, message = cli("export", job, *arguments)
        assert (status, words in message) == (2, True), message
    assert (tmp_path / "mine/T01/notes.txt").read_text() == "kept"


def test_a_leader_without_readings_does_not_hold_up_the_others(job, tmp_path, run, cli):
    run(tmp_path, leaders={"T01": stress_leader("0.csv"), "T02": stress_leader("1.csv")})
    status, _, message = cli("export", job, tmp_path / "out", "--start", "2024-03-15")
    assert (status, "T01: no readings" in message) == (2, True)
    np.testing.assert_array_equal(xr.open_zarr(tmp_path / "out/T02")["stress"], LOGGED[1]["stress"])


def test_xarray_opens_an_archive_lazily(job, tmp_path):
    store = tmp_path / "farm.store"
    archive = xr.open_dataset(store, engine="fleetlife", turbine="T01")
    assert not archive["stress"].variable._in_memory
    assert (
        archive["stress"][-1, [0, 7]].to_numpy().tolist()
        == LOGGED[1]["stress"][[9000, 9007]].tolist()
    )
    chunked = xr.open_dataset(store, engine="fleetlife", turbine="T01", chunks={})
    xr.testing.assert_identical(chunked, fleetlife.open_archive(store, "T01"))
    assert chunked["stress"].chunks[0] == (2, 2, 1, 2, 2)


def test_xarrays_decoding_arguments_change_nothing(job, tmp_path):
    store = tmp_path / "farm.store"
    keys = "mask_and_scale decode_times decode_timedelta decode_coords use_cftime concat_characters"
    given = dict.fromkeys([*keys.split(), "decode_cf"], False)
    archive = xr.open_dataset(store, engine="fleetlife", turbine="T01", **given)
    xr.testing.assert_identical(archive, fleetlife.open_archive(store, "T01"))


def test_tables_also_come_as_parquet(job, tmp_path, run):
    from_csv = pd.read_csv(tmp_path / "results/measured.csv")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "results/measured.parquet"), from_csv)


def test_a_dataframe_stands_in_for_files(tmp_path, client, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    caplog.set_level("INFO", "fleetlife")
    for factor, news in ((1, True), (1, False), (2, True)):
        caplog.clear()
        frame = LOGGED[0].set_index("time") * factor
        keys = {
            "farm": "test",
            "fatigue": {"curve": CURVE},
            "leaders": {"T01": stress_leader(frame)},
        }
        damage = measured(fleetlife.run(keys, client))["damage_continuous"]
        assert damage == pytest.approx(peer_damage(frame["stress"]), rel=1e-5)
        assert ("Nothing new" not in caplog.text) == news
