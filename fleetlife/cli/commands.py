"""The fleetlife command's own options, and its commands in the order of its help."""

from typing import Annotated, Literal

import typer

from fleetlife.cli.file_commands import check, count, init, inspect
from fleetlife.cli.prune import prune
from fleetlife.cli.run_commands import compare, demo, explain, run, what_if
from fleetlife.cli.store_commands import export, ingest, status
from fleetlife.cli.submit_command import submit
from fleetlife.cli.terminal import start_logging

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        import fleetlife

        print(f"fleetlife {fleetlife.__version__}")
        raise typer.Exit


@app.callback()
def start(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
    log_format: Annotated[
        Literal["plain", "json"],
        typer.Option(envvar="FLEETLIFE_LOG_FORMAT", help="How to write messages."),
    ] = "plain",
) -> None:
    """Remaining fatigue life of every turbine in a wind farm."""
    start_logging(log_format == "json")


for command in (
    *(demo, run, explain, ingest, what_if, compare),
    *(count, inspect, init, check, status, prune, export, submit),
):
    app.command()(command)
