"""Event logs, layouts and the other small tables, as people save them."""

import pandas as pd
import pytest
from pydantic import TypeAdapter

from fleetlife import InputError
from fleetlife.job.loading import load_job
from fleetlife.runtime.journal import Journal
from fleetlife.settings.reading import SmallTable
from fleetlife.stages.ingest.events import load_events
from fleetlife.stages.ingest.layout import load_layout
from tests.farms import write_job

LAYOUT = "turbine,east,north\nT01,500.5,100\nÉole 2,950.5,400.25\nT03,600.5,0\n"
IN_KM = "turbine,east [km],north [km]\nT01,0,0.1\nÉole 2,0.45,0.40025\nT03,0.1,0\n"


def layout(folder, text):
    (folder / "layout.csv").write_text(text, encoding="utf-8")
    return load_layout(str(folder), "layout.csv")


@pytest.mark.parametrize(
    "text",
    [
        LAYOUT,
        f"LeaderFolders survey,,\n,,\n{LAYOUT}",
        LAYOUT.replace(",", ";").replace(".", ","),
        IN_KM,
    ],
    ids=["plain", "padded title", "decimal commas", "km"],
)
def test_layouts(tmp_path, text):
    rows = [["T01", 0, 100], ["Éole 2", 450, 400.25], ["T03", 100, 0]]
    assert layout(tmp_path, text).values.tolist() == rows


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("500.5", "about 500", "line 2: 'about 500' in east is not a number"),
        ("400.25", "", "data row 2: the turbine has no position"),
        ("T03", "T01", "data row 3: the turbine is listed twice"),
    ],
)
def test_a_bad_row_is_named(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        layout(tmp_path, LAYOUT.replace(old, new))


def test_events_in_excel_days_and_statuses_that_look_like_stops(tmp_path):
    rows = "T01,45365.25,45365.5,STOP\nT01,45380.75,45381,Emergency stop\nT01,45390,45391,Warning\n"
    (tmp_path / "log.csv").write_text(f"turbine,start,end,status\n{rows}")
    job = load_job(write_job(tmp_path, scada={"files": "x", "events": {"files": "log.csv"}}))
    events = load_events(job.sources, journal := Journal())
    assert pd.to_datetime(events["start_ns"]).tolist() == [pd.Timestamp("2024-03-14 06:00")]
    (found,) = journal.findings
    assert found.code == "events-ignored"
    assert "status 'Emergency stop' were ignored" in found.message


@pytest.mark.parametrize("key", ["files", "file"])
def test_a_small_table_takes_the_keys_of_other_text_files(tmp_path, key):
    (tmp_path / "a.csv").write_bytes("turbine;east;north\nŁ1;0;0\nŁ2;1.250;0\n".encode("cp1250"))
    file = TypeAdapter(SmallTable).validate_python(
        {key: "a.csv", "encoding": "cp1250", "decimal": "."}
    )
    assert load_layout(str(tmp_path), file).values.tolist() == [["Ł1", 0, 0], ["Ł2", 1.25, 0]]
