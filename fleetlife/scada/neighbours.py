"""Clocks and yaws, compared window by window among a few turbines at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from fleetlife.scada.clocks import WEEK, ClockOffset, clock_offsets, mistimed
from fleetlife.scada.record import ScadaRecord
from fleetlife.scada.yaw import YawRepair, yaw_repairs

_MOST_NEIGHBOURS = 8
_WORKING_M_S = 4.5


@dataclass(frozen=True)
class NeighbourCheck:
    """A turbine's clock and yaw beside its neighbours'."""

    clock: list[ClockOffset]
    yaw: YawRepair


def neighbourhoods(turbines: Iterable[str]) -> list[list[str]]:
    """The farm in even parts, by the order of names, which mostly follows the rows."""
    names = sorted(turbines, key=lambda name: (len(name), name))
    parts = np.array_split(np.arange(len(names)), -(-len(names) // _MOST_NEIGHBOURS))
    return [[names[k] for k in part] for part in parts]


def check_neighbours(records: Mapping[str, ScadaRecord]) -> dict[str, NeighbourCheck]:
    """For one of the `neighbourhoods`, from the records as exported."""
    if not (held := [own for own in records.values() if len(own)]):
        return {name: NeighbourCheck([], YawRepair()) for name in records}
    first = min(own.first_window for own in held) // WEEK * WEEK
    windows = np.arange(first, -(-max(own.stop_window for own in held) // WEEK) * WEEK)
    wind, power, yaw = columns = np.full((3, len(records), len(windows)), np.nan, np.float32)
    for k, own in enumerate(records.values()):
        rows = slice(own.first_window - first, own.stop_window - first)
        for column, name in zip(columns, ("wind_speed", "power", "yaw"), strict=True):
            column[k, rows] = own.values.get(name, np.nan)
    yaw[np.abs(yaw) >= 990] = np.nan
    clocks = clock_offsets(first, wind)
    timed = np.array([~mistimed(windows, own) for own in clocks])
    repairs = yaw_repairs(first, yaw, (wind > _WORKING_M_S) & ~(power <= 0), timed)
    return dict(zip(records, map(NeighbourCheck, clocks, repairs), strict=True))


def with_yaw_repaired(record: ScadaRecord, repair: YawRepair) -> ScadaRecord:
    if "yaw" not in record.values:
        return record
    yaw = repair.applied(record.first_window, record.values["yaw"])
    return ScadaRecord(record.first_window, record.values | {"yaw": yaw})
