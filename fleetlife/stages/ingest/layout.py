"""Reading the turbines' positions from the job's layout file."""

import pandas as pd

from fleetlife.errors import InputError
from fleetlife.readers.scada_columns import long_column
from fleetlife.readers.small_tables import open_small_table, whole_table
from fleetlife.scada.positions import AXES, positions_m
from fleetlife.settings.reading import TableFile

_METRES = {"km": 1000, "ft": 0.3048, "feet": 0.3048}


def load_layout(folder: str, file: str | TableFile | None) -> pd.DataFrame | None:
    """Columns turbine, east_m and north_m, from the farm's south-west corner."""
    if file is None:
        return None
    with open_small_table(folder, file) as table:
        turbine = long_column(table, "turbine", None) or table.find("name")
        axes = next((pair for pair in AXES if all(map(table.find, pair))), None)
        if not turbine or not axes:
            raise InputError(
                f"{file}: a layout needs the columns turbine, and either east and north in "
                "metres or latitude and longitude."
            )
        columns = {"east": table.require(axes[0]), "north": table.require(axes[1])}
        rows = whole_table(table, columns, {"turbine": turbine})
        for axis, column in columns.items():
            rows[axis] *= _METRES.get(table.unit_of(column).strip().lower(), 1)
    return positions_m(rows, str(file), degrees=axes[0].startswith("lon"))
