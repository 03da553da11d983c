"""`xarray.open_dataset(store, engine="fleetlife", turbine=...)`."""

from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing


class ArchiveEngine(BackendEntrypoint):
    description = "A leader's raw readings in a fleetlife store"
    open_dataset_parameters = ("filename_or_obj", "drop_variables", "turbine")

    def open_dataset(
        self,
        filename_or_obj: Any,
        *,
        drop_variables: Any = None,
        turbine: str | None = None,
        mask_and_scale: Any = None,
        decode_times: Any = None,
        decode_timedelta: Any = None,
        decode_coords: Any = None,
        use_cftime: Any = None,
        concat_characters: Any = None,
    ) -> xr.Dataset:
        """What `fleetlife.open_archive` gives, read only as it is indexed.

        An archive has nothing left to decode, so xarray's decoding arguments change nothing.
        """
        # xarray imports every engine to list them, so this module must be light.
        from fleetlife.errors import InputError
        from fleetlife.store.archive import open_archive

        if turbine is None:
            raise InputError(f'{filename_or_obj}: name a leader, as in turbine="T01".')
        archive = open_archive(filename_or_obj, turbine)
        archive = archive.drop_vars(drop_variables or [], errors="ignore")
        for name, channel in archive.data_vars.items():
            chunks = {"preferred_chunks": dict(channel.chunksizes)}
            lazy = indexing.LazilyIndexedArray(_Channel(channel.data))
            archive[name] = xr.Variable(channel.dims, lazy, channel.attrs, chunks)
        return archive


class _Channel(BackendArray):
    """A Dask array behind the indexing that xarray asks of an engine."""

    def __init__(self, readings: Any) -> None:
        self.readings, self.shape, self.dtype = readings, readings.shape, readings.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        support = indexing.IndexingSupport.OUTER_1VECTOR
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        # Axis by axis, since NumPy would move the axes of an integer beside a list.
        rows = self.readings[key[0]].compute(scheduler="synchronous")
        return np.asarray(rows[..., key[1]])
