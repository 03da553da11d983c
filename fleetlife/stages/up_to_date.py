"""Recognising that the results in the output folder are those a run would make."""

import io
import json
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.findings import finding
from fleetlife.hashing import digest
from fleetlife.locations import at_once, exists
from fleetlife.runtime.journal import Journal
from fleetlife.stages.outputs import LATEST, RECORD
from fleetlife.store.corruption import CorruptError
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.objects import load_arrays, read_if_there, save_arrays, table_file
from fleetlife.tables import Tables

_FILES = "files.json"  # No table has such a name.


def fingerprint(job: Any, store: Store, inputs: Any) -> str:
    """Hash of the job, its inputs and the code; equal hashes mean equal results."""
    held = {key: own for key, own in store.manifest.items() if key not in ("revision", "history")}
    package = Path(__file__).parent.parent
    sources = (".py", ".html", ".css", ".js", ".toml")
    code = [path.read_bytes() for path in sorted(package.rglob("*")) if path.suffix in sources]
    return digest(job, held, inputs, version("fleetlife"), *code)


def _name(store: Store, basis: str) -> str:
    return f"{digest(basis, store.manifest.get('history'))}.npz"


def remember(store: Store, basis: str, tables: Tables, files: dict[str, bytes]) -> None:
    """Keep the tables with their types, which CSV would lose."""
    written = {name: digest(data) for name, data in files.items()}
    parts = {_FILES: json.dumps(written).encode()}
    parts |= {name: table_file(table)[1] for name, table in tables.items()}
    arrays = {name: np.frombuffer(data, np.uint8) for name, data in parts.items()}
    folder, name = f"{store.url}/results", _name(store, basis)
    at_once(
        folder,
        [partial(save_arrays, f"{folder}/{name}", arrays), partial(keep_only, folder, {name})],
    )


def last_results(
    output: str, store: Store, basis: str, journal: Journal
) -> tuple[Tables, dict[str, Any]] | None:
    """The last tables and run.json, if no input has changed and no output was touched."""
    try:
        parts = load_arrays(f"{store.url}/results/{_name(store, basis)}")
    except CorruptError:
        return None
    written = json.loads(parts.pop(_FILES).tobytes())
    marks = [LATEST, *["windows.zarr/zarr.json"] * ("quality" in parts)]
    names = [*written, *marks]
    reads = (partial(read_if_there, f"{output}/{name}") for name in names)
    found = dict(zip(names, at_once(output, reads), strict=True))
    if None in found.values() or any(digest(found[name]) != own for name, own in written.items()):
        return None
    if not _names_whole_run(output, found[LATEST] or b""):
        return None
    tables = {name: pd.read_parquet(io.BytesIO(data.tobytes())) for name, data in parts.items()}
    run = json.loads(found[RECORD] or b"")
    # Files that have vanished since change no number, but are news.
    if not {found.message for found in journal.findings} <= set(run["warnings"]):
        return None
    journal.note("The results are up to date.")
    rows = tables["findings"].groupby(["code", "message"], sort=False)["turbine"]
    journal.report(finding(code, text, filter(None, names)) for (code, text), names in rows)
    return tables, run


def _names_whole_run(output: str, latest: bytes) -> bool:
    try:
        return exists(f"{output}/{json.loads(latest)['folder']}/{RECORD}")
    except (ValueError, KeyError, TypeError):
        return False
