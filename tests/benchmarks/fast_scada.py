"""Peak memory and CPU time of one worker that ingests simulated 1-second SCADA.

python -m tests.benchmarks.fast_scada DAYS [--turbines 20] [--days-per-file 30] [--wide]

The Parquet files go in a temporary folder, and take about 7 MB a day for 20 turbines.
"""

import argparse
import re
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fleetlife.job.loading import load_job
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.stages.ingest.scada import read_scada, survey_scada
from fleetlife.store.manifest import Store
from fleetlife.store.scada import read_record, scada_folder
from tests.farms import stress_leader, write_job

_GROUP_S = 21_600


def write_files(folder, days, turbines, days_per_file, wide):
    """Six hours over and over. Gives the first turbine's wind in them."""
    rng, names = np.random.default_rng(0), [f"T{n + 1:02d}" for n in range(turbines)]
    wind = (8 + rng.normal(0, 1, (_GROUP_S, turbines))).round(2)
    values = {"wind_speed": wind, "power": (wind**3).round(), "yaw": (wind * 9 - 72).round() % 360}
    seconds = np.datetime64("2024-01-01", "s") + np.arange(_GROUP_S)
    if wide:
        columns = {f"{t}_{q}": x[:, i] for q, x in values.items() for i, t in enumerate(names)}
    else:
        seconds = seconds.repeat(turbines)
        columns = {q: x.ravel() for q, x in values.items()} | {"turbine": names * _GROUP_S}
    table = pa.table({"time": seconds} | columns)
    for first in range(0, days, days_per_file):
        with pq.ParquetWriter(folder / f"{first:04d}.parquet", table.schema) as file:
            for group in range(4 * first, 4 * min(first + days_per_file, days)):
                file.write_table(table.set_column(0, "time", [seconds + group * _GROUP_S]))
    return wind[:, 0]


def usage():
    """The process's peak memory in MB, and its CPU seconds. ru_maxrss would be its parent's too."""
    peak_kb = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    return int(peak_kb) * 1024 / 1e6, time.process_time()


def main(days, turbines, days_per_file, wide):
    with tempfile.TemporaryDirectory() as folder:
        (files := Path(folder, "scada")).mkdir()
        wind = write_files(files, days, turbines, days_per_file, wide)
        keys = {"leaders": {"T01": stress_leader()}, "scada": {"files": "scada"}}
        job = load_job(write_job(Path(folder), **keys))
        store = Store.open_or_empty(job.store_url)
        with Cluster(Journal(), workers=1, processes=True) as cluster:
            cluster.client.run(exec, "import fleetlife.stages.ingest.scada")
            (before,) = cluster.client.run(usage).values()
            read_scada(job.sources, store, cluster, survey_scada(job.sources, store), strict=True)()
            ((peak_mb, cpu_s),) = cluster.client.run(usage).values()
        record = read_record(scada_folder(store.url), store.manifest["scada"]["turbines"]["T01"])
    expected = np.tile(wind.reshape(-1, 600).std(axis=1), 4 * days)
    np.testing.assert_allclose(record.values["wind_speed_std"], expected, rtol=1e-5)
    samples, cpu_s = days * 86_400 * turbines / 1e6, cpu_s - before[1]
    print(
        f"{days} days, {turbines} turbines, {samples:.1f} M turbine-seconds: peak {peak_mb:.0f} MB "
        f"({before[0]:.0f} MB before), {cpu_s:.1f} CPU s, {cpu_s / samples:.2f} s per million"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("days", type=int)
    parser.add_argument("--turbines", type=int, default=20)
    parser.add_argument("--days-per-file", type=int, default=30)
    parser.add_argument("--wide", action="store_true")
    main(**vars(parser.parse_args()))
