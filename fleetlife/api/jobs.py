"""Running a job from Python."""

import os
from typing import TYPE_CHECKING

from fleetlife.job.loading import JobSource, load_job
from fleetlife.job.what_if import what_if_job
from fleetlife.pipeline import run_job, run_what_if
from fleetlife.report.results import Results
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal

if TYPE_CHECKING:
    from distributed import Client


def run(
    job: JobSource, client: "Client | None" = None, *, strict: bool = False, wait_s: float = 60
) -> Results:
    """Run a job, redoing only what has changed, and write and return its results.

    Parameters
    ----------
    job
        A job file's path or URL, or a mapping with a job's keys. Paths in a mapping are relative
        to the working folder.
    client
        A Dask client. Without it the run uses DASK_SCHEDULER_ADDRESS, or threads in this process.
    strict
        Stop at a damaged file instead of setting it aside.
    wait_s
        How long to wait for the scheduler, and for a worker whenever the cluster has none.

    Returns
    -------
    Results

    Examples
    --------
    >>> results = fleetlife.run("job.yaml")
    >>> results.turbines["turbine"].unique().tolist()
    ['T01', 'T02', 'T03']
    """
    with Cluster(Journal(), client, wait_s=wait_s) as cluster:
        return run_job(load_job(job), cluster, strict=strict)


def what_if(
    job: JobSource,
    client: "Client | None" = None,
    *,
    curve: str | None = None,
    stress_factor: float | None = None,
    output: str | os.PathLike[str] | None = None,
    wait_s: float = 60,
) -> Results:
    """Assess a job that has been run under another curve or stress factor, from its histograms.

    Parameters
    ----------
    job, client, wait_s
        As for `run`. No raw file is read.
    curve
        The name of another S-N curve.
    stress_factor
        Another factor on stress, in place of the job's.
    output
        The folder for the results; by default what-if within the job's own.

    Returns
    -------
    Results
        Every table has the column `basis`, which says that its damage is binned.

    Examples
    --------
    >>> results = fleetlife.what_if("job.yaml", stress_factor=1.5)
    >>> results.turbines["basis"].iloc[0]
    'binned'
    """
    loaded = load_job(job)
    with Cluster(Journal(), client, wait_s=wait_s) as cluster:
        return run_what_if(loaded, what_if_job(loaded, curve, stress_factor, output), cluster)
