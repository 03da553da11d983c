import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fleetlife
from fleetlife.stages.damage import counting
from fleetlife.stages.ingest import tasks
from fleetlife.store.manifest import Store
from tests.farms import (
    CURVE,
    START,
    gauge_leader,
    gauge_readings,
    measured,
    peer_damage,
    record,
    stress_leader,
    tower_stress,
    warned,
    write_job,
)

RECORD = record(12)


@pytest.fixture
def work(monkeypatch):
    """The raw files that were read and the spans that were counted."""
    done = {"read": [], "counted": []}
    read = tasks.file_pieces
    monkeypatch.setattr(
        tasks,
        "file_pieces",
        lambda url, name, *rest: done["read"].append(name) or read(url, name, *rest),
    )

    count = counting.conditioned_windows
    monkeypatch.setattr(
        counting,
        "conditioned_windows",
        lambda *a: done["counted"].append(a[3].start % 144) or count(*a),
    )
    return done


def save(folder, name, rows):
    rows.to_csv(folder / name, index=False)


def archived(folder):
    return fleetlife.open_archive(folder / "farm.store", "T01")["stress"].load()


@pytest.mark.parametrize("seed", range(8))
def test_any_order_and_instalments_equal_one_ingest(tmp_path, run, seed):
    """Files overlap, some disagree, and one is replaced on the way, not by its sequel."""
    random = np.random.default_rng(seed)
    files = {}
    for name in range(7):
        first = int(random.integers(30_000))
        rows = RECORD[first : first + int(random.integers(200, 9000))]
        files[f"{name}.csv"] = rows.assign(stress=rows["stress"] + name * (random.random() < 0.4))
    once, stepwise = tmp_path / "once", tmp_path / "stepwise"
    once.mkdir(), stepwise.mkdir()
    save(stepwise, "3.csv", RECORD[5000:31_000].assign(stress=lambda rows: -rows["stress"]))
    run(stepwise, span_windows=4)
    for names in np.array_split(random.permutation(list(files)), random.integers(2, 5)):
        for name in names:
            save(once, name, files[name]), save(stepwise, name, files[name])
        results = run(stepwise, span_windows=4)
    expected = run(once, span_windows=4)
    xr.testing.assert_identical(archived(stepwise), archived(once))
    pd.testing.assert_frame_equal(results.measured, expected.measured, check_exact=True)
    assert bool(warned(results, "disagree")) == bool(warned(expected, "disagree"))
    last_name_wins = pd.concat(files.values()).groupby("time")["stress"].last()
    values = archived(once).values.ravel()
    assert values[~np.isnan(values)] == pytest.approx(last_name_wins.to_numpy())


def test_overlaps_are_reported_only_when_they_disagree(tmp_path, run):
    save(tmp_path, "a.csv", RECORD[:20_000]), save(tmp_path, "b.csv", RECORD[15_000:])
    assert run(tmp_path).warnings == []
    save(tmp_path, "c.csv", RECORD[3000:3300].assign(stress=lambda rows: rows["stress"] + 0.5))
    assert warned(
        run(tmp_path), "disagree from 2024-03-14 00:10:00 UTC", "a.csv, c.csv", "sorts last"
    )
    results = run(tmp_path, leaders={"T01": stress_leader("[ab].csv")})
    assert results.warnings == []
    assert (archived(tmp_path).values.ravel() == RECORD["stress"]).all()


def test_a_rerun_does_only_what_changed(tmp_path, run, cli, work):
    def rerun(**keys):
        work["read"].clear(), work["counted"].clear()
        results = run(tmp_path, span_windows=3, **keys)
        return results, sorted(set(work["read"])), sorted(work["counted"])

    save(tmp_path, "b.csv", RECORD[9000:20_000]), save(tmp_path, "c.csv", RECORD[20_000:30_000])
    rerun()
    assert rerun()[1:] == ([], [])
    assert "Nothing new" in cli("run", tmp_path / "job.yaml")[2]
    save(tmp_path, "a.csv", RECORD[:9000])  # Late, for past dates.
    assert rerun()[1:] == (["a.csv"], [0])
    save(tmp_path, "c.csv", RECORD[20_000:])  # Still growing.
    results, *done = rerun()
    assert done == [["c.csv"], [9]]
    assert measured(results)["damage_continuous"] == pytest.approx(
        peer_damage(RECORD["stress"]), rel=1e-5
    )
    assert rerun(fatigue={"curve": CURVE, "longest_gap_minutes": 30})[1:] == ([], [])
    assert rerun(fatigue={"curve": CURVE, "stress_factor": 2})[1:] == ([], [0, 3, 6, 9])
    assert rerun(leaders={"T01": stress_leader(timezone="+01:00")})[1] == [
        "a.csv",
        "b.csv",
        "c.csv",
    ]
    assert archived(tmp_path).time[0] == START - pd.Timedelta(hours=1)


def test_changed_scada_recounts_only_where_yaw_changed(tmp_path, run, work):
    readings = gauge_readings(tower_stress(36_000, 1), tower_stress(36_000, 2))
    record(12, **readings).to_parquet(tmp_path / "a.parquet")
    time = pd.date_range(START, periods=12, freq="10min")
    scada = pd.DataFrame({"time": time, "turbine": "T01", "ws": 8.0, "power": 700, "yaw": 250})
    job = {"leaders": {"T01": gauge_leader()}, "scada": {"files": "scada.csv"}, "span_windows": 3}
    for column, value, recounted in (
        ("yaw", 250, [0, 3, 6, 9]),
        ("ws", 9.5, []),
        ("yaw", 270, [6]),
    ):
        scada.loc[7, column] = value
        save(tmp_path, "scada.csv", scada)
        work["counted"].clear()
        run(tmp_path, **job)
        assert sorted(work["counted"]) == recounted


