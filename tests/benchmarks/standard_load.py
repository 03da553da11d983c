"""The standard load: a simulated leader with six gauges at 20 Hz and about 20 % reversals."""

from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import yaml

from fleetlife.job.loading import load_job
from tests.benchmarks.counting import tower_signal

BEARINGS = {f"SG{n + 1}": 15 + 60 * n for n in range(6)}
START = np.datetime64("2024-01-01T00:00:00.000")
ROWS = 144 * 12_000
CURVE = "DNV-RP-C203:2016/D/air"


@cache
def readings():
    """One day, to 0.1 microstrain. Other days are the same readings, begun at another place."""
    north, east = (tower_signal(144, 0.2, seed).ravel() for seed in (1, 2))
    noise = np.random.default_rng(3).normal(0, 0.3, (6, ROWS))
    angles = np.radians(list(BEARINGS.values()))
    return (
        (np.outer(np.cos(angles), north + 30) + np.outer(np.sin(angles), east)) / 0.21 + noise
    ).round(1)


def write_days(folder, days, ending):
    folder.mkdir(parents=True, exist_ok=True)
    for day in range(days):
        if not (path := folder / f"{day:04d}.{ending}").exists():
            time = START + np.timedelta64(day, "D") + np.arange(ROWS) * np.timedelta64(50, "ms")
            table = pa.table(
                {
                    "time": time,
                    **dict(zip(BEARINGS, np.roll(readings(), 4801 * day, 1), strict=True)),
                }
            )
            if ending == "csv":
                pyarrow.csv.write_csv(table, path)
            else:
                pq.write_table(
                    table,
                    path,
                    use_dictionary=list(BEARINGS),
                    column_encoding={"time": "DELTA_BINARY_PACKED"},
                )
    return [folder / f"{day:04d}.{ending}" for day in range(days)]


def write_job(folder, files, step_deg=10):
    time = pd.date_range(START, periods=144 * len(files), freq="10min")
    wind = np.random.default_rng(0).uniform(6, 12, len(time))
    scada = {"time": time, "turbine": "T01", "ws": wind, "power": wind**3, "yaw": 0.0}
    pd.DataFrame(scada).to_parquet(folder / "scada.parquet")
    gauges = {"unit": "microstrain", "surface": "outer", "bearings_deg": BEARINGS}
    job = {
        "farm": "simulated",
        "store": "farm.store",
        "leaders": {"T01": {"files": list(map(str, files)), "gauges": gauges}},
        "scada": {"files": "scada.parquet"},
        "fatigue": {"curve": CURVE, "bearing_step_deg": step_deg},
    }
    (folder / "job.yaml").write_text(yaml.safe_dump(job))
    return load_job(folder / "job.yaml")
