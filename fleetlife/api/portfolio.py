"""Several farms' jobs on one cluster, side by side."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from fleetlife.errors import InputError, RunError
from fleetlife.job.loading import JobSource, load_job
from fleetlife.locations import resolve, write_bytes
from fleetlife.pipeline import run_job
from fleetlife.report.comparison import comparison_html, farm_row, farms_table
from fleetlife.report.csv_files import csv_bytes
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal, log
from fleetlife.tables import checked_table

if TYPE_CHECKING:
    from distributed import Client

DONE, REFUSED, FAILED = "done", "refused", "failed"


def compare(
    jobs: Sequence[JobSource] | JobSource,
    output: str | os.PathLike[str],
    client: "Client | None" = None,
    *,
    wait_s: float = 60,
) -> pd.DataFrame:
    """Run the jobs, reusing what is done, and write farms.csv and comparison.html to `output`.

    Parameters
    ----------
    jobs
        Job files or mappings, as for `run`. A farm that fails does not stop the rest.
    output
        A folder's path or URL.
    client, wait_s
        A Dask client and how long to wait for its workers, as for `run`.

    Returns
    -------
    pandas.DataFrame
        farms.csv, with a row for each farm; `status` and `note` say what became of it.

    Examples
    --------
    >>> fleetlife.compare(["job.yaml"], "comparison")["status"].tolist()
    ['done']
    """
    with Cluster(Journal(), client, wait_s=wait_s) as cluster:
        listed = [jobs] if isinstance(jobs, str | os.PathLike | Mapping) else jobs
        return compare_farms(listed, output, cluster)


def compare_farms(
    jobs: Sequence[JobSource], output: str | os.PathLike[str], cluster: Cluster
) -> pd.DataFrame:
    folder = resolve(os.getcwd(), output)
    rows: list[dict[str, Any]] = []
    claimed: dict[str, str] = {}
    named = {f"Job {n}" if isinstance(j, Mapping) else str(j): j for n, j in enumerate(jobs, 1)}
    for path, source in named.items():
        cluster.journal, farm = Journal(), path
        try:
            job = load_job(source)
            farm = (
                job.farm if all(row["farm"] != job.farm for row in rows) else f"{job.farm} ({path})"
            )
            log.info("Farm %s", farm)
            if (other := claimed.setdefault(job.output_url, path)) != path:
                raise InputError(f"{path} has the same output as {other}. Give each its own.")
            rows.append(farm_row(run_job(job, cluster)) | {"farm": farm})
        except Exception as error:
            note = str(error) if isinstance(error, InputError | RunError) else repr(error)
            log.error("%s", note if farm in note else f"{farm}: {note}")
            status = REFUSED if isinstance(error, InputError) else FAILED
            rows.append({"farm": farm, "status": status, "note": f"Not assessed. {note}"})
    farms = farms_table(rows)
    for row in farms[(farms["status"] == DONE) & ~farms["comparable"]].itertuples():
        log.warning("%s: %s", row.farm, row.note)
    write_bytes(f"{folder}/comparison.html", comparison_html(farms).encode())
    write_bytes(f"{folder}/farms.csv", csv_bytes(checked_table("farms", farms)))
    return farms
