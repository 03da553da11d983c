"""Each assessment is kept once, with what changed since the one before."""

import os
import shutil
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import fleetlife
from fleetlife import publishing
from fleetlife.job.loading import load_job
from fleetlife.job.what_if import what_if_job
from fleetlife.pipeline import run_job, run_what_if
from fleetlife.runtime.journal import Journal
from fleetlife.stages.history import history_outputs, job_basis, with_assessment
from fleetlife.stages.pruning import prune
from fleetlife.store import history as stored
from fleetlife.store.history import History, assessments_made, load_history, save_history
from fleetlife.store.manifest import Store
from tests.benchmarks import night
from tests.farms import CURVE, record, stress_leader, write_job
from tests.store.test_keeping import InProcess

DATA = {"scada": {"digest": "a", "until": "2024-03-15 00:00", "windows": 144}}


def assess(history, years=10.0, findings=(), job=None, number=None, day="2024-03-15", **basis):
    life = pd.DataFrame({"turbine": ["T01", "T02"], "remaining_years": years, "assessed": day})
    tables = {"life": life, "findings": pd.DataFrame(findings, columns=["code", "turbine"])}
    basis = {"data": DATA, "version": "1.0"} | (job or job_basis({}, {})) | basis
    return with_assessment(history, number or len(history.assessments) + 1, basis, tables)


def test_what_changed():
    old = {"fatigue": {"curve": "D", "safety_factor": 1.0}, "layout": "a.csv"}
    new = {"fatigue": {"curve": "D", "safety_factor": 1.2}, "layout": None, "added": 3}
    findings = [("life-spent", "T01"), ("no-details", ""), ("store-rebuilt", "")]
    first = assess(History(), 10, findings, job_basis(old, {"layout": "a.csv"}))
    later = {"scada": {"digest": "b", "until": "2024-03-16 00:00", "windows": 288}}
    job = job_basis(new, {"fatigue": {"safety_factor": 1.2}})
    findings = [("life-spent", "T02"), ("no-details", "")]
    second = assess(first, 9, findings, job, data=later, version="1.1").assessments[-1]
    assert first.assessments[0]["changed"] == []
    assert second["changed"] == ["data", "job", "version"]
    assert second["job"] == [
        {"key": "fatigue.safety_factor", "old": 1.0, "new": 1.2},
        {"key": "layout", "old": "a.csv", "new": None},
    ]
    [data] = second["data"]
    assert (data["source"], data["earlier_windows"], data["windows"]) == ("scada", 144, 288)
    assert (second["earlier_version"], second["version"]) == ("1.0", "1.1")
    assert second["new_findings"] == {"life-spent": ["T02"]}
    assert second["ended_findings"] == {"life-spent": ["T01"]}


def test_a_section_with_only_defaults_is_a_changed_job():
    without = job_basis({"life": {"reliability": None}}, {})
    given = job_basis({"life": {"reliability": {"target": 3.3}}}, {"life": {"reliability": {}}})
    history = assess(assess(assess(History(), 9, job=without), 2, job=given), 9, job=without)
    assert [(own["changed"], own["job"]) for own in history.assessments[1:]] == [
        (["job"], [{"key": "life.reliability.target", "old": None, "new": 3.3}]),
        (["job"], [{"key": "life.reliability.target", "old": 3.3, "new": None}]),
    ]


def test_other_figures_are_a_new_assessment_and_other_last_digits_are_not():
    first = assess(History())
    assert assess(first, 10 + 1e-12) is first
    assert assess(first, 9).assessments[-1]["changed"] == ["version"]


def test_assessments_from_one_day_do_not_tie():
    history = History()
    for years, day in enumerate(["2024-03-15", "2024-03-15", "2024-03-14", "2024-03-15"]):
        history = assess(history, years, day=day)
    table, _ = history_outputs(history)
    times = ["15 00:00:00", "15 00:00:01", "14 00:00:00", "15 00:00:02"]
    assert table["assessed"][::2].tolist() == [f"2024-03-{time}" for time in times]
    assert table["remaining_years"].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]


def add(store):
    """One more assessment. Gives the numbers that were read, and the codes."""
    history, findings = load_history(store)
    number = assessments_made(store) + 1
    save_history(store, assess(history, number, number=number))
    return sorted(history.numbers), [found.code for found in findings]


def test_damage_is_reported_kept_and_mended_from_a_backup(tmp_path):
    store, folder = Store.open_or_empty(str(tmp_path / "store")), tmp_path / "store/history"
    add(store), add(store)
    next(folder.glob("*.npz")).write_bytes(b"damaged")
    assert add(store) == ([1, 2], ["history-restored"])
    shutil.copytree(folder, tmp_path / "backup")
    assert add(store) == ([1, 2, 3], [])
    damaged = list(folder.rglob("*.npz"))
    for path in damaged:
        path.write_bytes(path.read_bytes()[:-1])
    assert add(store) == ([], ["history-damaged"])
    assert add(store) == ([5], ["history-damaged"])
    assert [path.exists() for path in damaged] == [True, True]
    shutil.copytree(tmp_path / "backup", folder, dirs_exist_ok=True)
    assert "Assessment 4 cannot be read" in load_history(store)[1][0].message
    assert add(store) == ([1, 2, 3, 5, 6], ["history-damaged"])
    years = load_history(store)[0].lives.query("turbine == 'T01'")["remaining_years"]
    assert years.tolist() == [1, 2, 3, 5, 6, 7]
    shutil.rmtree(folder)
    assert "7 assessments, from number 1 to 7" in load_history(store)[1][0].message


