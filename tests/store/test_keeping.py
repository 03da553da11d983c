"""Readings leave a store only by a prune."""

import json

import numpy as np
import pandas as pd
import pytest

import fleetlife
from fleetlife.errors import InputError, RunError
from fleetlife.job.loading import load_job
from fleetlife.locations import resolve
from fleetlife.pipeline import run_ingest
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.side_inputs import load_side_inputs
from fleetlife.stages.ingest import scada as scada_ingest
from fleetlife.store import manifest
from fleetlife.store.manifest import Store
from fleetlife.store.scada import read_record, scada_folder
from tests.farms import START, record, stress_leader, write_job

RECORD = record(12, rate_hz=1).assign(other=lambda rows: -rows["stress"])
STRESS = RECORD["stress"].to_numpy()
WIND = 4 + np.arange(12) / 4


class InProcess(Cluster):
    """These tests are about the store, and a loop is quicker than Dask."""

    threads = 1

    def map(self, task, items, label):
        return [task(item) for item in items]


class Farm:
    def __init__(self, folder):
        self.folder, self.store = folder, str(folder / "farm.store")
        self.strain("a.csv", RECORD[:3000]), self.strain("b.csv", RECORD[3000:])
        self.export("a.txt", range(5)), self.export("b.txt", range(5, 12))

    def strain(self, name, rows):
        (self.folder / name).parent.mkdir(exist_ok=True)
        rows.to_csv(self.folder / name, index=False)

    def export(self, name, windows, turbine="T01"):
        time = START + pd.to_timedelta([10 * window for window in windows], unit="min")
        rows = pd.DataFrame({"time": time, "turbine": turbine, "ws": WIND[list(windows)]})
        rows.to_csv(self.folder / name, index=False)

    def delete(self, pattern):
        for path in self.folder.glob(pattern):
            path.unlink()

    def job(self, stem="*", **keys):
        job = {"leaders": {"T01": stress_leader(f"{stem}.csv")}, "scada": {"files": f"{stem}.txt"}}
        return write_job(self.folder, span_windows=4, **job | keys)

    def ingest(self, stem="*", code="readings-left-out", **keys):
        """Gives the messages of one code."""
        cluster = InProcess(Journal())
        run_ingest(load_job(self.job(stem, **keys)), cluster, strict=False)
        return [found.message for found in cluster.journal.findings if found.code == code]

    def stress(self, leader="T01", channel="stress"):
        values = fleetlife.open_archive(self.store, leader)[channel].to_numpy().ravel()
        return values[~np.isnan(values)].tolist()

    def wind(self, turbine="T01"):
        entry = Store.open(self.store).manifest["scada"]["turbines"][turbine]
        values = read_record(scada_folder(self.store), entry).values["wind_speed"]
        return values[~np.isnan(values)].tolist()

    def holds(self, first=0):
        """Whether the assessment has the record from this window on, and no more."""
        return (self.stress(), self.wind()) == (list(STRESS[600 * first :]), list(WIND[first:]))


@pytest.fixture
def farm(tmp_path):
    farm = Farm(tmp_path)
    assert farm.ingest() == []
    return farm


@pytest.mark.parametrize("deleted", ["never", "before", "after"])
def test_files_that_are_left_out_are_kept_and_come_back(farm, deleted):
    if deleted == "before":
        farm.delete("a.*")
    for _ in range(2):
        scada, strain = farm.ingest("b*")
        assert farm.holds(5)
        for text, name in ((scada, "a.txt"), (strain, "a.csv")):
            assert f"1 file ({name}), which leaves 0.833 hours between 2024-03-14 00:00" in text
    if deleted == "after":
        farm.delete("[ab].*")
        assert len(farm.ingest("b*")) == 2
    assert farm.ingest() == []
    assert farm.holds()
    assert len(farm.ingest("b*")) == 2


def test_a_job_that_moves_on_to_new_files_keeps_those_in_cold_storage(tmp_path):
    farm = Farm(tmp_path)
    farm.ingest("a")
    farm.delete("a.*")
    assert farm.ingest("b") == farm.ingest("b") == []
    assert farm.holds()


def test_a_kept_file_gives_way_to_its_correction(farm):
    farm.ingest("b*")
    farm.delete("a.*")
    farm.strain("b0.csv", RECORD[:600].assign(stress=1.5))
    farm.ingest("b*")
    assert farm.ingest(code="files-disagree")
    assert farm.stress() == [1.5] * 600 + list(STRESS[600:])


def test_a_kept_file_that_was_damaged_meanwhile_comes_back(farm):
    farm.ingest("b*")
    for name in ("a.csv", "a.txt"):
        (farm.folder / name).write_text("")
    assert len(farm.ingest(code="file-set-aside")) == 2
    assert farm.holds()


