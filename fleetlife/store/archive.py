"""A leader's archive as one lazy dataset."""

import os
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from fleetlife.arrays import Floats
from fleetlife.errors import RunError
from fleetlife.hashing import digest
from fleetlife.locations import resolve
from fleetlife.signals.corrections import sample_and_hold
from fleetlife.store.corruption import CorruptError
from fleetlife.store.manifest import KEEP_REPLACED_DAYS, Store
from fleetlife.store.spans import Span, read_channel, span_windows
from fleetlife.windows import WINDOW_S, window_start


def open_archive(store: str | os.PathLike[str], turbine: str) -> xr.Dataset:
    """A leader's raw readings from the store, as a lazy dataset.

    Parameters
    ----------
    store : str or path
        The store's folder or URL, as the job's `store` names it.
    turbine : str
        The leader's name.

    Returns
    -------
    xarray.Dataset
        A Dask array over (time, sample) for each channel, in the unit that was logged and NaN
        where missing. `time` is the UTC start of each 10-minute window; days without data are left
        out. Where the rate changed, slower readings are repeated on the fastest grid, and the
        coordinate `rate_hz` gives each window's own rate. Chunks are verified as they are read.
        The dataset is the archive as it is now, and stays readable for 7 days after a later run
        has replaced part of it.

    Examples
    --------
    >>> from fleetlife import open_archive
    >>> archive = open_archive("demo.store", "T01")
    >>> archive["SG1"].dims, archive.attrs["rate_hz"], archive.sizes["sample"]
    (('time', 'sample'), 2.0, 1200)
    """
    opened = Store.open(resolve(os.getcwd(), store))
    index = opened.index(turbine)
    folder = opened.folder("strain", turbine)
    spans = index.spans
    samples = max((span.samples_per_window for span in spans), default=0)
    lengths = [span.windows for span in spans]
    variables = {}
    for channel in index.channels:
        name = f"archive-{digest(folder, channel, spans)}"
        graph = {
            (name, i, 0): (partial(_readings, folder, turbine, span, channel, samples),)
            for i, span in enumerate(spans)
        }
        chunks = (tuple(lengths), (samples,))
        values = da.Array(graph, name, chunks, np.float64) if spans else da.empty((0, 0))
        variables[channel] = (("time", "sample"), values)
    coords = {
        "time": window_start(span_windows(spans)),
        "rate_hz": ("time", np.repeat([span.rate_hz for span in spans], lengths)),
    }
    return xr.Dataset(variables, coords, {"turbine": turbine, "rate_hz": samples / WINDOW_S})


def _readings(folder: str, turbine: str, span: Span, channel: str, samples: int) -> Floats:
    try:
        stored = read_channel(folder, span, channel)
    except CorruptError:
        now = Store.open(store_url := folder.rsplit("/", 2)[0])
        unmoved = turbine in now.leaders and folder == now.folder("strain", turbine)
        if unmoved and span in now.spans(turbine):
            raise
        raise RunError(
            f"{store_url}: the archive of {turbine} has moved on since this dataset was opened. "
            f"What a run replaces is kept for {KEEP_REPLACED_DAYS} days, or until a prune. Nothing "
            "is damaged: call open_archive again."
        ) from None
    return sample_and_hold(stored.readings(), samples)
