"""Writing a run's results to its output folder."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import pandas as pd

from fleetlife.job.schema import Job
from fleetlife.locations import move, read_bytes, remove, write_bytes
from fleetlife.report.csv_files import csv_bytes
from fleetlife.report.results import Results
from fleetlife.runtime.cluster import Cluster
from fleetlife.stages.up_to_date import remember
from fleetlife.stages.windows_dataset import write_windows
from fleetlife.store.manifest import Store
from fleetlife.store.measured import Measured
from fleetlife.studies.results import StudyResult

_PACKAGES = ("fleetlife", "numpy", "numba", "scipy", "pandas", "pyarrow", "zarr", "xarray", "dask")
_WINDOWS, _RECORD = "windows.zarr", "run.json"


def publish(
    job: Job,
    store: Store,
    cluster: Cluster,
    leaders: Sequence[Measured],
    tables: dict[str, pd.DataFrame],
    record: dict[str, Any],
    studies: Sequence[StudyResult] = (),
) -> Results:
    """Write everything aside, and only then replace the last results."""
    output, journal = job.output_url, cluster.journal
    # Workers are sure to reach the store, but not the output folder.
    outgoing, aside = f"{store.url}/.outgoing", f"{output}/.partial"
    with journal.stage("write"):
        for folder in (outgoing, aside):
            remove(folder)
        if leaders:
            write_windows(outgoing, leaders, job.fatigue, cluster)
            move(outgoing, f"{aside}/{_WINDOWS}")
    run = {
        "job": job.model_dump(mode="json"),
        **record,
        "versions": {package: version(package) for package in _PACKAGES},
        "tables": list(tables),
        "warnings": journal.warnings,
        "stage_seconds": journal.stage_seconds,
    }
    results = Results(output, tables, run)
    files = {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
    files["report.html"] = _report(results, studies).encode()
    files[_RECORD] = json.dumps(run, indent=1, ensure_ascii=False).encode()
    for name, data in files.items():
        write_bytes(f"{aside}/{name}", data)

    # run.json goes first and comes last, so that where it stands, all beside it is of one run.
    store.confirm()
    for name in (_RECORD, _WINDOWS, *_earlier_tables(output) - set(files)):
        remove(f"{output}/{name}")
    names = [_WINDOWS, *files] if leaders else list(files)
    for name in names:
        move(f"{aside}/{name}", f"{output}/{name}")
    remove(aside)
    if "fingerprint" in run:
        remember(store, results, files)
    return results


def _report(results: Results, studies: Sequence[StudyResult]) -> str:
    # Imported late, since a run with nothing new needs no matplotlib.
    from fleetlife.report.farm_report import report_html
    from fleetlife.report.study_sections import study_section

    return report_html(results, [study_section(findings) for findings in studies])


def _earlier_tables(output: str) -> set[str]:
    """The CSV files of the last run, which this one may not write again."""
    try:
        names = json.loads(read_bytes(f"{output}/{_RECORD}"))["tables"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return set()
    return {f"{name}.csv" for name in names if str(name).isidentifier()}
