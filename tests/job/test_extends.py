"""Jobs that share settings."""

import pandas as pd
import pytest

from fleetlife import InputError
from fleetlife.errors import JobKeyError
from fleetlife.job.loading import load_job, whole_text
from fleetlife.locations import remove, write_bytes
from fleetlife.pipeline import run_job
from fleetlife.runtime.journal import Journal
from tests.farms import record
from tests.store.test_keeping import InProcess

BASE = """\
fatigue:
  curve: DNV-RP-C203:2016/D/air
  safety_factor: 1.25
  del_slopes: [3, 4]
leaders:
  '010':
    files: '*.csv'
    signals: {fore_aft: {column: stress, unit: MPa}}
life:
  commissioned: 2012-06-01
  design_years: 25
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Write base.yaml, any other files, and north/job.yaml, and load the job."""
    monkeypatch.chdir(tmp_path)

    def load(text="", head="farm: north\nextends: ../base.yaml\n", **files):
        for name, own in ({"base": BASE, "north/job": head + text} | files).items():
            write_bytes(f"{tmp_path}/{name}.yaml", own.encode())
        return load_job("north/job.yaml")

    return load


def test_mappings_merge_lists_replace_and_null_removes(load, tmp_path):
    job = load("fatigue: {stress_factor: 1.1, del_slopes: [5]}\nlife: {design_years: null}\n")
    assert (job.fatigue.safety_factor, job.fatigue.stress_factor) == (1.25, 1.1)
    assert (job.fatigue.del_slopes, job.life.design_years) == ((5,), 20)
    assert (job.folder, job.input_paths) == (f"{tmp_path}/north", ["*.csv"])
    assert load("life: ~\n").life is None
    assert "extends" not in job.model_dump()
    (tmp_path / "whole.yaml").write_text(whole_text(job))
    assert load_job("whole.yaml").model_dump() == job.model_dump()


def test_later_files_win_and_a_common_base_counts_once(load):
    job = load(
        head="farm: north\nextends: [../a.yaml, ../b.yaml]\n",
        a="extends: base.yaml\nfatigue: {safety_factor: 1.5, stress_factor: 2}\nlife: null\n",
        b="extends: base.yaml\nfatigue: {stress_factor: 3}\n",
    )
    assert (job.fatigue.safety_factor, job.fatigue.stress_factor, job.life) == (1.5, 3, None)


def test_a_mapping_extends_a_url_that_extends_its_neighbour(load, tmp_path):
    write_bytes("memory://shared/a/base.yaml", f"{BASE}store: kept\n".encode())
    write_bytes("memory://shared/b/more.yaml", b"extends: ../a/base.yaml\nscada: {stamp: end}\n")
    scada = pd.DataFrame({"ws": [1.0]})
    job = load_job({"extends": "memory://shared/b/more.yaml", "farm": "a", "scada": scada})
    remove("memory://shared")
    assert (job.scada.stamp, job.scada.files) == ("end", ("kept-inputs/scada.parquet",))
    assert job.store_url == f"{tmp_path}/kept"


@pytest.mark.parametrize(
    ("text", "base", "start"),
    [
        ("fatigue: {stress_factor: 2}", BASE.replace("1.25", "x"), "base.yaml, line 3: fatigue.s"),
        ("fatigue:\n  safety_factor: x", BASE, "north/job.yaml, line 4: fatigue.safety_factor"),
        ("life: {}", BASE.replace("design_y", "desing_y"), "base.yaml, line 11: life.desing_y"),
        ("fatigue: {stress_factor: 2}", BASE.replace("air", "ari"), "base.yaml, line 2: fatigue"),
        ("", BASE.replace("[3, 4]", "\n  - 3\n  - x"), "base.yaml, line 6: fatigue.del_slopes.1"),
        ("", f"{BASE}scada: {{files: a}}\nextrapolation: {{by: x}}", "base.yaml, line 13: extra"),
        ("", f"{BASE}store: $FLEETLIFE_UNSET/a", "base.yaml, line 12: $FLEETLIFE_UNSET"),
        ("scada: {stamp: end}", f"{BASE}scada: {{}}", "north/job.yaml, line 3 (with base.yaml, l"),
        ("fatigue:\n  safety_factor:\n", BASE, "north/job.yaml, line 4: fatigue.safety_factor: it"),
        ("leaders: {'10': null}", BASE, "north/job.yaml, line 3: leaders.10"),
        ("", "a: b\n\tc", "base.yaml, line 2: not valid YAML"),
        ("", "", "north/job.yaml, line 2: extends: base.yaml: not a job file"),
        ("", "\nextends:\n- a.yaml", "base.yaml, line 3: extends: a.yaml: no such job file"),
        ("", "extends: {a: b}", "base.yaml, line 1: extends: expected a file's path"),
        (
            "",
            "extends: north/../north/job.yaml",
            "base.yaml, line 1: extends: these files form a circle: north/job.yaml → base.yaml → n",
        ),
    ],
    ids=lambda value: "",
)
def test_a_fault_is_placed(load, text, base, start):
    with pytest.raises(InputError) as refusal:
        load(text, base=base)
    assert str(refusal.value).startswith(start)


def test_a_circle_through_a_link(load, tmp_path):
    (tmp_path / "again").symlink_to(tmp_path)
    with pytest.raises(InputError, match="circle"):
        load(base="extends: again/base.yaml")


def test_later_errors_are_placed(load):
    job = load("turbines:\n  T01: {}\n", base=f"{BASE}turbines:\n  T09: {{}}\n")
    with pytest.raises(InputError, match=r"^base.yaml, line 7: leaders.010.files: no file match"):
        run_job(job, InProcess(Journal()))
    for error, start in (
        (JobKeyError("turbines: SCADA has no turbine 'T09'. Did you mean 'T01'?"), "base.yaml, l"),
        (InputError("life.csv: no column 'T09'."), "life.csv"),
    ):
        with pytest.raises(InputError, match=f"^{start}"), job.origins.in_errors():
            raise error


@pytest.mark.parametrize(
    ("base", "text", "refused"),
    [
        ("", "", False),
        ("store: ../one.store", "", True),
        ("output: s3://bucket/results", "", True),
        ("store: ../one.store", "farm: north", False),  # The store tells them apart.
        ("", "scada: {files: own}", True),
        ("", "scada: {files: own}\nstore: a\noutput: b", False),
    ],
)
def test_two_farms_cannot_inherit_one_name_and_place(load, base, text, refused):
    given = {"head": "extends: ../base.yaml\n", "base": f"{BASE}farm: any\n{base}"}
    if not refused:
        assert load(text, **given).farm
        return
    with pytest.raises(InputError, match=r"inherits the name 'any' from base\.yaml, line 12"):
        load(text, **given)


def test_a_changed_base_is_a_changed_job_and_an_inherited_output_is_guarded(load, tmp_path):
    base = f"{BASE}output: ../results\n"
    load(base=base)
    record(1, rate_hz=1).to_csv(tmp_path / "north/a.csv", index=False)
    for own in (base, base.replace("1.25", "1.5")):
        results = run_job(load(base=own), InProcess(Journal()))
    change = {"key": "fatigue.safety_factor", "old": 1.25, "new": 1.5}
    assert results.run["assessments"][-1]["job"] == [change]
    other = load("store: other", "farm: south\nextends: ../base.yaml\n", base=base)
    with pytest.raises(InputError, match=r"base.yaml, line 12: output: .* the farm north"):
        run_job(other, InProcess(Journal()))
