"""Reading all of a folder's small objects in a few requests, however many there are.

A run reads something for every span of the record. In an object store, each reading leaves packs:
copies of those objects, joined up. The next reads the packs, and only what is new on its own. The
objects must be named after their content or inputs. Packs may be deleted at any time.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from fleetlife.arrays import Arrays
from fleetlife.hashing import digest
from fleetlife.locations import REQUESTS_AT_ONCE, at_once, remove_files, service, write_bytes
from fleetlife.store.corruption import CorruptError
from fleetlife.store.downloads import hold
from fleetlife.store.objects import (
    arrays_bytes,
    decoded_arrays,
    decoded_record,
    load_arrays,
    load_record,
    read_if_there,
    save_record,
)

PACK_BYTES = 32_000_000


def load_each(folder: str, names: Sequence[str], arrays: tuple[str, ...] = ()) -> Iterator[Arrays]:
    """As load_arrays, for each of the names in turn."""
    if not service(folder):
        return (load_arrays(f"{folder}/{name}", arrays) for name in names)
    pairs = zip(names, read_each(folder, names), strict=True)
    return (decoded_arrays(f"{folder}/{name}", data, arrays) for name, data in pairs)


def load_records(folder: str, names: Sequence[str]) -> dict[str, Any]:
    """As load_record, for each of the names."""
    return dict(zip(names, map(decoded_record, read_each(folder, names)), strict=True))


def read_each(folder: str, names: Sequence[str], part: str = "all") -> Iterator[bytes | None]:
    """Each object's bytes, or None. Readers of different parts of a folder each name theirs."""
    if not (service(folder) and names):
        yield from (read_if_there(f"{folder}/{name}") for name in names)
        return
    store_url, kind, leader = folder.rsplit("/", 2)
    packs = f"{store_url}/packs/{kind}/{leader}/{part}"
    old: dict[str, list[str]] = load_record(f"{packs}/index.json") or {}
    listed, new = dict(old), {}
    members: dict[str, bytes] = {}
    size = 0
    for number, (name, data) in enumerate(
        zip(names, _fetched(folder, names, packs, old), strict=True), 1
    ):
        if data is not None:
            members[name], size = data, size + len(data)
        if members and (size >= PACK_BYTES or number == len(names)):
            new[pack := f"{digest(list(members), *members.values())}.npz"] = list(members)
            if pack not in old:
                joined = np.frombuffer(b"".join(members.values()), np.uint8)
                ends = np.cumsum([len(own) for own in members.values()])
                whole = arrays_bytes({"joined": joined, "ends": ends})
                write_bytes(f"{packs}/{pack}", whole)
                hold(f"{packs}/{pack}", whole, pack)
            members, size = {}, 0
        if number == len(names) and new != listed:  # Callers need not ask beyond the last.
            clear = partial(remove_files, packs, listed.keys() - new.keys())
            at_once(packs, [partial(save_record, f"{packs}/index.json", new), clear])
        yield data


def _fetched(
    folder: str, names: Sequence[str], packs: str, index: dict[str, list[str]]
) -> Iterator[bytes | None]:
    """The objects in order, a pack or a few at a time. A damaged pack leaves the `index`."""
    pack_of = {name: pack for pack, own in index.items() for name in own}
    packed: dict[str, bytes] = {}
    loose: dict[str, bytes | None] = {}
    for place, name in enumerate(names):
        if name not in packed and (pack := pack_of.get(name)) in index:
            members, packed = index.pop(pack), {}
            with suppress(CorruptError):
                arrays = load_arrays(f"{packs}/{pack}", version=pack)
                parts = np.split(arrays["joined"], arrays["ends"][:-1])
                packed = {own: part.tobytes() for own, part in zip(members, parts, strict=True)}
                index[pack] = members
        if name not in packed and name not in loose:
            ahead = [
                n for n in names[place : place + REQUESTS_AT_ONCE] if pack_of.get(n) not in index
            ]
            reads = (partial(read_if_there, f"{folder}/{own}") for own in ahead)
            loose = dict(zip(ahead, at_once(folder, reads), strict=True))
        yield packed[name] if name in packed else loose[name]
