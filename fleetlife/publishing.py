"""A run's tables and findings as Results, and as the files in its output folder."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from fleetlife.job.schema import Job
from fleetlife.report.csv_files import csv_bytes
from fleetlife.report.findings_table import findings_table, unused_acknowledgements
from fleetlife.report.results import Results
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.settings.acknowledgement import Acknowledgement
from fleetlife.stages.outputs import RECORD, replace_results, stage_windows
from fleetlife.stages.up_to_date import remember
from fleetlife.store.manifest import Store
from fleetlife.store.measured import Measured
from fleetlife.studies.results import StudyResult
from fleetlife.tables import Tables, checked_table, stack_tables

_PACKAGES = ("fleetlife", "numpy", "numba", "scipy", "pandas", "pyarrow", "zarr", "xarray", "dask")


def make_results(
    output: str,
    tables: Tables,
    record: dict[str, Any],
    acknowledged: Sequence[Acknowledgement],
    journal: Journal,
) -> Results:
    """`record` is the part of run.json that depends on the kind of run."""
    journal.report(list(unused_acknowledgements(journal.findings, acknowledged)))
    tables = stack_tables(tables, {"findings": findings_table(journal.findings, acknowledged)})
    labels = {"basis": "binned"} if record.get("binned") else {}
    tables = {name: checked_table(name, own).assign(**labels) for name, own in tables.items()}
    run = record | {
        "versions": {package: version(package) for package in _PACKAGES},
        "tables": list(tables),
        "warnings": list(dict.fromkeys(found.message for found in journal.findings)),
        "stage_seconds": journal.stage_seconds,
    }
    return Results(output, tables, run)


def publish(
    job: Job,
    store: Store,
    cluster: Cluster,
    leaders: Sequence[Measured],
    tables: Tables,
    record: dict[str, Any],
    studies: Sequence[StudyResult],
) -> Results:
    with cluster.journal.stage("write"):
        stage_windows(job.output_url, store, cluster, leaders, job.fatigue)
    record = {"job": job.model_dump(mode="json")} | record
    results = make_results(job.output_url, tables, record, job.acknowledged, cluster.journal)
    files = {f"{name}.csv": csv_bytes(table) for name, table in results.tables.items()}
    files["report.html"] = _report(results, studies).encode()
    files[RECORD] = json.dumps(results.run, indent=1, ensure_ascii=False).encode()
    replace_results(job.output_url, store, files, windows=bool(leaders))
    if "fingerprint" in record:
        remember(store, record["fingerprint"], results.tables, files)
    return results


def _report(results: Results, studies: Sequence[StudyResult]) -> str:
    # Imported late, since a run with nothing new needs no matplotlib.
    from fleetlife.report.farm_report import report_html
    from fleetlife.report.study_sections import study_section

    return report_html(results, [study_section(study) for study in studies])
