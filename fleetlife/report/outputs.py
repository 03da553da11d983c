"""Writing a run's results to its output folder."""

import json
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

import pandas as pd

from fleetlife.job.schema import Job
from fleetlife.locations import read_bytes, remove, write_bytes
from fleetlife.report.page import report_html
from fleetlife.report.results import Results
from fleetlife.report.tables import csv_bytes
from fleetlife.report.windows_dataset import write_windows
from fleetlife.runtime.cluster import Cluster
from fleetlife.store.measured import Measured

_PACKAGES = ("fleetlife", "numpy", "numba", "scipy", "pandas", "pyarrow", "zarr", "xarray", "dask")


def publish(
    job: Job,
    cluster: Cluster,
    leaders: Sequence[Measured],
    tables: dict[str, pd.DataFrame],
    record: dict[str, Any],
) -> Results:
    """Replace the last results. run.json goes first and comes last: it marks them as whole."""
    output, journal = job.output_url, cluster.journal
    with journal.stage("write"):
        for name in ("run.json", "windows.zarr", *_earlier_tables(output)):
            remove(f"{output}/{name}")
        write_windows(f"{output}/windows.zarr", leaders, job.fatigue, cluster)
        for name, table in tables.items():
            write_bytes(f"{output}/{name}.csv", csv_bytes(table))
    run = {
        "job": job.model_dump(mode="json"),
        **record,
        "settled": record["settled"] | {"curve": vars(job.fatigue.sn_curve)},
        "versions": {package: version(package) for package in _PACKAGES},
        "tables": list(tables),
        "warnings": journal.warnings,
        "stage_seconds": journal.stage_seconds,
    }
    results = Results(output, tables, run)
    write_bytes(f"{output}/report.html", report_html(results).encode())
    write_bytes(f"{output}/run.json", json.dumps(run, indent=1, ensure_ascii=False).encode())
    return results


def _earlier_tables(output: str) -> list[str]:
    """The CSV files of the last run, which this one may not write again."""
    try:
        names = json.loads(read_bytes(f"{output}/run.json"))["tables"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return []
    return [f"{name}.csv" for name in names if str(name).isidentifier()]
