"""A job's files of reference wind: tables in any format, or a grid in netCDF or Zarr, like ERA5."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, require_known
from fleetlife.life.reference import WindSeries, wind_series
from fleetlife.life.reference_columns import at_one_point, nearest_point, usual_column, wind_columns
from fleetlife.locations import relative
from fleetlife.readers.formats import netcdf, zarr_group
from fleetlife.readers.listing import list_files
from fleetlife.readers.scada_columns import unit_factor
from fleetlife.readers.source import open_sources
from fleetlife.readers.table import Table
from fleetlife.runtime.journal import Journal
from fleetlife.settings.life import Life, ReferenceWind
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.findings import note_finding
from fleetlife.stages.ingest.time_series import read_time_series
from fleetlife.store.groups import zarr_store

_MEASURED_AS = {
    "wind_speed": "wind_speed",
    "u": "wind_speed",
    "v": "wind_speed",
    "direction": "yaw",
}


def load_reference_wind(
    sources: Sources, life: Life | None, layout: pd.DataFrame | None, journal: Journal
) -> WindSeries | None:
    if not life or not (settings := life.reference_wind):
        return None
    frames = []
    for file in list_files(sources, settings.files, "life.reference_wind.files", required=True):
        name = relative(sources.folder, file.url)
        if gridded := list(_grids(file.url, name, settings, layout, journal)):
            frames += gridded
        else:
            time, find = settings.columns.time, partial(_columns, settings)
            frames.append(read_time_series([file], sources.folder, settings, time, find, journal))
    rows, findings = at_one_point(pd.concat(frames, ignore_index=True), settings, layout)
    journal.report(findings)
    return wind_series(rows, f"{sources.job_url}: life.reference_wind", life.period)


def _columns(settings: ReferenceWind, table: Table) -> dict[str, tuple[str, float]]:
    found = {
        k: table.require(v) for k, v in wind_columns(table.columns, settings, table.name).items()
    }
    return {
        key: (column, unit_factor(table, _MEASURED_AS[key], column) if key in _MEASURED_AS else 1)
        for key, column in found.items()
    }


def _grids(
    url: str, name: str, settings: ReferenceWind, layout: pd.DataFrame | None, journal: Journal
) -> Iterator[pd.DataFrame]:
    """The rows of the nearest point, for each grid that the file holds or packs."""
    with closing(_openers(url, name)) as openers:
        for label, open_dataset in openers:
            try:
                with open_dataset(decode_timedelta=False) as dataset:
                    if (rows := _point_rows(dataset, label, settings, layout, journal)) is not None:
                        yield rows
            except InputError:
                raise
            except (OSError, ValueError, TypeError, KeyError, IndexError, OverflowError):
                return  # The readers of tables say what is wrong with it.


def _openers(url: str, name: str) -> Generator[tuple[str, Callable[..., Any]], None, None]:
    """The name of each dataset in the file, and what opens it in xarray."""
    import xarray as xr

    if zarr_group.is_group(url):
        yield name, partial(xr.open_zarr, zarr_store(url), chunks=None, consolidated=False)
        return
    with closing(open_sources(url, name)) as opened:  # type: ignore[type-var]
        for source in opened:
            if not netcdf.matches(source.head()):
                return
            engine = "scipy" if source.head().startswith(b"CDF") else "h5netcdf"
            yield source.name, partial(xr.open_dataset, source.seekable(), engine=engine)


def _point_rows(
    dataset: Any,
    file: str,
    settings: ReferenceWind,
    layout: pd.DataFrame | None,
    journal: Journal,
) -> pd.DataFrame | None:
    import xarray as xr

    names = list(map(str, dataset.variables))
    axes = [own[1] for key in ("latitude", "longitude") if (own := usual_column(names, key))]
    times = [name for name in dataset.dims if name in names and dataset[name].dtype.kind == "M"]
    if len(axes) < 2 or len(times) != 1 or times[0] in dataset[axes[0]].dims:
        return None
    columns = wind_columns(names, settings, file)
    require_known(columns.values(), names, f"{file}: no variable")
    north, east = xr.broadcast(*(dataset[name] for name in axes))
    point, findings = nearest_point(np.ravel(north), np.ravel(east), settings, layout)
    journal.report(findings)
    place = dict(zip(north.dims, np.unravel_index(point, north.shape), strict=True))
    rows = {"time_ns": dataset[times[0]].to_numpy().astype("datetime64[ns]").astype(np.int64)}
    units = {name: str(dataset[name].attrs.get("units", "")) for name in columns.values()}
    declared = Table(file, "grid", {}, lambda *_: iter(()), units)
    for key in columns.keys() & _MEASURED_AS:
        values = dataset[columns[key]].isel(place, missing_dims="ignore").load()
        if (
            "expver" in values.dims
        ):  # Final and preliminary ERA5, each blank where the other is not.
            values = values.mean("expver")
        if others := [name for name, size in values.sizes.items() if size > 1 and name != times[0]]:
            raise InputError(
                f"{file}: {columns[key]} also varies along {others[0]!r}. Download one "
                "height and one member."
            )
        factor = unit_factor(declared, _MEASURED_AS[key], columns[key])
        rows[key] = values.to_numpy().astype(float).ravel() * factor
    journal.report(note_finding("file-repaired", text) for text in declared.notes)
    return pd.DataFrame(rows)
