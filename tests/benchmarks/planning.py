"""The real planner on 100 leaders with ten years of hourly files, and stand-ins for the tasks.

python -m tests.benchmarks.planning DIR [LEADERS]
"""

import pickle
import shutil
import sys
import time
from collections import Counter
from functools import partial
from pathlib import Path

import pandas as pd

from fleetlife.job.loading import load_job
from fleetlife.kernels.screening import survey
from fleetlife.locations import FileInfo
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.signals.setup import leader_setups
from fleetlife.stages.damage.stage import count_farm
from fleetlife.stages.ingest.stage import ingest_sources
from fleetlife.stages.ingest.tasks import BatchResult
from fleetlife.store.manifest import Store
from fleetlife.store.spans import Span
from tests import farms
from tests.benchmarks.standard_load import BEARINGS
from tests.benchmarks.timing import peak_mb, size

HOURS, FIRST_HOUR, HOUR_NS, FILE_BYTES = 87_660, 400_008, 3600 * 10**9, 4_000_000


def listing(folder, pattern):
    return [
        FileInfo(f"{folder}/{pattern[:-1]}{FIRST_HOUR + h}.dat", FILE_BYTES, f"{h:032x}")
        for h in range(HOURS)
    ]


def span(first_hour, stop_hour):
    return Span(
        6 * first_hour,
        6 * (stop_hour - first_hour),
        12_000,
        tuple(f"{first_hour + n:016x}" for n in range(6)),
    )


def read(files):
    hours = [int(file.url[-10:-4]) for file in files]
    rows = [
        (f.url[-19:], f.size, f.version, h * HOUR_NS, (h + 1) * HOUR_NS, "", "")
        for f, h in zip(files, hours, strict=True)
    ]
    days = range(hours[0] // 24, hours[-1] // 24 + 1)
    return BatchResult(
        rows, [span(max(24 * d, hours[0]), min(24 * d + 24, hours[-1] + 1)) for d in days], []
    )


STAND_INS = {
    "read": read,
    "merge": lambda merge: (
        span(merge.layers[0].first_window // 6, merge.layers[-1].stop_window // 6),
        [],
    ),
    "count": lambda _: None,
    "join": lambda _: (pd.DataFrame(), []),
}


class StandIns(Cluster):
    threads = 500
    tasks, task_bytes = Counter(), Counter()

    def map(self, task, items, label):
        self.tasks[label] += len(items)
        self.task_bytes[label] = max(
            [
                self.task_bytes[label],
                *(len(pickle.dumps(partial(task, item))) for item in items[:2]),
            ]
        )
        return list(map(STAND_INS[label], items))


def main(folder, leaders=100):
    folder = Path(folder).resolve()
    shutil.rmtree(folder / "farm.store", ignore_errors=True)
    folder.mkdir(exist_ok=True)
    named = {
        f"T{n:03d}": farms.gauge_leader(f"raw/T{n:03d}/*", BEARINGS) for n in range(int(leaders))
    }
    job, cluster = load_job(farms.write_job(folder, leaders=named)), StandIns(Journal())
    survey.find_files, survey._probe = listing, lambda *_: (12_000, None)
    store, began = Store.open_or_empty(job.store_url), time.process_time()
    ingest_sources(job.sources, store, cluster, strict=True)
    ingested = time.process_time()
    count_farm(
        leader_setups(job.leaders, job.towers, job.fatigue),
        store,
        cluster,
        with_scada=bool(job.scada),
    )
    print(
        f"{HOURS * len(named):,} files; CPU {ingested - began:.0f} s for ingest, "
        f"{time.process_time() - ingested:.0f} s for damage"
    )
    print(
        f"Tasks {dict(cluster.tasks)}; bytes in a task {dict(cluster.task_bytes)}; client peak "
        f"{peak_mb():.0f} MB"
    )
    print(
        f"manifest.json {size([folder / 'farm.store/manifest.json']):,} bytes; indexes "
        f"{size((folder / 'farm.store/index').rglob('*')):,}"
    )
    with Cluster(Journal(), workers=2, processes=True) as real:
        real.map(abs, range(50), "warm")
        began = time.perf_counter()
        real.map(abs, range(2000), "empty")
        print(
            f"A real scheduler passes {2000 / (time.perf_counter() - began):.0f} empty tasks a "
            "second"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