@pytest.mark.parametrize("lost", [range(9, 12), range(7, 9)], ids=["end", "middle"])
def test_what_a_file_loses_is_kept_under_a_name(farm, lost):
    left = [window for window in range(5, 12) if window not in lost]
    farm.strain("b.csv", RECORD[np.isin(RECORD.index // 600, left)]), farm.export("b.txt", left)
    scada, strain = farm.ingest()
    assert f"lost values in {len(lost)} rows" in scada
    assert f"lost readings in {len(lost)} 10-minute windows" in strain
    assert (len(farm.stress()), len(farm.wind())) == (600 * (12 - len(lost)), 12 - len(lost))
    assert farm.ingest() == [scada, strain]
    scada, strain = (text.split("'")[1] for text in (scada, strain))
    job = {"leaders": {"T01": stress_leader(["*.csv", strain])}}
    assert farm.ingest(**job, scada={"files": ["*.txt", scada]}) == []
    assert farm.holds()


def test_a_file_that_is_put_right_or_corrected_is_not_warned_of(farm):
    farm.strain("b.csv", RECORD[3000:4000]), farm.export("b.txt", range(5, 7))
    assert len(farm.ingest()) == 2
    farm.strain("b.csv", RECORD[3000:]), farm.export("b.txt", range(5, 12))
    farm.strain("a.csv", RECORD[:3000].assign(stress=1))
    assert farm.ingest() == []


def test_a_column_that_is_taken_out_is_kept(farm):
    both = stress_leader(accelerometers="other")
    farm.ingest(leaders={"T01": both})
    (text,) = farm.ingest()
    assert "no longer names the columns other, read for 2 hours" in text
    farm.delete("*.csv")
    assert farm.ingest(leaders={"T01": both}) == []
    assert farm.stress(channel="other") == list(-STRESS)


def test_other_settings_lose_nothing_though_they_name_fewer_files(farm):
    zone = {"timezone": "+01:00"}
    job = {"leaders": {"T01": stress_leader("b.csv", **zone)}, "scada": {"files": "b.txt", **zone}}
    assert len(farm.ingest(**job)) == 2
    farm.delete("[ab].*")
    assert farm.ingest() == []
    assert farm.holds()
    with pytest.raises(InputError, match="would be lost"):
        farm.ingest(scada={"files": "*.txt", "timezone": "+02:00"})


def test_a_leader_and_scada_that_are_taken_out_are_kept(farm):
    leader, scada = farm.ingest(leaders={"T02": stress_leader("a.csv")}, scada=None)
    assert "T01 is no longer a leader, which leaves out 2 files (a.csv, b.csv) with 2 h" in leader
    assert "no longer has scada, which leaves out 2 files (a.txt, b.txt) with 2 hours" in scada
    farm.delete("[ab].*")
    assert len(farm.ingest()) == 1
    assert farm.holds()


def test_a_damaged_list_of_scada_files_forgets_none(farm):
    farm.delete("a.*")
    farm.delete("farm.store/exports/*.json")
    farm.export("c.txt", [11])
    farm.ingest()
    assert farm.holds()


def test_exports_that_were_stored_together_are_read_again_together(farm):
    farm.delete("farm.store/exports/*.parquet"), farm.delete("farm.store/rows/*")
    farm.export("c.txt", [11])
    assert len(farm.ingest(code="store-rebuilt")) == 1
    assert farm.holds()


def test_prune_says_what_will_go_and_removes_just_that(farm, cli):
    farm.export("a2.txt", range(5), "T02")
    farm.ingest(leaders={"T01": stress_leader(), "T02": stress_leader("a.csv")})
    job = farm.job("b*")
    status, listed, _ = cli("prune", job)
    assert status == 0
    for words in ("T02 is no longer a leader", "(a.csv)", "(a.txt, a2.txt)", "Nothing was removed"):
        assert words in listed
    assert farm.stress("T02")
    assert cli("prune", job, "--yes")[1].splitlines()[:-1] == listed.splitlines()[:-1]
    assert not [*farm.folder.glob("farm.store/*/T02"), *farm.folder.glob("farm.store/aside/*/*")]
    assert "Nothing to prune" in cli("prune", job)[1]
    farm.delete("a*")
    assert farm.ingest() == []
    assert farm.holds(5)


def test_prune_spares_what_the_job_names_again(farm, cli):
    farm.ingest("b*")
    farm.delete("a.*")
    assert "Nothing to prune" in cli("prune", farm.job(), "--yes")[1]
    assert farm.holds()


@pytest.mark.parametrize("other", ["files", "leader", "same names", "after ours have gone"])
def test_another_farms_job_is_refused(farm, other):
    before, job = json.dumps(Store.open(farm.store).manifest), {}
    farm.strain("c.csv", RECORD), farm.export("c.txt", range(12))
    if other == "leader":
        job = {"leaders": {"W01": stress_leader("c.csv")}}
    elif other == "same names":
        farm.strain("a.csv", RECORD[:3000].assign(stress=1))
    elif other == "files":
        job = {"stem": "c"}
    else:
        farm.delete("[ab].*")
    with pytest.raises(InputError, match="holds the farm 'test', and this job for 'south' would"):
        farm.ingest(farm="south", **job)
    assert json.dumps(Store.open(farm.store).manifest) == before


def test_a_new_name_passes_with_a_note(farm):
    farm.strain("c.csv", record(1, rate_hz=1, start="2024-03-15"))
    (note,) = farm.ingest(farm="north", code="farm-renamed")
    assert "'test' is now called 'north'" in note
    assert farm.ingest(farm="north", code="farm-renamed") == []


def test_a_held_dataset_outlives_runs_for_a_time(tmp_path, monkeypatch):
    farm = Farm(tmp_path)
    farm.ingest("a")
    held = fleetlife.open_archive(farm.store, "T01")["stress"]
    farm.ingest()
    assert held.to_numpy().ravel().tolist() == list(STRESS[:3000])
    assert len(list(tmp_path.glob("farm.store/strain/T01/2*"))) == 3
    later = manifest.time.time() + 7.01 * 86_400
    monkeypatch.setattr(manifest, "time", type("Clock", (), {"time": lambda: later}))
    farm.strain("c.csv", record(1, rate_hz=1, start="2024-03-15"))
    farm.ingest()
    with pytest.raises(RunError, match="has moved on since this dataset was opened"):
        held.load()


def test_variables_in_paths(tmp_path, monkeypatch):
    here = tmp_path.as_posix()
    for name in ("UNSET", "DATA", "USD"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("OUT", "s3://wind/out"), monkeypatch.setenv("EMPTY", "")
    (tmp_path / "$DATA").mkdir()
    assert resolve(here, "${OUT}/a") == resolve(here, "$OUT/a") == "s3://wind/out/a"
    for literal in ("$DATA/*.csv", "US$/a", "cost$USD", "~$book.xlsx", "$1/$"):
        assert resolve(here, literal) == f"{here}/{literal}"
    assert resolve(f"{here}/${{OUT}}", "a") == f"{here}/${{OUT}}/a"
    for path in ("${UNSET}/a", "a/$UNSET", "run-${EMPTY}"):
        with pytest.raises(InputError, match=r"the variable (UNSET|EMPTY) is not set"):
            resolve(here, path)


def test_a_dollar_in_a_name_that_a_glob_finds_is_no_variable(farm, monkeypatch):
    monkeypatch.setenv("STEM", "*")
    (farm.folder / "a.csv").rename(farm.folder / "${STEM}.csv")
    farm.ingest("${STEM}")
    farm.strain("c.csv", RECORD[2000:4000])  # The overlap has the first read again.
    assert farm.ingest("${STEM}", code="file-set-aside") == []
    assert farm.holds()


def test_an_alias_joins_scada_without_reading_it_again(farm, monkeypatch):
    farm.export("a.txt", range(5), "wtg 01")
    farm.ingest()
    assert farm.wind() == list(WIND[5:])
    monkeypatch.setattr(scada_ingest, "file_rows", None)
    farm.ingest(turbines={"T01": {"aliases": ["WTG 01"]}})
    assert list(Store.open(farm.store).manifest["scada"]["turbines"]) == ["T01"]
    assert farm.holds()
    with pytest.raises(InputError, match="'t01' already stands for the turbine T01"):
        farm.ingest(turbines={"T02": {"aliases": ["t01"]}})


def test_events_and_the_layout_follow_aliases(tmp_path):
    (tmp_path / "layout.tab").write_text("turbine,east,north\nWTG01,0,0\nT02,500,0\n")
    (tmp_path / "log.tab").write_text("turbine,start\nWTG01,2024-03-14 00:05\n")
    scada = {"files": "*.txt", "events": {"files": "log.tab"}}
    aliased = {"T01": {"aliases": "WTG01"}}
    job = load_job(write_job(tmp_path, scada=scada, layout="layout.tab", turbines=aliased))
    inputs = load_side_inputs(job, Journal())
    assert inputs.events["turbine"].tolist() == ["T01"]
    assert inputs.site.layout["turbine"].tolist() == ["T01", "T02"]


def test_a_half_written_span_does_not_displace_the_one_that_is_kept(farm):
    farm.ingest("b*")
    farm.delete("a.*")
    for kept in farm.folder.glob("farm.store/aside/T01/*"):  # As a run that was killed leaves it.
        (half := farm.folder / "farm.store/strain/T01" / kept.name).mkdir()
        (half / "zarr.json").write_bytes((kept / "zarr.json").read_bytes())
    farm.strain("b2.csv", RECORD[-600:])
    farm.ingest("b*")
    farm.ingest()
    assert farm.holds()


def test_a_scada_column_that_is_taken_out_is_kept(farm):
    extra = {"files": "*.txt", "extra_columns": {"gust": "ws"}}
    assert farm.ingest(scada=extra) == []
    (text,) = farm.ingest()
    assert "no longer reads gust, of 2 files (a.txt, b.txt)" in text
    farm.delete("*.txt")
    assert farm.ingest(scada=extra) == []
    assert "gust" in Store.open(farm.store).manifest["scada"]["turbines"]["T01"]["quantities"]
