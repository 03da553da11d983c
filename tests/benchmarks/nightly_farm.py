"""The nightly farm: ten simulated turbines, and one leader with three gauges at 1 Hz.

Each day brings one Parquet file of strain and one CSV file of SCADA.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from tests.farms import CURVE, START, gauge_leader, gauge_readings, record, tower_stress

TURBINES = [f"T{number:02d}" for number in range(1, 11)]
BEARINGS = {"SG1": 15, "SG2": 135, "SG3": 255}


def job_text(**keys):
    job = {"farm": "simulated", "fatigue": {"curve": CURVE}, "scada": {"files": "scada/*.csv"}}
    job |= {"leaders": {"T01": gauge_leader("strain/*.parquet", BEARINGS)}}
    job |= {"life": {"commissioned": "2012-01-01", "design_years": 20}}
    return yaml.safe_dump(job | keys)


def weather(day):
    """The farm's wind speed and direction in a day's windows, from waves of many periods."""
    hours = day * 24 + np.arange(144) / 6
    random, periods_h = np.random.default_rng(0), np.geomspace(1, 400, 40)
    waves = np.sin(2 * np.pi * (hours[:, None, None] / periods_h + random.random((2, 40))))
    sizes = periods_h**0.3
    east, north = (waves @ sizes).T / np.sqrt((sizes**2).sum() / 2) * 5.5 + [[3], [2]]
    return np.hypot(east, north), np.degrees(np.arctan2(-east, -north)) % 360


def day_files(day, windows=144):
    """A day's two files by name, with so many windows of strain."""
    random, start = np.random.default_rng(day), START + pd.Timedelta(days=day)
    (wind, direction), rows = weather(day), []
    for name in TURBINES:
        own = np.abs(wind + random.normal(0, 0.3, 144))
        columns = {
            "ws": own,
            "ws_std": own * random.lognormal(np.log(0.12), 0.2, 144),
            "power": np.where((own > 3) & (own < 25), np.minimum(2 * own**3, 2000), 0),
            "yaw": (direction + random.normal(0, 2, 144)) % 360,
        }
        times = pd.date_range(start, periods=144, freq="10min")
        rows.append(pd.DataFrame({"time": times, "turbine": name, **columns}))
    leader = rows[0][:windows]
    size, yaw = (
        np.repeat(x.to_numpy(), 600) for x in (leader["ws_std"], np.radians(leader["yaw"]))
    )
    thrust = np.repeat(40 * np.minimum(leader["ws"].to_numpy() / 10, 1) ** 2, 600)
    along, across = (size * tower_stress(600 * windows, 2 * day + axis, 1, 5) for axis in (0, 1))
    # The upwind wall is in tension.
    stress = (thrust + along + 0.4j * across) * np.exp(1j * yaw)
    strain = record(windows, 1, start=start, **gauge_readings(stress.real, stress.imag, BEARINGS))
    scada = pd.concat(rows).to_csv(index=False, float_format="%.2f")
    return {
        f"scada/{start:%Y-%m-%d}.csv": scada.encode(),
        f"strain/{start:%Y-%m-%d}.parquet": strain.to_parquet(index=False),
    }


def write_days(folder, days):
    """Write the job and these days' files into a local folder, and give the job's path."""
    for day in days:
        for name, data in day_files(day).items():
            (path := Path(folder, name)).parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
    (job := Path(folder, "job.yaml")).write_text(job_text())
    return job


def linked_days(folder, name, days):
    """The job of a farm in a folder of its own, with links to the first days' files."""
    stock, own = Path(folder, "nightly-files"), Path(folder, name)
    for day in range(days):
        date = f"{START + pd.Timedelta(days=day):%Y-%m-%d}"
        for file in (f"scada/{date}.csv", f"strain/{date}.parquet"):
            if not (stock / file).exists():
                write_days(stock, [day])
            if not (own / file).exists():
                (own / file).parent.mkdir(parents=True, exist_ok=True)
                (own / file).hardlink_to(stock / file)
    return write_days(own, ())
