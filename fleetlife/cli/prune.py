"""fleetlife prune: the one way in which readings leave a store."""

import sys
from typing import Annotated

import typer

from fleetlife.cli.terminal import printable


def prune(
    job: Annotated[str, typer.Argument(metavar="JOB", help="The job file: a path or a URL.")],
    yes: Annotated[bool, typer.Option("--yes", help="Remove them without asking.")] = False,
) -> None:
    """List the stored readings that a job no longer uses, then remove them if you agree."""
    from fleetlife.job.loading import load_job
    from fleetlife.runtime.cluster import Cluster
    from fleetlife.runtime.journal import Journal
    from fleetlife.stages import pruning
    from fleetlife.stages.ingest.stage import ingest_sources
    from fleetlife.store.manifest import Store

    sources = (loaded := load_job(job)).sources
    where = printable(Store.open(sources.store_url).url)
    with Store.claimed(sources.store_url) as store, loaded.origins.in_errors():
        # What the job names again must be back, and what it has dropped apart, before any goes.
        with Cluster(Journal(), processes=True) as cluster:
            ingest_sources(sources, store, cluster, strict=False)
        if not (parts := pruning.prunable(sources, store)):
            print(f"Nothing to prune: the job uses all that {where} holds.")
            return
        print(f"A prune removes these readings from {where} for good. No raw file is touched.")
        for part in parts:
            print(f"  {printable(part)}", flush=True)
        if not (yes or (sys.stdin.isatty() and typer.confirm("Remove them?"))):
            print("Nothing was removed. To remove them, run this again with --yes.")
            return
        pruning.prune(sources, store)
    print("Removed.")
