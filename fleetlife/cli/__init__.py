"""The fleetlife command. Heavy imports wait until a command needs them."""

import sys

from fleetlife.cli.commands import app
from fleetlife.cli.terminal import printable
from fleetlife.errors import InputError


def main() -> None:
    """Exit with 0 when done, 2 for bad input or a bad job, and 1 for anything else."""
    try:
        app(prog_name="fleetlife")
    except (InputError, OSError) as error:
        print(f"Error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