def test_requests_do_not_grow(tmp_path, monkeypatch):
    store, calls, counts = Store.open_or_empty(str(tmp_path)), Counter(), []
    for name in ("read_if_there", "list_names", "write_all", "remove_files"):
        call = getattr(stored, name)
        monkeypatch.setattr(
            stored, name, lambda *a, c=call, n=name, **k: (calls.update([n]), c(*a, **k))[1]
        )
    for _ in range(6):
        calls.clear(), add(store), counts.append(calls.total())
    assert counts[1:] == [5] * 5
    assert len(list(tmp_path.rglob("*.npz"))) == 2


def test_a_rerun_adds_none(tmp_path, monkeypatch):
    def numbers(files="*.csv", output="results", verify=False, **keys):
        path = write_job(tmp_path, output=output, leaders={"T01": stress_leader(files)}, **keys)
        run_job(load_job(path), InProcess(Journal()), verify=verify)
        return pd.read_csv(tmp_path / output / "history.csv")["assessment"].tolist()

    rows = record(4, rate_hz=1)
    rows[:1200].to_csv(tmp_path / "a.csv", index=False)
    assert numbers() == [1]
    with monkeypatch.context() as patch:
        patch.setattr(publishing, "make_results", None)  # It must be up to date.
        assert numbers() == [1]
    shutil.rmtree(tmp_path / "results")
    os.utime(tmp_path / "a.csv", (0, 0))
    assert numbers() == numbers(output="moved", parquet=True) == [1]
    job = load_job(tmp_path / "job.yaml")
    other = run_what_if(job, what_if_job(job, None, 2, None), InProcess(Journal()))
    assert "history" not in other.tables
    shutil.rmtree(next(tmp_path.glob("farm.store/strain/T01/2*")))
    assert numbers(verify=True) == [1]

    rows[1200:].to_csv(tmp_path / "b.csv", index=False)
    for step in ("save_history", "replace_results"):
        with monkeypatch.context() as patch:
            patch.setattr(publishing, step, lambda *_, **__: 1 / 0)
            with pytest.raises(ZeroDivisionError):
                numbers()
    assert numbers() == [1, 2]
    assert numbers("a.csv") == [1, 2, 3]
    with Store.claimed(job.store_url) as store:
        prune(load_job(tmp_path / "job.yaml").sources, store)
    assert numbers("a.csv") == [1, 2, 3]

    shutil.rmtree(tmp_path / "farm.store/history")
    assert numbers("a.csv") == [4]
    assert "history-damaged" in (tmp_path / "results/findings.csv").read_text()


@pytest.mark.slow
def test_history_has_each_run_s_lives(tmp_path, client):
    lives = []
    for day, keys in ((0, {}), (1, {}), (1, {"fatigue": {"curve": CURVE, "safety_factor": 1.2}})):
        night.write_day([tmp_path], day, windows=24)
        results = fleetlife.run(night.write_job(tmp_path, **keys), client)
        lives.append(results.tables["life"].sort_values("turbine"))
    history, lives = results.tables["history"], pd.concat(lives, ignore_index=True)
    for column in ("turbine", "consumed_damage", "remaining_years", "remaining_years_p05"):
        assert history[column].tolist() == lives[column].tolist()
    assert history["assessed"].str[:10].tolist() == lives["assessed"].tolist()
    assert history["least_years"].tolist() == lives["governing_years"].tolist()
    assert history["changed"][::10].tolist() == ["", "data", "job"]
    again = fleetlife.run(tmp_path / "job.yaml", client)
    pd.testing.assert_frame_equal(again.tables["history"], history)


def test_a_store_of_version_1_begins_a_history(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("version-1.zip"), tmp_path)
    for verify in (False, True):
        results = run_job(load_job(tmp_path / "job.yaml"), InProcess(Journal()), verify=verify)
        assert results.tables["history"]["assessment"].tolist() == [1, 1]


def test_assessments_without_any_turbine():
    tables, history = {"findings": pd.DataFrame(columns=["code", "turbine"])}, History()
    for number, version in ((1, "1.0"), (2, "1.0"), (2, "1.1")):
        basis = {"data": {}, "version": version} | job_basis({}, {})
        history = with_assessment(history, number, basis, tables)
    table, records = history_outputs(history)
    assert (len(table), [own["changed"] for own in records]) == (0, [[], ["version"]])
