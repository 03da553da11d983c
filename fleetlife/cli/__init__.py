"""The fleetlife command. Heavy imports wait until a command needs them."""

import sys

from fleetlife.cli.commands import app
from fleetlife.cli.terminal import log
from fleetlife.errors import InputError, RunError


def main() -> None:
    """Exit with 0 when done, 2 for bad input or a bad job, 3 for --fail-on, and otherwise 1."""
    try:
        app(prog_name="fleetlife")
    except Exception as error:
        from_storage = type(error).__module__.startswith(("botocore", "aiobotocore", "aiohttp"))
        if isinstance(error, InputError | RunError):
            log.error("%s", error)
        elif isinstance(error, OSError) or from_storage:
            log.error(
                "%s. Put that right and run the job again; it goes on where it stopped.", error
            )
        else:
            raise
        sys.exit(2 if isinstance(error, InputError) else 1)
