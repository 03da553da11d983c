"""100 turbines with ten years of simulated SCADA and 10,000 draws, through `fleetlife run`.

python -m tests.benchmarks.big_farm DIR
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal


def main(folder):
    folder = Path(folder).resolve()
    with Cluster(Journal(), processes=True) as cluster:
        write_demo(str(folder), Farm(days=90), cluster)
    # Each of the demo's turbines lends its 90 days, over and over, to a sixth of the farm.
    short = pd.concat(map(pd.read_csv, sorted(folder.glob("scada/*.csv"))))
    time_axis = pd.date_range("2024-01-01", periods=90 * 144, freq="10min")
    (folder / "long").mkdir(exist_ok=True)
    for number in range(100):
        own = short[short["Turbine"] == f"T{number % 6 + 1:02d}"].drop(columns="Turbine")
        own = own.set_index(pd.to_datetime(own.pop("Time"))).reindex(time_axis)
        rows = own.iloc[np.arange(525_960) % len(own)].reset_index(drop=True)
        rows["Time"] = pd.date_range("2024-01-01", periods=len(rows), freq="10min")
        rows.assign(Turbine=f"T{number + 1:02d}").to_parquet(folder / f"long/{number}.parquet")
    job = folder / "big.yaml"
    job.write_text(
        (folder / "job.yaml")
        .read_text()
        .partition("studies:")[0]
        .replace("scada/*.csv", "long/*")
        .replace("demo.store", f"{time.time():.0f}.store")
    )
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "fleetlife", "run", job], check=True, stdout=subprocess.DEVNULL
    )
    stages = json.loads((folder / "results/run.json").read_text())["stage_seconds"]
    print(f"{time.perf_counter() - began:.0f} s in all, from raw files: {stages}")


if __name__ == "__main__":
    main(*sys.argv[1:])
