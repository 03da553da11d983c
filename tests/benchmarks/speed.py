"""Every speed ratio, side by side in one run.

pip install -e '.[benchmark]' && python -m tests.benchmarks.speed DIR
"""

import shutil
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

from fleetlife.signals.setup import leader_setups

from tests.benchmarks import counting  # isort: skip

import numpy as np
import pandas as pd
import pyarrow.csv
import zarr

from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.stages.damage.stage import count_farm
from fleetlife.stages.ingest.stage import ingest_sources
from fleetlife.store.manifest import Store
from fleetlife.store.spans import read_channel
from tests.benchmarks.standard_load import BEARINGS, write_days, write_job

TEXT_DAYS, DAYS = 12, 6
SCRIPT_WINDOWS = 36


def seconds(work, repeats=1):
    """The best of some runs."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def size(paths):
    return sum(path.stat().st_size for path in paths if path.is_file())


def ingest(job, cluster):
    shutil.rmtree(job.store_url, ignore_errors=True)
    return seconds(
        lambda: ingest_sources(
            job.sources, Store.open_or_empty(job.store_url), cluster, strict=True
        )
    )


def damage(job, cluster):
    for kind in ("tallies", "histograms", "windows"):
        shutil.rmtree(f"{job.store_url}/{kind}", ignore_errors=True)
    return seconds(
        lambda: count_farm(
            leader_setups(job.leaders, job.towers, job.fatigue),
            Store.open(job.store_url),
            cluster,
            with_scada=bool(job.scada),
        )
    )


def parse_only(path):
    return len(pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(use_threads=False)))


def read_only(folder, span):
    return [read_channel(folder, span, channel).readings().size for channel in BEARINGS]


def read_with_zarr(folder, span):
    return [zarr.open_array(f"{folder}/{span.name}/{channel}")[...].size for channel in BEARINGS]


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


def peak_mb():
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def stages(folder, files, workers, warm_up, repeats=2):
    """The best seconds for ingest and for damage on a new cluster, and a worker's peak memory."""
    with Cluster(Journal(), workers=workers, processes=True) as cluster:
        job = write_job(folder, warm_up)
        ingest(job, cluster), damage(job, cluster)
        job = write_job(folder, files)
        times = np.min(
            [(ingest(job, cluster), damage(job, cluster)) for _ in range(repeats)], axis=0
        )
        return *times, max(cluster.client.run(peak_mb).values())


def main(folder):
    folder = Path(folder).resolve()
    text, binary = (
        write_days(folder / "csv", TEXT_DAYS, "csv"),
        write_days(folder / "parquet", 10 * DAYS, "parquet"),
    )
    counting.main()
    with Cluster(Journal(), workers=2, processes=True) as cluster:
        job = write_job(folder, text)
        ingesting = min(ingest(job, cluster) for _ in range(3))
        parsing = seconds(lambda: cluster.map(parse_only, text, "parse"), 2)
        print(f"Ingest of text: {ingesting:.2f} s, {ingesting / parsing:.2f} times pyarrow's parse")
        print(
            f"Archive: {size((folder / 'farm.store/strain').rglob('*')) / size(text):.1%} of the "
            "CSV"
        )
        store = Store.open(job.store_url)
        readers = (
            partial(read, store.folder("strain", "T01")) for read in (read_with_zarr, read_only)
        )
        passes = [
            seconds(partial(cluster.map, read, store.spans("T01"), "read"), 4) for read in readers
        ]
        print(
            "Reading pass: {:.2f} s with Zarr, {:.2f} s with fleetlife's own reader".format(*passes)
        )
        for step_deg, signals in ((0, 2), (10, 20)):
            counted = min(damage(write_job(folder, text, step_deg), cluster) for _ in range(4))
            ratios = " and ".join(f"{counted / reading:.2f}" for reading in passes)
            print(f"Damage, {signals} signals: {counted:.2f} s, {ratios} times those")
        script = np.mean(cluster.map(usual_script, text[:2], "script")) * TEXT_DAYS / 2
        print(
            f"The usual script: {script:.0f} s; {script / (ingesting + counted):.0f} times a first "
            f"run, {script / counted:.0f} times a recount"
        )

    command = [sys.executable, "-m", "fleetlife"]
    quiet = {"check": True, "capture_output": True}
    print(f"--help: {seconds(lambda: subprocess.run([*command, '--help'], **quiet), 3):.2f} s")
    rerun = seconds(lambda: subprocess.run([*command, "run", folder / "job.yaml"], **quiet), 3)
    print(f"Rerun: {rerun:.2f} s")

    *usual, usual_mb = stages(folder, binary[:DAYS], 2, binary[:4])
    *longer, longer_mb = stages(folder, binary, 2, binary[:4])
    *alone, _ = stages(folder, binary, 1, binary[:2])
    gains = [
        one / two for one, two in zip([*alone, sum(alone)], [*longer, sum(longer)], strict=True)
    ]
    print("Two workers over one: ingest {:.2f}, damage {:.2f}, both {:.2f}".format(*gains))
    print(
        f"Ten times the record: {sum(longer) / sum(usual):.1f} times the time; a worker's peak "
        f"{usual_mb:.0f} and {longer_mb:.0f} MB"
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
