"""The turbines' positions, for the map."""

from contextlib import closing

import numpy as np
import pandas as pd

from fleetlife.errors import InputError
from fleetlife.job.schema import Job
from fleetlife.job.sources import Reading
from fleetlife.locations import resolve
from fleetlife.readers.formats import open_tables
from fleetlife.readers.scada_columns import long_column

_AXES = (
    ("east", "north"),
    ("easting", "northing"),
    ("x", "y"),
    ("longitude", "latitude"),
    ("lon", "lat"),
)
_METRES_PER_DEGREE = 111_195


def load_layout(job: Job) -> pd.DataFrame | None:
    """Columns turbine, east_m and north_m, from the farm's south-west corner."""
    if job.layout is None:
        return None
    with closing(open_tables(resolve(job.folder, job.layout), Reading(), job.layout)) as tables:
        table = next(tables)
        turbine = long_column(table, "turbine", None) or table.find("name")
        axes = next((pair for pair in _AXES if all(map(table.find, pair))), None)
        if not turbine or not axes:
            raise InputError(
                f"{job.layout}: a layout needs the columns turbine, and either east and north in "
                "metres or latitude and longitude."
            )
        columns = [table.require(axis) for axis in axes]
        blocks = list(table.read(columns, [turbine]))
    names = [
        " ".join(str(name).split())
        for block in blocks
        for name in block.labels[turbine].to_pylist()
    ]
    east, north = (
        np.concatenate([block.numbers[column] for block in blocks]) for column in columns
    )
    for row in np.flatnonzero(np.isnan(east + north)):
        raise InputError(
            f"{job.layout}, data row {row + 1}: {names[row]} has no position. Give it one."
        )
    if axes[0].startswith("lon"):
        east = np.unwrap(east, period=360) * np.cos(np.radians(north.mean())) * _METRES_PER_DEGREE
        north = north * _METRES_PER_DEGREE
    return pd.DataFrame(
        {"turbine": names, "east_m": east - east.min(), "north_m": north - north.min()}
    )
