"""Stored SCADA: one Zarr group for each turbine, on the 10-minute grid, as exported."""

from typing import Any

import numpy as np

from fleetlife.hashing import digest
from fleetlife.scada.record import ScadaRecord
from fleetlife.store.corruption import CorruptError
from fleetlife.store.groups import read_array, write_array, write_group, write_time
from fleetlife.store.keys import safe_key

UNITS = {
    "wind_speed": "m/s",
    "wind_speed_std": "m/s",
    "power": "kW",
    "yaw": "degree",
    "pitch": "degree",
    "rotor_speed": "rpm",
    "temperature": "degC",
}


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
