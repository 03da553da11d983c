"""fleetlife export: leaders' archives as plain Zarr groups."""

import os
from collections.abc import Sequence
from datetime import datetime

import pandas as pd

from fleetlife.cli.terminal import printable
from fleetlife.errors import InputError, require_known, some_of
from fleetlife.job.schema import Job
from fleetlife.locations import exists, resolve
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.leaders import Leader
from fleetlife.stages.export import export_leader
from fleetlife.store.groups import write_group
from fleetlife.store.keys import safe_key
from fleetlife.store.manifest import Store
from fleetlife.windows import WINDOW_NS

_ALWAYS = range(-(2**40), 2**40)


def export_archives(
    job: Job,
    destination: str,
    turbines: Sequence[str],
    start: str | None,
    end: str | None,
    cluster: Cluster,
) -> None:
    url = resolve(os.getcwd(), destination)
    if f"{url}/".startswith(f"{job.store_url}/"):
        raise InputError(f"{destination} lies within the store. Name a folder outside it.")
    require_known(turbines, job.leaders, f"{job.url}: the job has no leader")
    names, store = turbines or list(job.leaders), Store.open(job.store_url)
    windows = range(
        _time_ns("--start", start) // WINDOW_NS if start else _ALWAYS.start,
        -(-_time_ns("--end", end) // WINDOW_NS) if end else _ALWAYS.stop,
    )
    empty = []
    with cluster.journal.stage("export"):
        for name in names:
            own = url if len(names) == 1 and url.endswith(".zarr") else f"{url}/{safe_key(name)}"
            samples = export_leader(
                store, name, _logged_units(job.leaders[name]), own, windows, cluster
            )
            if not samples:  # One logger that was down must not hold up the others.
                empty.append(name)
                continue
            print(f"{printable(name)}: {samples:,} samples of each channel in {printable(own)}")
    # Any other folder may hold raw files, and to mark it as a group would hide them from a job.
    if own != url and url.endswith(".zarr") and not exists(f"{url}/zarr.json"):
        write_group(url)
    if empty:
        raise InputError(
            f"{some_of(empty)}: no readings in that period, so not exported. `fleetlife status` "
            "has each leader's dates."
        )


def _logged_units(leader: Leader) -> dict[str, str]:
    """The job's unit is that of a channel after its calibration, which the archive is without."""
    scaled = [own for own in leader.calibration if own.scale != 1]
    columns = {column for own in scaled for column in own.columns or leader.load_columns}
    return {column: unit for column, unit in leader.units.items() if column not in columns}


def _time_ns(option: str, text: str) -> int:
    try:
        return int(pd.Timestamp(datetime.fromisoformat(text)).as_unit("ns").value)
    except ValueError:
        raise InputError(
            f"{option} {text!r} is no time. Write it as 2024-03-01 or 2024-03-01T12:00, in UTC."
        ) from None
