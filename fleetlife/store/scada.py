"""Stored SCADA: each turbine's record on the 10-minute grid, as exported.

A record lies in one or two pieces, each a Zarr array by series and time: its own for the settled
past, and one for the recent weeks that several turbines share. A night rewrites only the second.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fleetlife.hashing import digest
from fleetlife.locations import at_once, read_bytes, write_all
from fleetlife.scada.record import ScadaRecord
from fleetlife.store.corruption import CorruptError
from fleetlife.store.downloads import hold, read_once
from fleetlife.store.groups import Files, array_files, chunk_name, decoded_chunk, read_array
from fleetlife.store.keys import released_key, safe_key
from fleetlife.windows import WINDOWS_PER_DAY, window_start

UNITS = {
    "wind_speed": "m/s",
    "wind_speed_std": "m/s",
    "power": "kW",
    "yaw": "degree",
    "pitch": "degree",
    "rotor_speed": "rpm",
    "temperature": "degC",
}
_MOST_RECENT_WINDOWS = 64 * WINDOWS_PER_DAY


def scada_folder(store_url: str) -> str:
    return f"{store_url}/scada"


def record_names(entry: dict[str, Any]) -> list[str]:
    """What a turbine's entry in the manifest names in the folder."""
    return [piece["name"] for piece in entry["pieces"]] if "pieces" in entry else [entry["group"]]


def recorded_quantities(scada: dict[str, Any]) -> set[str]:
    """The quantities that any turbine has, in the manifest's entry for SCADA."""
    turbines = scada.get("turbines", {}).values()
    return {name for own in turbines for name in own.get("quantities") or own["digests"]}


def write_records(
    folder: str, records: dict[str, ScadaRecord], before: dict[str, dict[str, Any]]
) -> dict[str, dict[str, Any]]:
    """Store what is new in some turbines' records since their entries `before`, and give theirs."""
    entries: dict[str, dict[str, Any]] = {}
    recent: dict[str, ScadaRecord] = {}
    files: Files = {}
    for turbine, record in records.items():
        pieces = before[turbine].get("pieces", [])[:1]
        length = pieces[0]["windows"] if pieces else 0
        near = pieces and 0 <= len(record) - length <= _MOST_RECENT_WINDOWS
        if not (near and pieces[0]["digest"] == _digest(_part(record, 0, length))):
            # The last days are the likeliest to be corrected, so they are not settled yet.
            length = max(len(record) - 2 * WINDOWS_PER_DAY, 0) or len(record)
            settled = {turbine: _part(record, 0, length)} if length else {}
            pieces = list(_piece(folder, safe_key(turbine), settled, files).values())
        if length < len(record):
            recent[turbine] = _part(record, length, len(record))
        extent = {"first_window": record.first_window, "windows": len(record)}
        entries[turbine] = {"pieces": pieces, "quantities": list(record.values)} | extent
    for turbine, piece in _piece(folder, "recent", recent, files).items():
        entries[turbine]["pieces"].append(piece)
    write_all(folder, files)
    return entries


def _part(record: ScadaRecord, first: int, stop: int) -> ScadaRecord:
    values = {name: own[first:stop].astype(np.float32) for name, own in record.values.items()}
    return ScadaRecord(record.first_window + first, values)


def _digest(part: ScadaRecord) -> str:
    return digest(part.first_window, part.values)


def _piece(
    folder: str, label: str, parts: dict[str, ScadaRecord], files: Files
) -> dict[str, dict[str, Any]]:
    """Add the parts to `files` as one array, and give each turbine's place in it."""
    if not parts:
        return {}
    digests = {turbine: _digest(part) for turbine, part in parts.items()}
    name, places = f"{label}-{digest(digests)}", {}
    series: list[dict[str, str]] = []
    shape = [sum(len(part.values) for part in parts.values()), max(map(len, parts.values()))]
    values = np.full(shape, np.nan, np.float32)
    for turbine, part in parts.items():
        place = {"name": name, "shape": shape, "row": len(series), "windows": len(part)}
        places[turbine] = place | {"digest": digests[turbine]}
        start = str(window_start(part.first_window))
        for quantity, own in part.values.items():
            values[len(series), : len(own)] = own
            units = UNITS.get(quantity, "")
            series.append(
                {"turbine": turbine, "quantity": quantity, "units": units, "start": start}
            )
    files |= array_files(name, values, ["series", "time"], {"series": series})
    hold(f"{folder}/{name}", files[chunk_name(name, 2)])
    return places


def read_record(folder: str, entry: dict[str, Any]) -> ScadaRecord:
    """The record that a manifest entry describes, checked against it."""
    if "pieces" not in entry:
        return _released_record(folder, entry)
    quantities, first, reads = entry["quantities"], entry["first_window"], []
    for piece in entry["pieces"]:
        reads.append(partial(_read_piece, f"{folder}/{piece['name']}", piece, first, quantities))
        first += piece["windows"]
    values = np.hstack([np.empty((len(quantities), 0), np.float32), *at_once(folder, reads)])
    return ScadaRecord(entry["first_window"], dict(zip(quantities, values, strict=True)))


def _read_piece(
    url: str, piece: dict[str, Any], first: int, quantities: list[str]
) -> NDArray[np.float32]:
    def decode(chunk: bytes) -> NDArray[np.float32]:
        rows = slice(piece["row"], piece["row"] + len(quantities))
        values = decoded_chunk(chunk, piece["shape"], np.float32)[rows, : piece["windows"]]
        if (
            _digest(ScadaRecord(first, dict(zip(quantities, values, strict=True))))
            != piece["digest"]
        ):
            raise ValueError("not what was written")
        return values

    try:
        return read_once(url, partial(read_bytes, chunk_name(url, 2)), decode)
    except (FileNotFoundError, ValueError) as error:
        raise CorruptError(url, str(error)[:100]) from None


def read_records(
    folder: str, entries: dict[str, Any], names: Sequence[str]
) -> dict[str, ScadaRecord]:
    reads = (partial(read_record, folder, entries[name]) for name in names)
    return dict(zip(names, at_once(folder, reads), strict=True))


def _released_record(folder: str, entry: dict[str, Any]) -> ScadaRecord:
    """Format version 1 has one group for each turbine, with an array for each quantity."""
    group = f"{folder}/{entry['group']}"
    values = {}
    for quantity, expected in entry["digests"].items():
        values[quantity], _ = read_array(f"{group}/{released_key(quantity)}", 1)
        if digest(values[quantity]) != expected:
            raise CorruptError(group, f"{quantity} is not what was written")
    return ScadaRecord(entry["first_window"], values)
