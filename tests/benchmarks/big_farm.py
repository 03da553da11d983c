"""100 turbines with ten years of simulated SCADA and 10,000 draws, through `fleetlife run`.

python -m tests.benchmarks.big_farm DIR [TURBINES [YEARS]]
"""

import json
import os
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

# Far enough apart that no block of six wakes another, as their SCADA has it.
BLOCKS_APART_M = 2600


def write_layout(path, farm, names):
    block, place = np.divmod(np.arange(len(names)), 6)
    positions = farm.positions_m()[place] + BLOCKS_APART_M * np.column_stack(np.divmod(block, 4))
    layout = pd.DataFrame(positions, columns=["east", "north"]).assign(turbine=names)
    layout.to_csv(path, index=False)


def main(folder, turbines=100, years=10):
    folder, turbines = Path(folder).resolve(), int(turbines)
    farm = Farm(days=90)
    with Cluster(Journal(), processes=True) as cluster:
        write_demo(str(folder), farm, cluster)
    # Each of the demo's turbines lends its 90 days, over and over, to a sixth of the farm.
    short = pd.concat(map(pd.read_csv, sorted(folder.glob("scada/*.csv"))))
    time_axis = pd.date_range("2024-01-01", periods=90 * 144, freq="10min")
    (folder / "long").mkdir(exist_ok=True)
    names = [f"T{number + 1:02d}" for number in range(turbines)]
    for number, name in enumerate(names):
        own = short[short["Turbine"] == names[number % 6]].drop(columns="Turbine")
        own = own.set_index(pd.to_datetime(own.pop("Time"))).reindex(time_axis)
        rows = own.iloc[np.arange(int(float(years) * 52_596)) % len(own)].reset_index(drop=True)
        rows["Time"] = pd.date_range("2024-01-01", periods=len(rows), freq="10min")
        rows.assign(Turbine=name).to_parquet(folder / f"long/{number}.parquet")
    write_layout(folder / "big-layout.csv", farm, names)
    job = folder / "big.yaml"
    job.write_text(
        (folder / "job.yaml")
        .read_text()
        .partition("studies:")[0]
        .replace("scada/*.csv", "long/*")
        .replace("layout.csv", "big-layout.csv")
        .replace("demo.store", f"{time.time():.0f}.store")
    )
    began, before = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(
        [sys.executable, "-m", "fleetlife", "run", job], check=True, stdout=subprocess.DEVNULL
    )
    seconds, processor = time.perf_counter() - began, sum(os.times()[2:4]) - before
    stages = json.loads((folder / "results/run.json").read_text())["stage_seconds"]
    print(f"{seconds:.0f} s in all ({processor:.0f} s of CPU), from raw files: {stages}")


if __name__ == "__main__":
    main(*sys.argv[1:])
