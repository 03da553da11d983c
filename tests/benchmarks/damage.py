"""The damage stage on the standard load: against only reading, the usual script, and one worker.

pip install -e '.[benchmark]' && python -m tests.benchmarks.damage DIR [ROW...]

The rows are `stage`, `script`, and `night`, which is on the nightly farm.
"""

import shutil
import sys
import time
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from fleetlife.job.loading import load_job
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.settings.life import Period
from fleetlife.signals.setup import leader_setups
from fleetlife.stages.damage.stage import count_farm
from fleetlife.stages.ingest.stage import ingest_sources
from fleetlife.stages.leaders import leader_damage
from fleetlife.stages.windows_dataset import write_windows
from fleetlife.store.manifest import Store
from fleetlife.store.spans import read_channel
from tests.benchmarks.ingest import workers
from tests.benchmarks.nightly_farm import linked_days
from tests.benchmarks.standard_load import BEARINGS, write_days, write_job
from tests.benchmarks.timing import seconds

ROUNDS = 3
SCRIPT_WINDOWS = 36


def ingest(job, cluster):
    ingest_sources(job.sources, Store.open_or_empty(job.store_url), cluster, strict=True)


def damage_seconds(job, cluster):
    for kind in ("tallies", "histograms", "windows"):
        shutil.rmtree(f"{job.store_url}/{kind}", ignore_errors=True)
    setups, store = leader_setups(job.leaders, job.towers, job.fatigue), Store.open(job.store_url)
    return seconds(lambda: count_farm(setups, store, cluster, with_scada=True))


def read_only(folder, span):
    return [read_channel(folder, span, channel).readings().size for channel in BEARINGS]


def read_with_zarr(folder, span):
    import zarr

    return [zarr.open_array(f"{folder}/{span.name}/{channel}")[...].size for channel in BEARINGS]


def stage(folder, days=60):
    """All of the stage: counting, the histograms, joining and the checks."""
    files = write_days(folder / "parquet", days, "parquet")
    (folder := folder / f"damage-{days}").mkdir(exist_ok=True)
    jobs = {2: write_job(folder, files, 0), 20: write_job(folder, files, 10)}
    with workers(2) as cluster:
        ingest(jobs[20], cluster)
        store = Store.open(jobs[20].store_url)
        strain, spans = store.folder("strain", "T01"), store.spans("T01")
        passes = [partial(read, strain) for read in (read_with_zarr, read_only)]
        rounds = [
            [seconds(partial(cluster.map, read, spans, "read")) for read in passes]
            + [damage_seconds(job, cluster) for job in jobs.values()]
            for _ in range(ROUNDS)
        ]
    with_zarr, own, *counted = np.min(rounds, axis=0)
    print(f"Reading {days} days: {with_zarr:.2f} s with Zarr, {own:.2f} s with fleetlife's reader")
    for signals, two_s in zip(jobs, counted, strict=True):
        ratios = f"{two_s / with_zarr:.2f} and {two_s / own:.2f}"
        print(f"Damage, {signals} signals: {two_s:.2f} s, {ratios} times those", flush=True)
    with workers(1) as cluster:
        one_s = min(damage_seconds(jobs[20], cluster) for _ in range(ROUNDS))
    print(f"  Two workers against one: {one_s / counted[-1]:.2f}")


def usual_script(path):
    """Seconds for one day by pandas and py-fatigue. A quarter of the day is counted, and scaled."""
    import py_fatigue

    curve = py_fatigue.SNCurve([3, 5], [12.164, 15.606])
    design = np.array([[np.cos(a), np.sin(a), 1] for a in np.radians(list(BEARINGS.values()))])
    began = time.perf_counter()
    table = pd.read_csv(path, parse_dates=["time"])
    north, east, _ = np.linalg.pinv(design) @ (0.21 * table[list(BEARINGS)].to_numpy().T)
    reading = time.perf_counter() - began

    def count(windows):
        for rows in (slice(12_000 * w, 12_000 * (w + 1)) for w in range(windows)):
            for angle in np.radians([0, 90, *range(0, 180, 10)]):
                cycles = py_fatigue.CycleCount.from_timeseries(
                    north[rows] * np.cos(angle) + east[rows] * np.sin(angle)
                )
                py_fatigue.damage.stress_life.get_pm(cycles, curve).sum()

    count(1)
    return reading + seconds(lambda: count(SCRIPT_WINDOWS)) * 144 / SCRIPT_WINDOWS


def script(folder, days=12):
    if not find_spec("py_fatigue"):
        print("py-fatigue is not installed, so the usual script is left out.")
        return
    files = write_days(folder / "csv", days, "csv")
    (folder := folder / "damage-text").mkdir(exist_ok=True)
    job, rounds = write_job(folder, files), []
    with workers(2) as cluster:
        for _ in range(2):
            shutil.rmtree(job.store_url, ignore_errors=True)
            rounds.append([seconds(partial(ingest, job, cluster)), damage_seconds(job, cluster)])
        usual = np.mean(cluster.map(usual_script, files[:2], "script")) * days / 2
    ingested, counted = np.min(rounds, axis=0)
    first, again = usual / (ingested + counted), usual / counted
    print(
        f"The usual script on {days} days of text: {usual:.0f} s; {first:.0f} times a first run, "
        f"{again:.0f} times a recount"
    )


def night(folder, lengths=(73, 730), nights=5):
    """The damage stage, the leaders' totals and windows.zarr, on the threads of one process."""

    def night_seconds(days):
        job = load_job(linked_days(folder, "damage-night", days))
        setups = leader_setups(job.leaders, job.towers, job.fatigue)
        shutil.rmtree(url := f"{folder}/damage-night/windows.zarr", ignore_errors=True)
        with Cluster(Journal()) as cluster:
            ingest(job, cluster)
            store, began = Store.open(job.store_url), time.perf_counter()
            damage = leader_damage(setups, job.fatigue, Period(), store, cluster, with_scada=True)
            write_windows(url, damage.measured, job.fatigue, cluster)
            return time.perf_counter() - began

    shutil.rmtree(folder / "damage-night", ignore_errors=True)
    short, long = (
        np.median([night_seconds(days + n) for n in range(nights + 1)][1:]) for days in lengths
    )
    print(
        f"A night's damage after {lengths[1]} days: {long:.2f} s, {long / short:.2f} times one "
        f"after {lengths[0]} ({short:.2f} s)"
    )


def main(folder, *names):
    for row in (stage, script, night):
        if not names or row.__name__ in names:
            row(Path(folder).resolve())


if __name__ == "__main__":
    main(*sys.argv[1:])
