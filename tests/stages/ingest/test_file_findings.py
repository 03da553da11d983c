from fleetlife.stages.ingest.findings import archive_findings, file_findings
from fleetlife.store.index import Index, file_table
from fleetlife.store.spans import Span

GARBLED = "b.csv, line 3: 1 fields. Such lines hold no usable record; correct or remove them."
NOT_A_TIME = "b.csv, data row 9: 'x' in time is not a time. Correct it."
FILES = file_table(
    [
        ("a.csv", 0, "1", 0, 0, "", "a.csv: the file is empty."),
        ("b.csv", 9, "1", 0, 9, f"{GARBLED}\n{NOT_A_TIME}\nb.csv: has no column SG2.", GARBLED),
        ("c.csv", 9, "1", 5, 20, "", ""),
    ]
)


def test_stored_notes_get_their_codes_and_their_leader():
    index = Index(("SG1",), 144, "", None, FILES, (Span(0, 1, 60, ()),), ((5, 9),))
    findings = list(archive_findings("T01", index, ["c.csv"]))
    assert [found.code for found in findings] == [
        *("file-set-aside", "damaged-records", "damaged-records", "file-repaired"),
        *("files-gone", "files-disagree", "slow-sample-rate"),
    ]
    assert {found.turbines for found in findings} == {("T01",)}
    assert findings[-1].severity == "alarm"


def test_scada_files_belong_to_no_turbine():
    assert {found.turbines for found in file_findings(FILES, ["c.csv"], None)} == {()}
