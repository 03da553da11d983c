"""Which columns of a reference wind to use, and which point of its grid."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, some_of
from fleetlife.findings import Finding, advised
from fleetlife.settings.life import ReferenceWind

# Matched to a name in lower case, without its height, its unit and anything but letters.
_MEAN = "(avg|ave|average|mean)?"
_USUAL = {
    "wind_speed": rf"{_MEAN}(windspeed|ws|wspd|windspd|speed|spd|wind|si){_MEAN}(ms|mps)?",
    "direction": rf"{_MEAN}(wind(from)?dir(ection)?|wd|wdir|dir(ection)?){_MEAN}(deg)?",
    "u": r"u|u(componentof)?wind|eastwardwind",
    "v": r"v|v(componentof)?wind|northwardwind",
    "latitude": r"lat(itude)?",
    "longitude": r"lon(g|gitude)?",
}
_HEIGHT = re.compile(r"(?:at[\W_]*)?(\d+(?:\.\d+)?)(?: ?m(?![a-z]))?")
_KM_PER_DEGREE = 111.2
_FAR_KM = 60


def usual_column(names: Collection[str], quantity: str) -> tuple[float, str] | None:
    """The height and name of the highest column that has a usual name for a quantity."""
    found = []
    for name in names:
        lower = name.casefold()
        letters = re.sub(r"[\[(].*|[^a-z]", "", _HEIGHT.sub("", lower))
        if re.fullmatch(_USUAL[quantity], letters):
            height = _HEIGHT.search(re.sub(r"s(\*\*|\^)?-1", "", lower))
            found.append((float(height[1]) if height else 0.0, name))
    return max(found, key=lambda own: own[0], default=None)


def wind_columns(names: Collection[str], settings: ReferenceWind, where: str) -> dict[str, str]:
    """The columns of speed and perhaps direction, or of u and v, and any of the position."""
    given = settings.columns.model_dump(exclude={"time"}, exclude_none=True)
    usual = {key: own for key in _USUAL if (own := usual_column(names, key))}
    components = "u" in usual and "v" in usual and usual["u"][0] > usual.get("wind_speed", (-1,))[0]
    unused = ("wind_speed", "direction") if "u" in given or (components and not given) else "uv"
    columns = {key: name for key, (_, name) in usual.items() if key not in tuple(unused)} | given
    if not {"wind_speed", "u"} & set(columns):
        raise InputError(
            f"{where}: found no wind speed among {some_of(map(repr, names), 10)}. Name it as "
            "life.reference_wind.columns.wind_speed, or its components as u and v."
        )
    return columns


def nearest_point(
    latitude: Floats, longitude: Floats, settings: ReferenceWind, layout: pd.DataFrame | None
) -> tuple[int, list[Finding]]:
    """The point nearest the given position, or else the layout, or else the middle of them all."""
    position = None
    if settings.latitude is not None and settings.longitude is not None:
        position = settings.latitude, settings.longitude
    elif layout is not None and "latitude" in layout:
        position = layout["latitude"].mean(), _mean_longitude(layout["longitude"].to_numpy())
    north, east = position or (latitude.mean(), _mean_longitude(longitude))
    across = ((longitude - east + 180) % 360 - 180) * np.cos(np.radians(north))
    km = _KM_PER_DEGREE * np.hypot(latitude - north, across)
    point = int(km.argmin())
    taken = f"The reference wind is taken at {latitude[point]:g}° N, {longitude[point]:g}° E"
    if position and km[point] > _FAR_KM:
        facts = f"{taken}, which is {km[point]:.0f} km from the farm."
    elif not position and len(km) > 1:
        facts = f"{taken}, the middle of its grid, since the job has no position in degrees."
    else:
        return point, []
    return point, [advised("reference-position", (), facts)]


def _mean_longitude(degrees: Floats) -> float:
    return float(np.angle(np.exp(1j * np.radians(degrees)).mean(), deg=True))


def at_one_point(
    rows: pd.DataFrame, settings: ReferenceWind, layout: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[Finding]]:
    """Of rows that may have a latitude and longitude, those of the nearest point."""
    position = rows.reindex(columns=["latitude", "longitude"]).astype(float).round(3)
    if (points := position.dropna().drop_duplicates().to_numpy()).size == 0:
        return rows, []
    point, findings = nearest_point(points[:, 0], points[:, 1], settings, layout)
    return rows[(position == points[point]).all(axis=1) | position["latitude"].isna()], findings
