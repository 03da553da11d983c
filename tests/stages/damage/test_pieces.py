"""A record in pieces: what a night joins again, and that the pieces change no result."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fleetlife
from fleetlife.stages import windows_dataset
from fleetlife.stages.damage import joining
from tests.farms import START, measured, peer_damage, record, stress_leader, tower_stress

# A slow swing leaves cycles open across every piece. Windows 5 and 6 are a gap that is bridged.
STRESS = (tower_stress(42_000) + 60 * np.sin(np.arange(42_000) / 5000)).round(2)
TABLE = record(14, stress=STRESS).drop(index=range(15_000, 21_000))


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(joining, "_PIECE_WINDOWS", 4)
    monkeypatch.setattr(windows_dataset, "_CHUNK_VALUES", 5)


def pieces(folder):
    paths = (folder / "farm.store/windows/T01").glob("*.npz")
    return {path.name: path.stat().st_mtime_ns for path in paths if "head" not in path.name}


def test_a_night_joins_one_piece_and_equals_a_run_from_nothing(tmp_path, run, request):
    (whole := tmp_path / "whole").mkdir()
    TABLE.to_csv(whole / "a.csv", index=False)
    expected = run(whole, span_windows=2)
    assert measured(expected)["damage_continuous"] == pytest.approx(
        peer_damage(TABLE["stress"]), rel=1e-5
    )
    request.getfixturevalue("small_pieces")
    TABLE[:-3000].to_csv(tmp_path / "a.csv", index=False)
    run(tmp_path, span_windows=2)
    before = pieces(tmp_path)
    TABLE[-3000:].to_csv(tmp_path / "b.csv", index=False)
    results = run(tmp_path, span_windows=2)
    assert len(before.items() & pieces(tmp_path).items()) == len(pieces(tmp_path)) - 1 >= 2
    pd.testing.assert_frame_equal(results.measured, expected.measured, check_exact=True)
    xr.testing.assert_equal(results.windows, expected.windows)


def test_a_lost_piece_is_joined_again_and_histograms_join_alike(tmp_path, run, client, request):
    TABLE.to_csv(tmp_path / "a.csv", index=False)
    run(tmp_path, span_windows=2)
    binned = fleetlife.what_if(tmp_path / "job.yaml", client, stress_factor=2).measured
    request.getfixturevalue("small_pieces")
    first = fleetlife.what_if(tmp_path / "job.yaml", client, stress_factor=2).measured
    for kind in ("windows", "binned"):
        for path in sorted((tmp_path / f"farm.store/{kind}/T01").glob("*.npz"))[::2]:
            path.unlink()
    again = fleetlife.what_if(tmp_path / "job.yaml", client, stress_factor=2).measured
    for table in (first, again):
        pd.testing.assert_frame_equal(table, binned, check_exact=True)


@pytest.mark.usefixtures("small_pieces")
def test_leaders_with_other_windows_share_the_chunks(tmp_path, run):
    TABLE.to_csv(tmp_path / "a.csv", index=False)
    later = record(5, seed=3, start=START + pd.Timedelta(minutes=110))
    later.to_csv(tmp_path / "b.csv", index=False)
    leaders = {"T01": stress_leader("a.csv"), "T02": stress_leader("b.csv")}
    windows = run(tmp_path, leaders=leaders, span_windows=1).windows.isel(signal=0)
    for name, table in {"T01": TABLE, "T02": later}.items():
        times = pd.to_datetime(table["time"]).dt.floor("10min")
        damage = windows["damage"].sel(turbine=name).to_series().dropna()
        expected = table["stress"].groupby(times).apply(peer_damage)
        assert damage.to_dict() == pytest.approx(expected.to_dict(), rel=1e-5)
