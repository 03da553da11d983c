"""The arguments and options that several commands share."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from fleetlife.runtime.cluster import Cluster

JobFile = Annotated[str, typer.Argument(metavar="JOB", help="The job file: a path or a URL.")]
DataFile = Annotated[str, typer.Argument(metavar="FILE", help="A data file: a path or a URL.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler. Default: DASK_SCHEDULER_ADDRESS."),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Local workers. Default: one a core, as memory allows."),
]
Strict = Annotated[bool, typer.Option("--strict", help="Stop at a damaged file.")]
WaitS = Annotated[
    float, typer.Option(min=1, metavar="SECONDS", help="How long to wait for the cluster.")
]
FailOn = Annotated[
    Literal["alarm", "warning"] | None,
    typer.Option(help="Write the results, then exit with 3 at such a finding or a worse one."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def command_cluster(
    scheduler: str | None, workers: int | None, expect: int = 1, wait_s: float = 60
) -> "Cluster":
    from fleetlife.runtime.cluster import Cluster
    from fleetlife.runtime.journal import Journal

    if scheduler and workers:
        raise typer.BadParameter("give --scheduler or --workers, not both.")
    return Cluster(
        Journal(),
        scheduler=scheduler,
        workers=workers,
        processes=True,
        expect_workers=expect,
        wait_s=wait_s,
    )