def test_a_damaged_file_is_set_aside_unless_strict(tmp_path, run, cli):
    save(tmp_path, "b.csv", RECORD)
    (tmp_path / "a.csv").write_bytes(np.random.default_rng(0).bytes(5000))
    status, _, messages = cli("run", write_job(tmp_path), "--strict")
    assert status == 2
    assert "a.csv" in messages
    for _ in range(2):
        results = run(tmp_path)
        assert warned(results, "Set aside a.csv")
    assert results.tables["files"]["file"].tolist() == ["a.csv"]
    assert measured(results)["windows"] == 12


def test_a_truncated_file_keeps_its_whole_records(tmp_path, run):
    text = RECORD[:9000].to_csv(index=False, float_format="%.2f")
    (tmp_path / "a.csv").write_text(text[:-3])
    assert warned(run(tmp_path), "a.csv, line 9001", "cut short")
    np.testing.assert_array_equal(
        archived(tmp_path).values.ravel(), [*RECORD["stress"][:8999], np.nan]
    )


def test_readings_outlive_their_files(tmp_path, run):
    save(tmp_path, "a.csv", RECORD[:10_000]), save(tmp_path, "b.csv", RECORD[10_000:20_000])
    run(tmp_path)
    (tmp_path / "a.csv").unlink()
    (tmp_path / "b.csv").write_bytes(b"\0\1\2" * 100)
    save(tmp_path, "c.csv", RECORD[20_000:])
    assert warned(run(tmp_path), "a.csv no longer exist")
    assert (archived(tmp_path).values.ravel() == RECORD["stress"]).all()
    with pytest.raises(fleetlife.InputError, match="would be lost"):
        run(tmp_path, leaders={"T01": stress_leader(timezone="+01:00")})


def test_a_campaign_years_later_allocates_nothing_between(tmp_path, run):
    save(tmp_path, "a.csv", RECORD), save(tmp_path, "b.csv", record(2, start="2044-01-01"))
    assert run(tmp_path).windows.sizes["time"] == 14
    assert len(Store.open(str(tmp_path / "farm.store")).spans("T01")) == 2


def test_a_name_that_is_used_again_keeps_its_earlier_readings(tmp_path, run):
    for first in (0, 12_000, 24_000):
        save(tmp_path, "logger.csv", RECORD[first : first + 12_000])
        results = run(tmp_path, span_windows=3)
    np.testing.assert_array_equal(archived(tmp_path).values.ravel(), RECORD["stress"])
    assert warned(results, "logger.csv (as it was until 2024-03-14 00:40:00 UTC)", "stay in")
    assert run(tmp_path, span_windows=3).warnings == results.warnings


def test_a_file_whose_clock_is_corrected_counts_once(tmp_path, run):
    rows, shift = RECORD[:12_000], "1 day 00:07:13.03"
    for time in (rows["time"], pd.to_datetime(rows["time"]) + pd.Timedelta(shift)):
        save(tmp_path, "logger.csv", rows.assign(time=time))
        results = run(tmp_path, span_windows=3)
    readings = archived(tmp_path).values.ravel()
    np.testing.assert_array_equal(readings[~np.isnan(readings)], rows["stress"])
    assert warned(results, "logger.csv: used to run from", "has left the archive")


def test_the_earlier_readings_of_a_name_leave_with_that_name(tmp_path, run):
    for rows in (RECORD[:12_000], RECORD[12_000:]):
        save(tmp_path, "logger.csv", rows)
        run(tmp_path)
    (tmp_path / "logger.csv").rename(tmp_path / "right.csv")
    assert measured(run(tmp_path))["windows"] == 12
    results = run(tmp_path, leaders={"T01": stress_leader() | {"files": "right*.csv"}})
    assert measured(results)["windows"] == 8


def test_a_file_that_shrinks_is_warned_of(tmp_path, run):
    for rows in (36_000, 12_000):
        save(tmp_path, "a.csv", RECORD[:rows])
        results = run(tmp_path)
    assert measured(results)["windows"] == 4
    assert warned(results, "a.csv: used to run from", "02:00:00 UTC", "has left the archive")


def export(folder, name, windows, wind):
    time = START + pd.to_timedelta([10 * window for window in windows], unit="min")
    save(folder, name, pd.DataFrame({"time": time, "turbine": "T01", "ws": wind}))


def scada_of(folder, run):
    if not (folder / "a.csv").exists():
        save(folder, "a.csv", RECORD)
    results = run(folder, scada={"files": "*.txt"})
    return results, results.tables["scada"].iloc[0][["windows", "mean_wind_speed_m_s"]].tolist()


def test_a_scada_export_that_is_gone_gives_way_to_its_correction(tmp_path, run):
    export(tmp_path, "old.txt", range(12), 5)
    scada_of(tmp_path, run)
    (tmp_path / "old.txt").unlink()
    export(tmp_path, "corrected.txt", range(6), 7)
    results, found = scada_of(tmp_path, run)
    assert found == [12, 6]
    assert warned(results, "SCADA: old.txt no longer exist")


def test_a_scada_export_that_rolls_on_or_is_damaged_keeps_what_it_gave(tmp_path, run):
    export(tmp_path, "first.txt", range(6), 4)
    export(tmp_path, "export.txt", range(6, 15), 4)
    scada_of(tmp_path, run)
    export(tmp_path, "export.txt", range(12, 24), 6)
    assert scada_of(tmp_path, run)[1] == [24, 5]
    (tmp_path / "export.txt").write_text("")
    results, found = scada_of(tmp_path, run)
    assert found == [24, 5]
    assert warned(results, "Set aside export.txt")
