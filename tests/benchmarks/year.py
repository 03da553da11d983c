"""One turbine-year of the standard load, from Parquet through ingest and damage.

python -m tests.benchmarks.year DIR [DAYS]
"""

import sys
from functools import partial
from pathlib import Path

from fleetlife.signals.setup import leader_setups
from fleetlife.stages.damage.stage import count_farm
from fleetlife.store.manifest import Store
from tests.benchmarks.ingest import compared, workers
from tests.benchmarks.standard_load import write_days, write_job
from tests.benchmarks.timing import peak_mb, seconds, size


def main(folder, days=365):
    folder = Path(folder).resolve()
    files = write_days(folder / "parquet", int(days), "parquet")
    job = write_job(folder, files)
    with workers(2) as cluster:
        compared(f"Ingest of {days} days", job, files, cluster)
        setups, store = (
            leader_setups(job.leaders, job.towers, job.fatigue),
            Store.open(job.store_url),
        )
        damage_s = seconds(partial(count_farm, setups, store, cluster, with_scada=True))
        worker_mb = max(cluster.client.run(peak_mb).values())
    print(
        f"Damage {damage_s:.0f} s; peak memory {worker_mb:.0f} MB a worker, "
        f"{peak_mb():.0f} MB the client"
    )
    stored = {part.name: size(part.rglob("*")) / 1e9 for part in (folder / "farm.store").iterdir()}
    print(
        f"Raw {size(files) / 1e9:.2f} GB; store",
        *(f"{name} {gb:.2f}" for name, gb in stored.items() if gb > 0.005),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
