"""Writing a run's results to its output folder."""

import json
from importlib.metadata import version
from typing import Any

from fleetlife.job.schema import Job
from fleetlife.locations import remove, write_bytes
from fleetlife.report.page import report_html
from fleetlife.report.results import Results
from fleetlife.report.tables import csv_bytes
from fleetlife.runtime.journal import Journal

_PACKAGES = ("fleetlife", "numpy", "numba", "scipy", "pandas", "pyarrow", "zarr", "xarray", "dask")
# Tables that an earlier run with another job may have left.
_OPTIONAL_TABLES = ("turbines", "validation", "damage_table", "dropped", "yaw_turns")


def run_record(
    job: Job, journal: Journal, inputs: dict[str, Any], settled: dict[str, Any]
) -> dict[str, Any]:
    """run.json. `settled` holds the defaults that depend on the data."""
    return {
        "job": job.model_dump(mode="json"),
        "settled": settled | {"curve": vars(job.fatigue.sn_curve)},
        "versions": {package: version(package) for package in _PACKAGES},
        "inputs": inputs,
        "warnings": journal.warnings,
        "stage_seconds": journal.stage_seconds,
    }


def withdraw(output: str) -> None:
    """Take the last results away, run.json first, since it marks them as whole."""
    for name in ("run.json", "windows.zarr", *(f"{table}.csv" for table in _OPTIONAL_TABLES)):
        remove(f"{output}/{name}")


def publish(results: Results) -> None:
    for name, table in results.tables.items():
        write_bytes(f"{results.output}/{name}.csv", csv_bytes(table))
    write_bytes(f"{results.output}/report.html", report_html(results).encode())
    record = json.dumps(results.run, indent=1, ensure_ascii=False)
    write_bytes(f"{results.output}/run.json", record.encode())
