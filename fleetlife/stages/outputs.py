"""Replacing the files in the output folder, so that a failed run leaves the last results."""

import json
from collections.abc import Sequence

from fleetlife.locations import move, read_bytes, remove, write_bytes
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.fatigue import Fatigue
from fleetlife.stages.windows_dataset import write_windows
from fleetlife.store.manifest import Store
from fleetlife.store.measured import Measured

_WINDOWS, RECORD = "windows.zarr", "run.json"


def stage_windows(
    output: str, store: Store, cluster: Cluster, leaders: Sequence[Measured], fatigue: Fatigue
) -> None:
    """Write windows.zarr beside the last results."""
    # Workers are sure to reach the store, but not the output folder.
    outgoing, aside = f"{store.url}/.outgoing", f"{output}/.partial"
    for folder in (outgoing, aside):
        remove(folder)
    if leaders:
        write_windows(outgoing, leaders, fatigue, cluster)
        move(outgoing, f"{aside}/{_WINDOWS}")


def replace_results(output: str, store: Store, files: dict[str, bytes], *, windows: bool) -> None:
    """Write the files beside the last results, and only then move all into their place."""
    aside = f"{output}/.partial"
    for name, data in files.items():
        write_bytes(f"{aside}/{name}", data)
    # run.json goes first and comes last, so that where it stands, all beside it is of one run.
    store.confirm()
    for name in (RECORD, _WINDOWS, *_earlier_tables(output) - set(files)):
        remove(f"{output}/{name}")
    for name in [_WINDOWS, *files] if windows else files:
        move(f"{aside}/{name}", f"{output}/{name}")
    remove(aside)


def _earlier_tables(output: str) -> set[str]:
    """The CSV files of the last run, which this one may not write again."""
    try:
        names = json.loads(read_bytes(f"{output}/{RECORD}"))["tables"]
    except (FileNotFoundError, ValueError, KeyError, TypeError):
        return set()
    return {f"{name}.csv" for name in names if str(name).isidentifier()}
