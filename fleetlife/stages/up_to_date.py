"""Recognising that the results in the output folder are those a run would make."""

import json
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from fleetlife.hashing import digest
from fleetlife.job.schema import Job
from fleetlife.locations import exists, read_bytes, resolve
from fleetlife.report.results import Results
from fleetlife.runtime.journal import Journal
from fleetlife.store.corruption import CorruptError
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.objects import load_record, load_table, save_record, save_table

_LAST = "last.json"


def fingerprint(job: Job, store: Store, *tables: pd.DataFrame | None) -> str:
    """Of all that the results depend on: the job, the stored data, other inputs, and this code."""
    package = Path(__file__).parent.parent
    code = [
        path.read_bytes()
        for path in sorted(package.rglob("*"))
        if path.suffix in (".py", ".html", ".toml")
    ]
    inputs = [None if table is None else table.to_csv() for table in tables]
    code += [read_bytes(resolve(job.folder, name)) for name in job.studies.tables]
    return digest(job, store.manifest, inputs, version("fleetlife"), *code)


def remember(store: Store, results: Results, files: dict[str, bytes]) -> None:
    """Keep the tables with their types, which CSV would lose."""
    folder = f"{store.url}/results"
    tables = {name: save_table(folder, table) for name, table in results.tables.items()}
    written = {name: digest(data) for name, data in files.items()}
    record = {"fingerprint": results.run["fingerprint"], "tables": tables, "files": written}
    save_record(f"{folder}/{_LAST}", record)
    keep_only(folder, {_LAST, *tables.values()})


def standing_results(job: Job, store: Store, basis: str, journal: Journal) -> Results | None:
    """The last results, if nothing has changed and their files are as they were written."""
    folder, output = f"{store.url}/results", job.output_url
    last = load_record(f"{folder}/{_LAST}")
    if not last or last["fingerprint"] != basis:
        return None
    if "quality" in last["tables"] and not exists(f"{output}/windows.zarr/zarr.json"):
        return None
    try:
        if any(
            digest(read_bytes(f"{output}/{name}")) != own for name, own in last["files"].items()
        ):
            return None
        tables = {name: load_table(folder, file) for name, file in last["tables"].items()}
    except (FileNotFoundError, CorruptError):
        return None
    run = json.loads(read_bytes(f"{output}/run.json"))
    # Files that have vanished since change no number, but are news.
    if not set(journal.warnings) <= set(run["warnings"]):
        return None
    journal.note("The results are up to date.")
    for warning in run["warnings"]:
        journal.warn(warning)
    return Results(output, tables, run)
