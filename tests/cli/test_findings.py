"""Findings from end to end: the table, the log, the headline, the exit status."""

import json

import numpy as np
import pandas as pd
import pytest

import fleetlife
from tests.farms import START, record, stress_leader, tower_stress, write_job


@pytest.fixture
def spent(tmp_path):
    """The keys of a job whose two turbines are worn out."""
    record(36, 1, stress=tower_stress(21_600, rate_hz=1, size=30)).to_parquet(
        tmp_path / "T01.parquet"
    )
    time, wind = pd.date_range(START, periods=36, freq="10min"), np.linspace(6, 12, 36)
    scada = [pd.DataFrame({"time": time, "turbine": n, "wind_speed": wind}) for n in ("T01", "T02")]
    pd.concat(scada).to_csv(tmp_path / "scada.csv", index=False)
    keys = {"leaders": {"T01": stress_leader("T01.parquet")}, "scada": {"files": "scada.csv"}}
    return keys | {"life": {"commissioned": "2000-01-01"}, "extrapolation": {"draws": 100}}


@pytest.mark.draws
def test_an_alarm_leads_and_pages_until_it_is_acknowledged(tmp_path, spent, cli):
    job = write_job(tmp_path, **spent)
    for _ in range(2):  # The second run finds its results up to date.
        status, shown, log = cli("--log-format", "json", "run", job, "--fail-on", "alarm")
        assert (status, shown.partition(" at ")[0]) == (3, "Alarm: life spent")
        logged = [
            line for line in map(json.loads, log.splitlines()) if line.get("severity") == "alarm"
        ]
        assert sorted(line["turbines"] for line in logged) == [["T01"], ["T02"]]
    findings = pd.read_csv(tmp_path / "results/findings.csv")
    assert findings[["code", "severity"]][:2].to_numpy().tolist() == [["life-spent", "alarm"]] * 2
    assert cli("run", job)[0] == 0

    seen = {"code": "life-spent", "reason": "Welds <inspected> in May"}
    for turbines, status in (([], 3), (["T01"], 3), (["T01", "T02"], 0)):
        job = write_job(tmp_path, **spent, acknowledged=[seen | {"turbine": turbines}])
        assert cli("run", job, "--fail-on", "alarm")[0] == status
    assert cli("run", job, "--fail-on", "warning")[0] == 3
    page = (tmp_path / "results/report.html").read_text("utf-8")
    assert "Acknowledged alarm: life spent" in page
    assert "Acknowledged for T02: Welds &lt;inspected&gt; in May" in page


def test_the_headline_does_not_reassure_beside_an_alarm_or_a_grave_doubt(tmp_path, spent, run):
    crack = {"initial_crack_mm": 60, "largest_stress_mpa": 160}
    implausible, keys = (
        spent | {"fatigue": {"curve": {"slopes": [3], "log_a": [log_a]}}} for log_a in (18, 17)
    )
    assert "Every turbine" not in run(tmp_path, **implausible)._repr_html_()
    assert "Every turbine" in run(tmp_path, **keys)._repr_html_()
    page = run(tmp_path, **keys, studies={"crack": crack})._repr_html_()
    assert "<strong>Alarm: " in page
    assert "Every turbine" not in page


def test_a_mapping_is_a_job(tmp_path, spent, client, monkeypatch):
    from_file = fleetlife.run(write_job(tmp_path, **spent), client)
    monkeypatch.chdir(tmp_path)
    job = spent | {
        "farm": "test",
        "output": tmp_path / "other",
        "fatigue": {"curve": "DNV-RP-C203:2016/D/air"},
    }
    pd.testing.assert_frame_equal(fleetlife.run(job, client).turbines, from_file.turbines)
    with pytest.raises(fleetlife.InputError, match="The job: lief: unknown key"):
        fleetlife.run(job | {"lief": {}}, client)


def test_explain(cli):
    status, shown, _ = cli("explain", "life-spent")
    assert (status, shown.splitlines()[0]) == (0, "life-spent (alarm)")
    assert "What to do: Inspect" in shown
    status, _, message = cli("explain", "life-spend")
    assert (status, "Did you mean 'life-spent'" in message) == (2, True)
    assert "anemometer-biased" in cli("explain")[1]
