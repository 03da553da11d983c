"""The store's assessments so far: one object and its copy, which the manifest names.

Nothing can make past assessments again. So an object that cannot be read is never deleted, and
any sound one that is put back into the folder fills the gap.
"""

import io
import json
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.findings import Finding, advised
from fleetlife.hashing import digest
from fleetlife.locations import at_once, list_names, remove_files, write_all
from fleetlife.store.manifest import Store
from fleetlife.store.objects import arrays_bytes, decoded_arrays, read_if_there

_PLACES = ("", "copy/")


@dataclass(frozen=True)
class History:
    """`assessments` has a record of each, oldest first, and `lives` a row for each turbine in each.

    `basis` is what the last one rested on, to tell the next from it.
    """

    assessments: list[dict[str, Any]] = field(default_factory=list)
    lives: pd.DataFrame = field(default_factory=pd.DataFrame)
    basis: dict[str, Any] = field(default_factory=dict)

    @property
    def numbers(self) -> set[int]:
        return {own["assessment"] for own in self.assessments}


def assessments_made(store: Store) -> int:
    """The number of the last assessment, whether or not it can still be read."""
    return int(store.manifest.get("history", {}).get("assessments", 0))


def load_history(store: Store) -> tuple[History, list[Finding]]:
    """All that can be read. A damaged copy is written again from the sound one."""
    if not (made := assessments_made(store)):
        return History(), []
    folder, name = f"{store.url}/history", store.manifest["history"]["name"]
    copies = at_once(folder, (partial(_sound, folder, place + name) for place in _PLACES))
    data = next(filter(None, copies), None)
    history, findings = _decoded(data) if data else History(), []
    if data and None in copies:
        write_all(folder, {(damaged := _PLACES[copies.index(None)] + name): data})
        facts = f"{folder}/{damaged} was damaged or missing, and is restored from its copy."
        findings.append(advised("history-restored", (), facts))
    if len(history.assessments) < made:
        for other in sorted(list_names(folder, deep=True), reverse=True):
            if not other.endswith(name) and (data := _sound(folder, other)):
                history = _filled(history, _decoded(data), made)
    if lost := sorted(set(range(1, made + 1)) - history.numbers):
        which = f"Assessment {lost[0]}"
        if len(lost) > 1:
            which = f"{len(lost)} assessments, from number {lost[0]} to {lost[-1]},"
        facts = f"{which} cannot be read: a file in {folder} and its copy are damaged or missing."
        findings.append(advised("history-damaged", (), facts))
    return history, findings


def save_history(store: Store, history: History) -> None:
    """Write, have the manifest name it, then delete, so that it can be cut short anywhere."""
    folder, number = f"{store.url}/history", history.assessments[-1]["assessment"]
    record = {"assessments": history.assessments, "basis": history.basis}
    parts = {
        "record": json.dumps(record).encode(),
        "lives": history.lives.to_parquet(index=False, compression="zstd"),
    }
    data = arrays_bytes({key: np.frombuffer(own, np.uint8) for key, own in parts.items()})
    name = f"{number:06d}-{digest(data)}.npz"
    write_all(folder, {place + name: data for place in _PLACES})
    store.publish(history={"name": name, "assessments": number})
    # Each file is named after its last assessment. One from before a gap may yet be mended.
    gap = max(set(range(1, number + 1)) - history.numbers, default=0)
    others = (own for own in list_names(folder, deep=True) if not own.endswith(name))
    remove_files(folder, [own for own in others if _last_number(own) > gap])


def _last_number(name: str) -> int:
    number = name.removeprefix("copy/").partition("-")[0]
    return int(number) if number.isdecimal() else 0


def _sound(folder: str, name: str) -> bytes | None:
    data = read_if_there(f"{folder}/{name}")
    return data if data and name.endswith(f"-{digest(data)}.npz") else None


def _decoded(data: bytes) -> History:
    parts = decoded_arrays("history", data)
    lives = pd.read_parquet(io.BytesIO(parts["lives"].tobytes()))
    return History(lives=lives, **json.loads(parts["record"].tobytes()))


def _filled(history: History, other: History, made: int) -> History:
    """The history with those of its lost assessments that the other has."""
    found = (other.numbers - history.numbers) & set(range(1, made + 1))
    if not found:
        return history
    records = [*history.assessments, *(a for a in other.assessments if a["assessment"] in found)]
    lives = pd.concat([history.lives, other.lives[other.lives["assessment"].isin(found)]])
    return History(
        sorted(records, key=lambda own: own["assessment"]),
        lives.sort_values("assessment", kind="stable", ignore_index=True),
        history.basis or (other.basis if max(other.numbers) in found else {}),
    )
