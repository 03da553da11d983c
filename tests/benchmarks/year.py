"""One turbine-year of the standard load, from Parquet through ingest and damage.

python -m tests.benchmarks.year DIR
"""

import sys
from pathlib import Path

from tests.benchmarks.speed import peak_mb, size, stages
from tests.benchmarks.standard_load import write_days


def main(folder):
    folder = Path(folder).resolve()
    files = write_days(folder / "parquet", 365, "parquet")
    ingest_s, damage_s, worker_mb = stages(folder, files, 2, files[:4], repeats=1)
    print(
        f"Ingest {ingest_s:.0f} s, damage {damage_s:.0f} s; peak memory {worker_mb:.0f} MB a "
        f"worker, {peak_mb():.0f} MB the client"
    )
    stored = {part.name: size(part.rglob("*")) / 1e9 for part in (folder / "farm.store").iterdir()}
    print(
        f"Raw {size(files) / 1e9:.2f} GB; store",
        *(f"{name} {gb:.2f}" for name, gb in stored.items() if gb > 0.005),
    )


if __name__ == "__main__":
    main(*sys.argv[1:])
