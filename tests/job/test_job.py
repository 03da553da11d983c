import pytest

from fleetlife import InputError
from fleetlife.job.loading import load_job
from tests.conftest import ROOT
from tests.farms import gauge_leader, record, stress_leader, write_job

SCADA = "time,turbine,wind_speed\n2024-03-14 00:00,T01,5\n"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (
            {"leaders": {"T01": stress_leader("nowhere/*.dat")}},
            ["leaders.T01.files", "nowhere/*.dat"],
        ),
        (
            {"fatigue": {"curve": "DNV-RP-C203:2016/D/air", "stres_factor": 1}},
            ["line 5", "'stress_factor'"],
        ),
        ({"fatigue": {"curve": "DNV-RP-C203:2016/D/ari"}}, ["Unknown S-N curve", "D/air'?"]),
        ({"fatigue": {"curve": {"slopes": [3]}}}, ["fatigue.curve.log_a", "required"]),
        ({"leaders": {"T01": gauge_leader("a.csv")}}, ["a.csv", "no column 'SG1'"]),
        ({"leaders": {"T01": gauge_leader(bearings={"A": 10, "B": 190})}}, ["opposite"]),
        (
            {"leaders": {"T01": gauge_leader(gauges={"surface": "inner"})}},
            ["tower.outer_diameter_m"],
        ),
        (
            {"leaders": {"T01": gauge_leader(gauges={"unit": "volt"})}},
            ["volt is no load", "calibration"],
        ),
        ({"leaders": {"T01": gauge_leader(gauges={"unit": "psi"})}}, ["Unknown unit 'psi'"]),
        ({"leaders": {"T01": stress_leader(timezone="Europe/Pariss")}}, ["'Europe/Paris'"]),
        (
            {"scada": {"files": "scada.txt", "columns": {"power": "P"}}},
            ["scada.txt", "no column 'P'"],
        ),
        ({"scada": {"files": "absent.txt"}}, ["scada.files", "absent.txt"]),
        ({"life": {"commissioned": 2012}}, ["year-month-day"]),
        ({"store": "s3://key:secret@bucket/x"}, ["s3://***@bucket/x", "environment"]),
        ({"output": "."}, ["'*.csv' lies within the output folder"]),
        ({"store": ".", "output": "../out"}, ["not a fleetlife store"]),
    ],
)
def test_a_bad_job_gives_one_message_before_any_work(tmp_path, cli, keys, words):
    record(1).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "scada.txt").write_text(SCADA)
    status, output, messages = cli("run", write_job(tmp_path, **keys))
    assert (status, output, messages.count("\n")) == (2, "", 1)
    assert [word for word in words if word not in messages] == []
    assert not (tmp_path / "farm.store").exists()


def test_a_missing_job_file(tmp_path, cli):
    status, _, messages = cli("run", tmp_path / "absent.yaml")
    assert status == 2
    assert "absent.yaml: no such job file" in messages


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_names_stay_as_typed_in_any_encoding(tmp_path, encoding):
    path = write_job(tmp_path, farm="Éole")
    path.write_bytes(
        path.read_text("utf-8").replace("T01", "010").replace("\n", "\r\n").encode(encoding)
    )
    job = load_job(path)
    assert (job.farm, list(job.leaders)) == ("Éole", ["010"])


LAUGHS = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 9}]\n" for i in range(12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("farm: a\nfarm: b\n", "line 2: 'farm' is given twice"),
        ("farm: a\n\tstore: b\n", "line 2: not valid YAML"),
        ("", "not a job file"),
        ("[" * 50 + "]" * 50, "nested more than 20"),
        ("a: &a [*a]", "nested more than 20"),
        (LAUGHS, "aliases"),
        ("#" * 1_000_001, "1 MB"),
    ],
    ids=lambda value: value[:12],
)
def test_yaml_faults_and_limits(tmp_path, text, words):
    (tmp_path / "job.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_job(tmp_path / "job.yaml")


EXAMPLES = sorted([*ROOT.glob("pipelines/*.yaml"), *ROOT.glob("pipelines/*/*/job.yaml")])


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_the_example_jobs_are_valid(path):
    assert load_job(path).farm
