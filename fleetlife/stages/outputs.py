"""Putting a run's results in the output folder, so that no reader need meet half of them.

A run writes a folder of its own under runs/, and then has latest.json name it. Last, its files are
copied over those at the top of the output folder.
"""

import json
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from fleetlife.errors import InputError, JobKeyError
from fleetlife.findings import Finding, advised
from fleetlife.locations import (
    at_once,
    copy,
    list_names,
    move,
    remove,
    remove_files,
    service,
    write_all,
    write_bytes,
)
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.stages.windows_dataset import write_windows
from fleetlife.store.manifest import Store
from fleetlife.store.measured import Measured
from fleetlife.store.objects import read_if_there

_WINDOWS, RECORD, LATEST = "windows.zarr", "run.json", "latest.json"
_RUN_ID = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{8}")


def require_writable(output: str) -> None:
    if output.startswith(("http://", "https://")):
        raise InputError(
            f"{output}: results cannot be written to a web server. Give an output on a disk, "
            "s3://, az:// or gs://."
        )


def other_farms_results(output: str, farm: str, earlier_name: str | None) -> list[Finding]:
    """A warning if the output folder holds the results of another farm, which a run replaces."""
    if not (other := _other_farm(output, farm, earlier_name)):
        return []
    facts = f"The output folder held the results of the farm {other!r}, not of {farm!r}."
    return [advised("results-replaced", (), facts)]


def require_own_output(output: str, farm: str, earlier_name: str | None) -> None:
    """For an output that the job inherits, and so may share without its author knowing."""
    if other := _other_farm(output, farm, earlier_name):
        raise JobKeyError(
            f"output: {output} holds the results of the farm {other}, and {farm} inherits it. Give "
            "each farm's job an output of its own."
        )


def _other_farm(output: str, farm: str, earlier_name: str | None) -> str | None:
    job = _json(f"{output}/{RECORD}").get("job")
    other = job.get("farm", farm) if isinstance(job, dict) else farm
    return None if other in (farm, earlier_name) else str(other)


def stage_windows(
    output: str, store: Store, cluster: Cluster, leaders: Sequence[Measured], fatigue: Fatigue
) -> None:
    """Write windows.zarr into this run's own folder."""
    if not leaders:
        return
    target = f"{output}/runs/{store.run_id}/{_WINDOWS}"
    # Workers are sure to reach the store, and so its bucket, but no other output folder.
    if service(output) and output.split("/")[:3] == store.url.split("/")[:3]:
        write_windows(target, leaders, fatigue, cluster)
        return
    remove(outgoing := f"{store.url}/.outgoing")
    write_windows(outgoing, leaders, fatigue, cluster)
    move(outgoing, target)


def replace_results(output: str, store: Store, files: dict[str, bytes], *, windows: bool) -> None:
    """Complete this run's folder and make it the latest. The run before it stays."""
    folder = f"{output}/{(own := f'runs/{store.run_id}')}"
    steps: list[Callable[[], Any]] = [
        partial(list_names, f"{folder}/{_WINDOWS}", deep=True),
        partial(list_names, f"{output}/{_WINDOWS}", deep=True),
        partial(list_names, f"{output}/runs"),
        partial(_json, f"{output}/{LATEST}"),
        partial(_json, f"{output}/{RECORD}"),
        partial(write_all, folder, files),
    ]
    chunks, old_chunks, runs, latest, record, _ = at_once(output, steps)
    names = [*files, *(f"{_WINDOWS}/{name}" for name in chunks)]
    store.confirm()
    pointer = {"folder": own, "files": [*files, *[_WINDOWS] * windows]}
    write_bytes(f"{output}/{LATEST}", json.dumps(pointer, indent=1).encode())

    def replace_top() -> None:
        # run.json goes first and comes last, so that where it stands, all beside it is of one run.
        remove_files(output, [RECORD])
        stale = _tables(latest, record) | {f"{_WINDOWS}/{name}" for name in old_chunks}
        remove_files(output, stale.difference(names))
        if not (windows and service(output)):
            remove(f"{output}/{_WINDOWS}")
        copy(folder, output, [name for name in names if name != RECORD])
        write_bytes(f"{output}/{RECORD}", files[RECORD])

    past = (f"runs/{run}" for run in runs if _RUN_ID.fullmatch(run))
    removals = (
        partial(remove, f"{output}/{run}") for run in past if run not in (own, latest.get("folder"))
    )
    at_once(output, [partial(replace_top), *removals])


def _json(url: str) -> dict[str, Any]:
    try:
        return dict(json.loads(read_if_there(url) or b""))
    except (ValueError, TypeError):
        return {}


def _tables(latest: dict[str, Any], record: dict[str, Any]) -> set[str]:
    """The tables that earlier runs wrote, by the last pointer and the last run.json."""
    job = record.get("job")
    endings = (".csv", ".parquet") if isinstance(job, dict) and job.get("parquet") else (".csv",)
    names = [f"{name}{ending}" for name in record.get("tables") or () for ending in endings]
    names += map(str, latest.get("files") or ())
    return {name for name in names if re.fullmatch(r"\w+\.(csv|parquet)", name)}
