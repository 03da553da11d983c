"""The commands that look at raw files, and make or try a job for them."""

import json
import os
from typing import Annotated

import typer

from fleetlife.cli.options import (
    AsJson,
    DataFile,
    JobFile,
)
from fleetlife.cli.terminal import printable


def count(
    file: DataFile,
    slope: Annotated[float, typer.Option(metavar="M", help="Slope of the equivalent load.")],
    channel: Annotated[
        str | None, typer.Option(metavar="NAME", help="The column, if the file has several.")
    ] = None,
    n_eq: Annotated[float, typer.Option(metavar="N", help="Equivalent cycles.")] = 600,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="The decimal mark, if it is in doubt.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Count one channel of one file, in file order."""
    from fleetlife.cli.count import count_file

    result = count_file(file, channel, slope, n_eq, decimal)
    if as_json:
        print(json.dumps(vars(result)))
        return
    print(f"Channel          {printable(result.channel)}")
    print(f"Samples          {result.samples:,}")
    print(f"Cycles           {result.cycles:,.1f}")
    load = f"{result.equivalent_load:.7g} {printable(result.unit)}".strip()
    print(f"Equivalent load  {load} (range; m = {slope:g}, N_eq = {n_eq:g})")


def inspect(file: DataFile, as_json: AsJson = False) -> None:
    """Show what a data file holds: format, times, rate and columns."""
    from dataclasses import asdict

    from fleetlife.cli.inspect import print_description
    from fleetlife.locations import resolve
    from fleetlife.settings.reading import Reading
    from fleetlife.stages.ingest.file_summary import describe

    for _, found in describe(resolve(os.getcwd(), file), file, Reading()):
        if as_json:
            print(json.dumps(asdict(found)))
        else:
            print_description(found)


def init(
    paths: Annotated[list[str] | None, typer.Argument(metavar="[FILE_OR_DIR]...")] = None,
    output: Annotated[str, typer.Option(metavar="JOB", help="The job file to write.")] = "job.yaml",
) -> None:
    """Write a commented job from real files, by default those under this folder."""
    from fleetlife.cli.init import FILL_IN, refuse_to_overwrite, starter_job
    from fleetlife.locations import resolve, write_bytes

    url = resolve(os.getcwd(), output)
    refuse_to_overwrite(url)
    text = starter_job(paths or ["."], url)
    write_bytes(url, text.encode())
    blanks = sum(FILL_IN in line.partition("#")[0] for line in text.splitlines())
    todo = f" Replace {FILL_IN} on {blanks} line(s)." if blanks else ""
    print(f"Wrote {printable(output)}.{todo} Read it through, then run `fleetlife check` on it.")


def check(job: JobFile) -> None:
    """Try a job's files and settings without running it, and estimate its size."""
    from fleetlife.cli.inspect import print_check
    from fleetlife.job.loading import load_job

    loaded = load_job(job)
    with loaded.origins.in_errors():
        print_check(loaded)
