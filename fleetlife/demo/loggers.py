"""What simulated gauges read, and the files that their loggers write."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from fleetlife.arrays import Floats
from fleetlife.demo.farm import START
from fleetlife.demo.tower import (
    OUTER_DIAMETER_M,
    RATE_HZ,
    STIFFNESS_GNM_PER_RAD,
    WALL_THICKNESS_MM,
    YOUNGS_MODULUS_GPA,
    Day,
)
from fleetlife.signals.section import directions, outer_over_inner, section_modulus_m3

GAUGE_BEARINGS_DEG = {"SG1": 15, "SG2": 105, "SG3": 195, "SG4": 285}
TILT_COLUMNS = ("TiltX", "TiltY")
_NOISE_MICROSTRAIN, _NOISE_MRAD = 0.3, 0.01


def gauge_table(day: Day, number: int, offsets: Floats, random: np.random.Generator) -> pa.Table:
    """Microstrain on the inner wall, and tilt: with offsets, drift, noise and a few gaps."""
    north, east = day.bending()
    days = number + np.arange(len(north)) / len(north)
    per_mpa = 1e3 / YOUNGS_MODULUS_GPA / outer_over_inner(OUTER_DIAMETER_M, WALL_THICKNESS_MM)
    common = 12 * np.sin(2 * np.pi * days) + 90 * np.sqrt(days / 365)
    logged = np.ones(len(days), bool)
    if random.random() < 0.1:
        first = random.integers(len(days))
        logged[first : first + int(random.uniform(60, 4 * 3600) * RATE_HZ)] = False
    step = np.timedelta64(1000 // RATE_HZ, "ms")
    columns = {"TIMESTAMP": START + np.timedelta64(number, "D") + np.arange(len(days)) * step}
    bearings = directions(list(GAUGE_BEARINGS_DEG.values()))
    for name, (cos, sin), offset in zip(GAUGE_BEARINGS_DEG, bearings, offsets, strict=True):
        strain = per_mpa * (cos * north + sin * east) + common + offset * (1 + days / 1000)
        columns[name] = np.round(strain + random.normal(0, _NOISE_MICROSTRAIN, len(days)), 1)
    # The foundation leans away from the side in tension.
    mrad_per_mpa = section_modulus_m3(OUTER_DIAMETER_M, WALL_THICKNESS_MM) / STIFFNESS_GNM_PER_RAD
    for name, bending, offset in zip(TILT_COLUMNS, (north, east), offsets, strict=False):
        noise = random.normal(0, _NOISE_MRAD, len(days))
        columns[name] = np.round(offset / 100 - mrad_per_mpa * bending + noise, 3)
    return pa.table({name: values[logged] for name, values in columns.items()})


def as_toa5(table: pa.Table, station: str) -> bytes:
    units = ["mrad" if name in TILT_COLUMNS else "microstrain" for name in table.column_names[1:]]
    lines = [
        ["TOA5", station, "simulated", "0", "simulated", "CPU:tower.cr1x", "0", "Strain"],
        table.column_names,
        ["TS", *units],
        ["", *["Smp"] * len(units)],
    ]
    file = io.BytesIO()
    file.write("".join(",".join(f'"{cell}"' for cell in line) + "\n" for line in lines).encode())
    quoted = table.set_column(0, "TIMESTAMP", table["TIMESTAMP"].cast(pa.string()))
    pyarrow.csv.write_csv(quoted, file, pyarrow.csv.WriteOptions(include_header=False))
    return file.getvalue()


def as_parquet(table: pa.Table) -> bytes:
    file = io.BytesIO()
    gauges, stamps = table.column_names[1:], {"TIMESTAMP": "DELTA_BINARY_PACKED"}
    pq.write_table(table, file, use_dictionary=gauges, column_encoding=stamps)
    return file.getvalue()
