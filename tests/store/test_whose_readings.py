"""Nights on which readings or results could be taken for another turbine's, unit's or farm's."""

import json
import shutil

import pandas as pd
import pytest

from fleetlife import InputError
from fleetlife.locations import resolve
from tests.farms import stress_leader
from tests.store.test_keeping import RECORD, STRESS, Farm

FIRST, SECOND = RECORD[:3000], RECORD[3000:]


@pytest.fixture
def farm(tmp_path):
    return Farm(tmp_path)


def of(rows, *turbines):
    """Each turbine's stress is its place in the list times the record's."""
    return pd.concat(
        rows.assign(turbine=t, stress=n * rows["stress"]) for n, t in enumerate(turbines, 1)
    )


def in_unit(unit):
    signals = {"fore_aft": {"column": "stress", "unit": unit}}
    return {"leaders": {"T01": stress_leader(signals=signals)}, "scada": None}


def test_a_night_without_a_leaders_rows_gives_it_none_of_anothers(farm):
    farm.strain("a.csv", of(FIRST, "T01", "T02")), farm.strain("b.csv", of(SECOND, "T02"))
    leaders = dict.fromkeys(("T01", "T02"), stress_leader())
    assert farm.ingest(code="file-set-aside", leaders=leaders, scada=None) == []
    assert farm.stress() == list(STRESS[:3000])
    assert farm.stress("T02") == [*2 * STRESS[:3000], *STRESS[3000:]]


def test_a_lake_of_one_other_leader_is_refused(farm):
    farm.strain("turbine=T02/a.csv", FIRST)
    with pytest.raises(InputError, match="holds rows of T02, not of T01"):
        farm.ingest(leaders=dict.fromkeys(("T01", "T02"), stress_leader("turbine=*")), scada=None)


@pytest.mark.parametrize(
    ("names", "code"), [(["R807", "R808"], "file-set-aside"), (["R807"], "file-repaired")]
)
def test_unknown_names_are_warned_of_until_one_is_an_alias(farm, names, code):
    farm.strain("a.csv", of(FIRST, "WTG1")), farm.strain("b.csv", of(SECOND, *names))
    (message,) = farm.ingest(code=code)
    assert "b.csv: by its column 'turbine' it holds rows of R807" in message
    assert farm.ingest(code=code, turbines={"T01": {"aliases": ["r807"]}}) == []
    assert farm.holds()


def test_files_that_declare_a_unit_follow_the_jobs(farm):
    farm.strain("a.csv", FIRST.rename(columns={"stress": "stress [MPa]"})), farm.delete("b.csv")
    assert farm.ingest(code="file-repaired", **in_unit("microstrain"))
    assert not farm.ingest(code="file-repaired", **in_unit("MPa"))
    farm.ingest(**in_unit("kPa"))
    assert farm.stress() == pytest.approx(1000 * STRESS[:3000])
    farm.delete("a.csv")
    with pytest.raises(InputError, match=r"a\.csv is gone"):
        farm.ingest(**in_unit("MPa"))


def test_results_of_another_farm_and_a_pointer_to_nothing(tmp_path, run):
    FIRST[:600].to_csv(tmp_path / "a.csv", index=False)
    run(tmp_path)
    shutil.rmtree(tmp_path / "results/runs")
    run(tmp_path)
    folder = json.loads((tmp_path / "results/latest.json").read_text())["folder"]
    assert (tmp_path / "results" / folder / "measured.csv").exists()
    assert list(run(tmp_path, farm="renamed").findings["code"]) == ["farm-renamed"]
    assert list(run(tmp_path, farm="b", store="b").findings["code"]) == ["results-replaced"]


def test_a_shell_default_makes_no_folder(tmp_path):
    with pytest.raises(InputError, match="no default"):
        resolve(str(tmp_path), "${OUT:-/tmp}/results")


def test_an_exported_channel_is_found_by_its_name(tmp_path, farm, cli):
    signals = {"fore_aft": {"column": "Tower/My #1", "unit": "MPa"}}
    farm.strain("a.csv", FIRST.rename(columns={"stress": "Tower/My #1"}))
    farm.ingest(leaders={"T01": stress_leader("a.csv", signals=signals)}, scada=None)
    assert cli("export", tmp_path / "job.yaml", tmp_path / "T01.zarr")[0] == 0
    shutil.rmtree(farm.store)
    farm.ingest(leaders={"T01": stress_leader("T01.zarr", signals=signals)}, scada=None)
    assert farm.stress(channel="Tower/My #1") == list(STRESS[:3000])


def test_status_raises_no_alarm_at_dels(tmp_path, farm, cli):
    farm.strain("a.csv", RECORD[::600].assign(stress=5.0))
    signal = {"column": "stress", "unit": "MPa", "equivalent_load": {"slope": 4, "n_eq": 600}}
    farm.ingest(leaders={"T01": stress_leader("a.csv", signals={"fore_aft": signal})}, scada=None)
    status, output, messages = cli("status", tmp_path / "job.yaml")
    assert (status, "DELs" in output, messages) == (0, True, "")
