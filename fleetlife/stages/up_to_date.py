"""Recognising that the results in the output folder are those a run would make."""

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

from fleetlife.findings import finding
from fleetlife.hashing import digest
from fleetlife.locations import exists, read_bytes
from fleetlife.runtime.journal import Journal
from fleetlife.store.corruption import CorruptError
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.objects import load_record, load_table, save_record, save_table
from fleetlife.tables import Tables

_LAST = "last.json"


def fingerprint(*inputs: Any) -> str:
    """Hash of the job, its inputs and the code; equal hashes mean equal results."""
    package = Path(__file__).parent.parent
    sources = (".py", ".html", ".toml")
    code = [path.read_bytes() for path in sorted(package.rglob("*")) if path.suffix in sources]
    return digest(*inputs, version("fleetlife"), *code)


def remember(store: Store, basis: str, tables: Tables, files: dict[str, bytes]) -> None:
    """Keep the tables with their types, which CSV would lose."""
    folder = f"{store.url}/results"
    saved = {name: save_table(folder, table) for name, table in tables.items()}
    written = {name: digest(data) for name, data in files.items()}
    save_record(f"{folder}/{_LAST}", {"fingerprint": basis, "tables": saved, "files": written})
    keep_only(folder, {_LAST, *saved.values()})


def last_results(
    output: str, store: Store, basis: str, journal: Journal
) -> tuple[Tables, dict[str, Any]] | None:
    """The last tables and run.json, if no input has changed and no output was touched."""
    folder = f"{store.url}/results"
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
    if not {found.message for found in journal.findings} <= set(run["warnings"]):
        return None
    journal.note("The results are up to date.")
    rows = tables["findings"].groupby(["code", "message"], sort=False)["turbine"]
    journal.report(finding(code, text, filter(None, names)) for (code, text), names in rows)
    return tables, run
