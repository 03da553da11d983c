"""SCADA files as parsed: a table for each turbine in each file, so that a file is read once."""

from typing import Any

from fleetlife.hashing import digest
from fleetlife.store.manifest import Store, keep_only
from fleetlife.store.objects import load_either, save_twice
from fleetlife.store.scada import scada_folder

Entries = dict[str, dict[str, Any]]  # What the store knows of each file, by its name.


def exports_folder(store_url: str) -> str:
    return f"{store_url}/exports"


def load_exports(store_url: str, entry: dict[str, Any]) -> tuple[Entries, dict[str, Entries]]:
    """The files that count, and those that are kept apart, by their reading settings."""
    folder = exports_folder(store_url)
    records: list[Any] = [
        load_either(folder, entry[k]) if entry.get(k) else {} for k in ("files", "kept")
    ]
    return records[0], records[1]


def publish_scada(
    store: Store, entry: dict[str, Any], files: Entries, kept: dict[str, Entries]
) -> None:
    """Make `entry` the manifest's SCADA if anything differs, and delete what it does not need."""
    folder = exports_folder(store.url)
    names = {"files": f"{digest(files)}.json", "kept": f"{digest(kept)}.json" if kept else None}
    if entry | names == store.manifest.get("scada"):
        return
    records = {save_twice(folder, record) for record in ([files, kept] if kept else [files])}
    store.publish(scada=entry | names)
    listed = (file for own in (files, *kept.values()) for file in own.values())
    keep_only(folder, {"copy", *records, *(t for file in listed for t in file["tables"].values())})
    keep_only(f"{folder}/copy", records)
    keep_only(scada_folder(store.url), {own["group"] for own in entry["turbines"].values()})
