"""Stored SCADA: one Zarr group for each turbine, on the 10-minute grid, as exported."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.store.faults import CorruptError
from fleetlife.store.groups import read_array, write_array, write_group, write_time
from fleetlife.store.keys import digest, safe_key

UNITS = {
    "wind_speed": "m/s",
    "wind_speed_std": "m/s",
    "power": "kW",
    "yaw": "degree",
    "pitch": "degree",
    "rotor_speed": "rpm",
    "temperature": "degC",
}


@dataclass(frozen=True)
class ScadaRecord:
    """Each quantity for consecutive windows, NaN where it is missing."""

    first_window: int
    values: dict[str, NDArray[np.float32]]

    def __len__(self) -> int:
        return len(self.values["wind_speed"])

    @property
    def stop_window(self) -> int:
        return self.first_window + len(self)

    def at(self, quantity: str, windows: NDArray[np.int64]) -> NDArray[np.float32]:
        """A quantity in any windows; NaN outside the record, or if it was not recorded."""
        found = np.full(len(windows), np.nan, np.float32)
        if quantity in self.values:
            inside = (windows >= self.first_window) & (windows < self.stop_window)
            found[inside] = self.values[quantity][windows[inside] - self.first_window]
        return found


def scada_folder(store_url: str) -> str:
    return f"{store_url}/scada"


def write_record(folder: str, turbine: str, record: ScadaRecord) -> dict[str, Any]:
    """Store a record, and give its entry for the manifest."""
    group = f"{safe_key(turbine)}-{digest(record.first_window, record.values)}"
    for quantity, values in record.values.items():
        attrs = {"long_name": quantity, "units": UNITS.get(quantity, "")}
        write_array(f"{folder}/{group}/{safe_key(quantity)}", values, ["time"], attrs)
    write_time(f"{folder}/{group}", np.arange(record.first_window, record.stop_window))
    write_group(f"{folder}/{group}", {"turbine": turbine})
    digests = {quantity: digest(values) for quantity, values in record.values.items()}
    extent = {"first_window": record.first_window, "windows": len(record)}
    return {"group": group, "digests": digests} | extent


def read_record(folder: str, entry: dict[str, Any]) -> ScadaRecord:
    """The record that a manifest entry describes, checked against it."""
    group = f"{folder}/{entry['group']}"
    values = {}
    for quantity, expected in entry["digests"].items():
        values[quantity], _ = read_array(f"{group}/{safe_key(quantity)}")
        if digest(values[quantity]) != expected:
            raise CorruptError(group, f"{quantity} is not what was written")
    return ScadaRecord(entry["first_window"], values)
