"""The fleetlife command. Heavy imports wait until a command needs them."""

import atexit
import gc
import os
import signal
import sys
import threading
from typing import NoReturn

from fleetlife.cli.commands import app
from fleetlife.cli.terminal import log
from fleetlife.errors import InputError, RunError
from fleetlife.kernels.interpreter import unhindered

_STORAGE_CLIENTS = ("botocore", "aiobotocore", "aiohttp", "azure", "gcsfs", "google", "ftplib")


class _Stopped(BaseException):
    """Ctrl-C, or Kubernetes ending the pod. Its argument is the signal."""


def _stop(number: int, _: object) -> NoReturn:
    # A second Ctrl-C ends the process at once, and not with a traceback from its cleaning up.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    raise _Stopped(number)


def _exit_at_once(status: int) -> NoReturn:
    """Python would wait for the tasks under way on this process's threads, however long."""
    atexit._run_exitfuncs()
    sys.stdout.flush()
    os._exit(status)


def main() -> None:
    """Exit with 0 when done, 2 for bad input or a bad job, 3 for --fail-on, and otherwise 1.

    A signal gives 128 and its number. A container's first process hears only those it handles.
    """
    # Tasks fill the cores already. Dask sets the same for its workers, so sums agree with theirs.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    atexit.register(gc.freeze)  # Or Python searches all objects for garbage, several times over.
    before = {
        number: signal.signal(number, _stop)
        for number in (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        and signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        unhindered(lambda: app(prog_name="fleetlife"))
    except _Stopped as stop:
        before.clear()
        name = signal.Signals(stop.args[0]).name
        log.error("Stopped by %s. A job that is run again goes on where it stopped.", name)
        _exit_at_once(128 + stop.args[0])
    except Exception as error:
        from_storage = type(error).__module__.startswith(_STORAGE_CLIENTS)
        if isinstance(error, InputError | RunError):
            log.error("%s", error)
        elif isinstance(error, OSError) or from_storage:
            log.error(
                "%s. Put that right and run the job again; it goes on where it stopped.", error
            )
        else:
            raise
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
