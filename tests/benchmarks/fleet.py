"""A fleet's life stage with few and with many leaders: CPU time and peak memory.

python -m tests.benchmarks.fleet DIR [TURBINES [YEARS [LEADERS...]]]

A whole run on two worker processes, from the SCADA files to the report. Decades of strain cannot
be written here, so each leader has an hour of it, and its 10-minute damage in 20 signals is
simulated straight into a stored record. One simulated year is repeated throughout. windows.zarr
holds only the hour.
"""

import json
import logging
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from fleetlife import pipeline
from fleetlife.demo.farm import Farm
from fleetlife.job.loading import load_job
from fleetlife.kernels.histogram import CENTRES_MPA
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.stages.damage.totals import farm_totals
from fleetlife.stages.leaders import leader_damage
from fleetlife.store.measured import Measured, Piece
from fleetlife.store.objects import save_arrays
from tests.benchmarks.big_farm import write_layout
from tests.benchmarks.nightly_farm import BEARINGS, day_files, job_text
from tests.benchmarks.timing import ROOT, peak_mb
from tests.farms import gauge_leader
from tests.simulated_farms import SIGNALS, scada_table, simulate

FARM = Farm(days=365, seed=1)
YEAR = len(FARM.windows)


def names_of(turbines):
    return [f"T{number + 1:02d}" for number in range(turbines)]


def write_fleet(folder, turbines, years, leaders):
    """Each of six simulated turbines lends its year to a sixth of the farm."""
    six, names = simulate(FARM), names_of(turbines)
    year = scada_table(FARM, six)
    times = pd.date_range(year["time"].min(), periods=years * YEAR, freq="10min")
    (folder / "scada").mkdir(parents=True, exist_ok=True)
    for number, name in enumerate(names):
        own = year[year["turbine"] == FARM.names[number % 6]].drop(columns=["turbine", "time"])
        rows = pd.concat([own] * years).assign(time=times, turbine=name)
        rows.to_parquet(folder / f"scada/{name}.parquet", index=False, use_dictionary=["turbine"])
    for number, name in enumerate(names[:leaders]):
        random, damage = np.random.default_rng(number), six[number % 6].damage
        damage = np.vstack([damage, damage[1:].min(axis=0)]).T.copy()
        damage *= random.lognormal(0, 0.03) * random.lognormal(0, 0.2, (YEAR, 1))
        arrays = {
            "damage": damage,
            "damage_continuous": 1.1 * damage,
            "equivalent_load": (1e3 * damage[..., None] ** 0.2).astype(np.float32),
            "coverage": np.ones(damage.shape, np.float32),
            "flags": np.zeros(damage.shape, np.uint16),
            "spectrum": np.tile(years * 1e6 * np.exp(-CENTRES_MPA / 5), (damage.shape[1], 1)),
        }
        save_arrays(f"{folder}/damage/{name}.npz", arrays)
    save_arrays(f"{folder}/damage/head.npz", {"windows": FARM.windows[0] + np.arange(len(times))})
    (folder / "hour.parquet").write_bytes([*day_files(0, 6).values()][1])
    write_layout(folder / "layout.csv", FARM, names)


def assess(folder, years, leaders):
    """Print the figures of one run, as JSON."""
    logging.getLogger("fleetlife").setLevel(logging.ERROR)
    names, years = names_of(int(leaders)), int(years)
    keys = {
        "leaders": dict.fromkeys(names, gauge_leader("hour.parquet", BEARINGS)),
        "scada": {"files": "scada/*"},
        "layout": "layout.csv",
        "rotor": {"diameter_m": 82},
        "life": {"commissioned": "2020-01-01", "design": {"iec_class": "IIIA"}, "reliability": {}},
    }
    (job := Path(folder, "job.yaml")).write_text(job_text(**keys))
    rows = [range(year * YEAR, (year + 1) * YEAR) for year in range(years)]
    axes = (*SIGNALS, "side_side"), (), ((int(FARM.windows[0]), years * YEAR),)
    pieces = {
        name: tuple(Piece(f"{folder}/damage/{name}.npz", own) for own in rows) for name in names
    }
    records = tuple(
        Measured(name, f"{folder}/damage/head.npz", *axes, pieces[name]) for name in names
    )
    found, assess_life = {}, pipeline.assess_life

    def simulated_damage(*given, **keys):
        counted = leader_damage(*given, **keys)
        tables = counted.tables | farm_totals(records, [5], cluster)
        return replace(counted, sections={GAUGE_SECTION: records}, tables=tables)

    def cpu_seconds():
        return time.process_time() + sum(cluster.client.run(time.process_time).values())

    def timed_life(*given):
        before, assessed = cpu_seconds(), assess_life(*given)
        found["life"] = cpu_seconds() - before
        return assessed

    with (
        Cluster(Journal(), workers=2, processes=True) as cluster,
        patch.multiple(pipeline, leader_damage=simulated_damage, assess_life=timed_life),
    ):
        results = pipeline.run_job(load_job(str(job)), cluster)
        assert results.tables["life"]["remaining_years"].notna().all()
        workers_mb = max(cluster.client.run(peak_mb).values())
        print(json.dumps(found | {"all": cpu_seconds(), "client": peak_mb(), "worker": workers_mb}))


def main(folder, turbines=100, years=10, *leaders):
    counts, turbines, years = [int(n) for n in leaders or (2, 20)], int(turbines), int(years)
    folder = Path(folder, f"fleet-{turbines}-{years}-{max(counts)}").resolve()
    if not (folder / "layout.csv").exists():
        write_fleet(folder, turbines, years, max(counts))
    runs = []
    for count in counts:
        for old in folder.glob("results/run.json"):
            old.unlink()
        code = "import sys; from tests.benchmarks.fleet import assess; assess(*sys.argv[1:])"
        command = [sys.executable, "-c", code, folder, str(years), str(count)]
        runs.append(own := json.loads(subprocess.check_output(command, cwd=ROOT)))
        print(
            f"{count} leaders by {years} years, {turbines} turbines: {own['life']:.0f} s of CPU in "
            f"the life stage, {own['all']:.0f} s in all; at most {own['client']:.0f} MB on the "
            f"client and {own['worker']:.0f} MB on a worker",
            flush=True,
        )
    growth = runs[-1]["life"] / runs[0]["life"]
    print(f"{counts[-1] / counts[0]:g} times the leaders take {growth:.1f} times the CPU.")


if __name__ == "__main__":
    main(*sys.argv[1:])
