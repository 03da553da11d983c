"""The commands that fill, show and export a job's store."""

from typing import Annotated

import typer

from fleetlife.cli.options import JobFile, Scheduler, Strict, WaitS, Workers, command_cluster
from fleetlife.cli.terminal import printable


def ingest(
    job: JobFile,
    scheduler: Scheduler = None,
    workers: Workers = None,
    strict: Strict = False,
    wait_s: WaitS = 60,
) -> None:
    """Read a job's new and changed files into its store, and stop there."""
    from fleetlife.job.loading import load_job
    from fleetlife.pipeline import run_ingest

    loaded = load_job(job)
    with command_cluster(scheduler, workers, wait_s=wait_s) as cluster:
        ingested = run_ingest(loaded, cluster, strict=strict)
    files = sum(int(str(source["files"])) for source in ingested.inputs.values())
    print(f"{printable(loaded.store_url)} is up to date with {files:,} files.")


def status(job: JobFile) -> None:
    """Show what a job's store holds."""
    from fleetlife.cli.inspect import print_status
    from fleetlife.job.loading import load_job

    print_status(load_job(job))


def export(
    job: JobFile,
    destination: Annotated[str, typer.Argument(metavar="DEST", help="A folder: a path or a URL.")],
    turbine: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A leader. Default: all.")
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="TIME", help="From this time, in UTC.")
    ] = None,
    end: Annotated[str | None, typer.Option(metavar="TIME", help="Until before this time.")] = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    wait_s: WaitS = 60,
) -> None:
    """Write each leader's archive as a plain Zarr group, DEST/LEADER.

    If DEST ends in .zarr and there is one leader to write, DEST itself is the group.
    """
    from fleetlife.cli.export import export_archives
    from fleetlife.job.loading import load_job

    loaded = load_job(job)
    with command_cluster(scheduler, workers, wait_s=wait_s) as cluster:
        export_archives(loaded, destination, turbine or [], start, end, cluster)
