"""The command that sends a job to Kubernetes."""

from typing import Annotated

import typer

from fleetlife.cli.options import FailOn, JobFile, WaitS
from fleetlife.cli.terminal import printable


def submit(
    job: JobFile,
    image: Annotated[str, typer.Option(help="The image of the runner, scheduler and workers.")],
    workers: Annotated[int, typer.Option(min=1, metavar="N", help="Worker pods, a core each.")] = 4,
    namespace: Annotated[str | None, typer.Option(help="Default: the kubeconfig's.")] = None,
    memory_gib: Annotated[int, typer.Option(min=1, metavar="N", help="Each worker's memory.")] = 2,
    secret: Annotated[
        str, typer.Option(help="The Secret with storage credentials.")
    ] = "fleetlife-storage",
    endpoint_url: Annotated[
        str | None, typer.Option(metavar="URL", help="The pods' S3 endpoint.")
    ] = None,
    env: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME[=VALUE]", help="A variable for the pods; not for secrets."),
    ] = None,
    wait_s: WaitS = 900,
    deadline_s: Annotated[
        int, typer.Option(min=1, metavar="SECONDS", help="End the runner after so long.")
    ] = 86_400,
    fail_on: FailOn = None,
    owner_pod: Annotated[
        str | None, typer.Option(metavar="NAME", help="A pod that the DaskJob must not outlive.")
    ] = None,
    delete: Annotated[
        bool, typer.Option("--delete", help="Delete the DaskJob once it has written results.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Print the manifest and stop.")
    ] = False,
) -> None:
    """Run a job as a DaskJob on Kubernetes, follow it, and exit with its result."""
    import yaml

    from fleetlife.cli.submit import given_variables, job_manifest
    from fleetlife.locations import resolve
    from fleetlife.runtime.daskjob import Pods

    pods = Pods(
        image,
        workers,
        namespace,
        memory_gib,
        secret,
        endpoint_url and resolve("", endpoint_url),
        variables=given_variables(env or ()),
        wait_s=wait_s,
        deadline_s=deadline_s,
        fail_on=fail_on,
    )
    manifest = job_manifest(job, pods, dry_run=dry_run)
    if dry_run:
        print(yaml.safe_dump(manifest, sort_keys=False), end="")
        return

    from fleetlife.runtime import kubernetes

    raise typer.Exit(
        kubernetes.submit(
            manifest, wait_s, delete, lambda line: print(printable(line), flush=True), owner_pod
        )
    )
