"""Ingest against pyarrow only reading the same files, on the same worker processes.

python -m tests.benchmarks.ingest DIR [ROW...]

The rows are `small_files`, `night`, `parquet` and `text`.
"""

import shutil
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow.csv
import pyarrow.parquet as pq
from numcodecs import Blosc

from fleetlife.job.loading import load_job
from fleetlife.kernels.packing import to_integers
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.stages.ingest.stage import ingest_sources
from fleetlife.store.manifest import Store
from tests.benchmarks.nightly_farm import linked_days
from tests.benchmarks.standard_load import BEARINGS, write_days, write_job
from tests.benchmarks.timing import seconds, size

ROUNDS = 3


def workers(count):
    return Cluster(Journal(), workers=count, processes=True)


def ingest_seconds(job, cluster, *, anew=True):
    if anew:
        shutil.rmtree(job.store_url, ignore_errors=True)
    store = Store.open_or_empty(job.store_url)
    return seconds(lambda: ingest_sources(job.sources, store, cluster, strict=True))


def read_whole(path):
    return pq.ParquetFile(path).read(use_threads=False)


def read_only(read_parquet, paths):
    text = partial(pyarrow.csv.read_csv, read_options=pyarrow.csv.ReadOptions(use_threads=False))
    return sum(len((text if path.suffix == ".csv" else read_parquet)(path)) for path in paths)


def read_and_store(folder, paths):
    """The least that any archive like ours takes: integers, Blosc and a file, with no check."""
    for path in paths:
        table = read_whole(path)
        integers = np.empty(len(table), np.int32)
        for name in BEARINGS:
            first = 0
            for chunk in table[name].chunks:
                to_integers(chunk.to_numpy(), 10.0, integers[first:])
                first += len(chunk)
            (folder / f"{path.stem}-{name}").write_bytes(Blosc("lz4", 5).encode(integers))


def compared(title, job, files, cluster):
    """Print ingest against pyarrow's usual call and its quickest, each with 12 tasks in all."""
    reads = partial(pq.read_table, use_threads=False), read_whole
    shares = [files[first::12] for first in range(12)]
    passes = [partial(cluster.map, partial(read_only, read), shares, "read") for read in reads]
    rounds = [(ingest_seconds(job, cluster), *map(seconds, passes)) for _ in range(ROUNDS)]
    own, usual, quickest = np.min(rounds, axis=0)
    against = f"{own / quickest:.2f} times pyarrow's read_csv ({quickest:.2f} s)"
    if any(path.suffix == ".parquet" for path in files):
        against = (
            f"{own / usual:.2f} times pyarrow's read_table ({usual:.2f} s), "
            f"{own / quickest:.2f} times its ParquetFile.read ({quickest:.2f} s)"
        )
    print(f"{title}: {own:.2f} s, {against}", flush=True)
    return own, quickest


def against_one_worker(job, files, two_s):
    """pyarrow's own gain shows how much of a second core the machine gives."""
    shares = [files[first::12] for first in range(12)]
    with workers(1) as cluster:
        read = partial(cluster.map, partial(read_only, read_whole), shares, "read")
        rounds = [(ingest_seconds(job, cluster), seconds(read)) for _ in range(ROUNDS)]
    own, reading = np.min(rounds, axis=0) / two_s
    print(f"  Two workers against one: {own:.2f}; for pyarrow only reading, {reading:.2f}")


def small_files(folder, days=730):
    shutil.rmtree(folder / "ingest-small", ignore_errors=True)
    job = load_job(linked_days(folder, "ingest-small", days))
    files = sorted((folder / "ingest-small").glob("s*/2*"))
    with workers(2) as cluster:
        two_s = compared(f"First ingest of {len(files):,} small files", job, files, cluster)
    against_one_worker(job, files, two_s)


def night(folder, lengths=(73, 730), nights=5):
    medians = []
    with workers(2) as cluster:
        for days in lengths:
            shutil.rmtree(folder / "ingest-night", ignore_errors=True)
            jobs = (linked_days(folder, "ingest-night", days + n) for n in range(nights + 1))
            times = [ingest_seconds(load_job(job), cluster, anew=False) for job in jobs]
            medians.append(statistics.median(times[1:]))
    print(
        f"A night's ingest after {lengths[1]} days: {medians[1]:.2f} s, "
        f"{medians[1] / medians[0]:.2f} times one after {lengths[0]} ({medians[0]:.2f} s)"
    )


def parquet(folder, days=60):
    files = write_days(folder / "parquet", days, "parquet")
    job = write_job(folder, files)
    with workers(2) as cluster:
        two_s = compared(f"Ingest of {days} days of the standard load", job, files, cluster)
        shares, bare = [files[first::12] for first in range(12)], []
        for _ in range(ROUNDS):
            with tempfile.TemporaryDirectory(dir=folder) as scratch:
                task = partial(read_and_store, Path(scratch))
                bare.append(seconds(partial(cluster.map, task, shares, "store")))
        print(f"  {two_s[0] / min(bare):.2f} times only reading, compressing and writing")
    against_one_worker(job, files, two_s)


def text(folder, days=12):
    files = write_days(folder / "csv", days, "csv")
    with workers(2) as cluster:
        compared(f"Ingest of {days} days of text", write_job(folder, files), files, cluster)
    archive = size((folder / "farm.store/strain").rglob("*"))
    print(f"  The archive is {archive / size(files):.1%} of the text")


def main(folder, *names):
    for row in (small_files, night, parquet, text):
        if not names or row.__name__ in names:
            row(Path(folder).resolve())


if __name__ == "__main__":
    main(*sys.argv[1:])
