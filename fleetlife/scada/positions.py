"""The turbines' positions in metres."""

import numpy as np
import pandas as pd

from fleetlife.errors import require_rows

# The usual names of the east and north columns.
AXES = (
    ("east", "north"),
    ("east_m", "north_m"),
    ("easting", "northing"),
    ("x", "y"),
    ("longitude", "latitude"),
    ("lon", "lat"),
)
_METRES_PER_DEGREE = 111_195


def positions_m(rows: pd.DataFrame, name: str, *, degrees: bool) -> pd.DataFrame:
    """Columns turbine, east_m and north_m, from the farm's south-west corner.

    Positions in degrees are also kept, as latitude and longitude.
    """
    east, north = rows["east"], rows["north"]
    require_rows(name, (east + north).notna(), "the turbine has no position. Give it one.")
    require_rows(name, ~rows["turbine"].duplicated(), "the turbine is listed twice.")
    if degrees:
        east = np.unwrap(east, period=360) * np.cos(np.radians(north.mean())) * _METRES_PER_DEGREE
        north = north * _METRES_PER_DEGREE
    placed = rows[["turbine"]].assign(east_m=east - east.min(), north_m=north - north.min())
    return placed.assign(latitude=rows["north"], longitude=rows["east"]) if degrees else placed
