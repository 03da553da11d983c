"""Several farms' jobs on one cluster, side by side."""

import os
import posixpath
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import pandas as pd

from fleetlife.errors import InputError, RunError
from fleetlife.job.extending import identity
from fleetlife.job.loading import JobSource, load_job
from fleetlife.job.schema import Job
from fleetlife.locations import is_url, resolve, write_all
from fleetlife.pipeline import run_job
from fleetlife.report.compared_farms import farm_row, farms_table
from fleetlife.report.comparison import Portfolio, comparison_html, dating_warnings
from fleetlife.report.csv_files import csv_bytes
from fleetlife.report.ranking import capacity_table, ranking_table, turbine_rows
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal, log
from fleetlife.stages.outputs import require_writable
from fleetlife.tables import checked_table

if TYPE_CHECKING:
    from distributed import Client

DONE, REFUSED, FAILED = "done", "refused", "failed"
# Enough for one farm's tasks to fill another's waits. Each takes the client's memory of one run.
FARMS_AT_ONCE = 4


def compare(
    jobs: Sequence[JobSource] | JobSource,
    output: str | os.PathLike[str],
    client: "Client | None" = None,
    *,
    wait_s: float = 60,
) -> pd.DataFrame:
    """Run several jobs at once, reusing what is done, and rank all their turbines.

    It writes comparison.html, farms.csv, ranking.csv and capacity.csv to `output`.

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
        return compare_farms(listed, output, cluster).farms


@dataclass
class _Farm:
    """One job on its way. Of its results it keeps only its rows, so memory stays small."""

    name: str
    source: JobSource
    job: Job | None = None
    row: dict[str, Any] = field(default_factory=dict)
    turbines: pd.DataFrame | None = None
    report: str = ""


def compare_farms(
    jobs: Sequence[JobSource], output: str | os.PathLike[str], cluster: Cluster
) -> Portfolio:
    require_writable(folder := resolve(os.getcwd(), output))
    farms = _loaded(jobs)
    # Jobs with one store take turns, in their order.
    by_store: dict[str, list[_Farm]] = {}
    for farm in farms:
        if farm.job:
            by_store.setdefault(identity(farm.job.store_url), []).append(farm)

    def in_turn(own: list[_Farm]) -> None:
        for farm in own:
            with _failing_alone(farm):
                _assess(farm, folder, cluster.for_run(Journal(farm.name)))

    with ThreadPoolExecutor(FARMS_AT_ONCE, "fleetlife-farm") as pool:
        try:
            list(pool.map(in_turn, by_store.values()))
        except BaseException:  # Ctrl-C.
            cluster.stop()
            raise
    return _publish(farms, folder)


def _loaded(jobs: Sequence[JobSource]) -> list[_Farm]:
    """Every job is checked before any runs, so that names and refusals do not depend on timing."""
    farms: list[_Farm] = []
    claimed: dict[str, str] = {}
    named = {f"Job {n}" if isinstance(j, Mapping) else str(j): j for n, j in enumerate(jobs, 1)}
    for path, source in named.items():
        with _failing_alone(farm := _Farm(path, source)):
            job = load_job(source, saving=False)
            is_new = all(other.name != job.farm for other in farms)
            farm.name = job.farm if is_new else f"{job.farm} ({path})"
            if (other := claimed.setdefault(identity(job.output_url), path)) != path:
                raise InputError(f"{path} has the same output as {other}. Give each its own.")
            farm.job = job
        farms.append(farm)
    return farms


@contextmanager
def _failing_alone(farm: _Farm) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        note = str(error) if isinstance(error, InputError | RunError) else repr(error)
        log.error("%s", note if note.startswith(f"{farm.name}: ") else f"{farm.name}: {note}")
        status = REFUSED if isinstance(error, InputError) else FAILED
        farm.row = {"status": status, "note": f"Not assessed. {note}"}


def _assess(farm: _Farm, folder: str, cluster: Cluster) -> None:
    assert farm.job
    # A mapping's DataFrames are saved beside its store, so not before it has its turn.
    job = load_job(farm.source) if isinstance(farm.source, Mapping) else farm.job
    results = run_job(job, cluster)
    report = link_to(f"{results.output}/report.html", folder)
    farm.row, farm.turbines, farm.report = farm_row(results), turbine_rows(results, report), report
    cluster.journal.note("Assessed.")


def link_to(url: str, folder: str) -> str:
    """A link from a page in the folder: relative on one disk or bucket, so that a copy works."""
    if is_url(url):
        if url.split("/")[:3] != folder.split("/")[:3]:
            return quote(url, safe=":/@")
        return quote(posixpath.relpath(f"/{url}", f"/{folder}"))
    if is_url(folder) or Path(url).drive != Path(folder).drive:
        return Path(url).as_uri()
    return quote(Path(os.path.relpath(url, folder)).as_posix())


def _publish(farms: list[_Farm], folder: str) -> Portfolio:
    table = farms_table([farm.row | {"farm": farm.name} for farm in farms])
    turbines = {farm.name: farm.turbines for farm in farms if farm.turbines is not None}
    ranking = ranking_table(turbines, table)
    reports = {farm.name: farm.report for farm in farms if farm.report}
    portfolio = Portfolio(table, ranking, capacity_table(ranking), reports)
    for row in table[(table["status"] == DONE) & ~table["comparable"]].itertuples():
        log.warning("%s: %s", row.farm, row.note)
    for text in dating_warnings(portfolio):
        log.warning("%s", text)
    tables = {"farms": table, "ranking": ranking, "capacity": portfolio.capacity}
    files = {f"{name}.csv": csv_bytes(checked_table(name, own)) for name, own in tables.items()}
    write_all(folder, files | {"comparison.html": comparison_html(portfolio).encode()})
    return portfolio
