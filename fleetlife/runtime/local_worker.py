"""What each worker process of a local cluster loads first."""

import atexit
import gc


def dask_setup(worker: object) -> None:
    atexit.register(gc.freeze)  # The run waits for its workers to end.
