"""The stages of a run, in order."""

import os
from typing import TYPE_CHECKING

from fleetlife.damage.stage import count_farm
from fleetlife.ingest.stage import ingest_job
from fleetlife.job.loading import load_job
from fleetlife.job.schema import Job
from fleetlife.leader.design_table import load_design_table
from fleetlife.leader.model import Method
from fleetlife.leader.stage import extrapolate
from fleetlife.leader.training import Fleet
from fleetlife.life.remaining import turbine_table
from fleetlife.report.outputs import publish, run_record, withdraw
from fleetlife.report.results import Results
from fleetlife.report.windows_dataset import write_windows
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.scada.stage import prepare_conditions
from fleetlife.store.manifest import Store

if TYPE_CHECKING:
    from distributed import Client


def run(
    job: str | os.PathLike[str], client: "Client | None" = None, *, strict: bool = False
) -> Results:
    """Run a job file, redoing only what has changed, and write and return its results.

    Without a Dask `client` it uses DASK_SCHEDULER_ADDRESS, or else threads in this process.
    `strict` stops at a damaged file instead of setting it aside.
    """
    with Cluster(Journal(), client) as cluster:
        return run_job(load_job(job), cluster, strict=strict)


def run_job(job: Job, cluster: Cluster, *, strict: bool) -> Results:
    journal = cluster.journal
    store = Store.open_or_empty(job.store_url)
    method = Method(job.extrapolation, load_design_table(job))
    settled = {}
    with journal.stage("ingest"):
        ingested = ingest_job(job, store, cluster, strict=strict)
    with journal.stage("damage"):
        leaders, tables = count_farm(job, store, cluster)
    tables["files"] = ingested.remarkable
    if job.scada:
        with journal.stage("extrapolate"):
            farm = prepare_conditions(job, store, cluster)
            fleet = Fleet(leaders, farm.urls, farm.by, job.extrapolation.least_coverage)
            result = extrapolate(fleet, method, cluster)
            tables["turbines"] = turbine_table(result.estimates, job.life, farm.stop_window)
            tables |= {"validation": result.validation, "damage_table": result.table}
            tables["dropped"], settled["by"] = farm.dropped, farm.by
    with journal.stage("write"):
        withdraw(job.output_url)
        write_windows(f"{job.output_url}/windows.zarr", leaders, job.fatigue, cluster)
    results = Results(job.output_url, tables, run_record(job, journal, ingested.inputs, settled))
    publish(results)
    return results
