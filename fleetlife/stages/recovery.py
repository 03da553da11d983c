"""Rebuilding stored objects that fail their checksum."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from fleetlife.errors import RunError, some_of
from fleetlife.findings import finding
from fleetlife.locations import exists, located, relative, remove
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.intervals import touching, union
from fleetlife.store.corruption import CorruptError
from fleetlife.store.exports import load_exports, publish_scada
from fleetlife.store.keys import safe_key
from fleetlife.store.manifest import Store
from fleetlife.store.scada import record_names
from fleetlife.store.spans import Span, read_channels
from fleetlife.windows import WINDOW_NS

Result = TypeVar("Result")
_ADVICE = "The result is not affected. If this recurs, check the storage."


def with_repair(
    sources: Sources, store: Store, cluster: Cluster, stages: Callable[[], Result]
) -> Result:
    """Run the stages. At a damaged object, forget it and run them again, so that it is remade."""
    rebuilt = set()
    while True:
        try:
            return stages()
        except CorruptError as error:
            if error.url in rebuilt:
                raise
            rebuilt.add(error.url)
            _forget(sources, store, cluster, error)
            text = f"{error.url} was damaged or missing, and is rebuilt. {_ADVICE}"
            cluster.journal.report([finding("store-rebuilt", text)])


def _forget(sources: Sources, store: Store, cluster: Cluster, error: CorruptError) -> None:
    kind, key, name, *_ = (*relative(store.url, error.url).split("/"), "", "")
    remove(f"{store.url}/packs/{kind}")
    if kind == "strain":
        leader = next(leader for leader in sources.leaders if safe_key(leader) == key)
        remove(store.folder("pending", leader))
        verify_archive(sources, store, cluster, leader)
    elif kind in ("tallies", "histograms"):
        remove(f"{store.url}/tallies/{key}/{name.removesuffix('.npz')}.npz")
        remove(f"{store.url}/windows/{key}")
        remove(f"{store.url}/packs/tallies")
    elif kind in ("scada", "exports"):
        _forget_scada(sources, store, key)
    elif kind in ("windows", "binned", "conditions") or kind.startswith("study-"):
        remove(error.url)
    else:
        raise RunError(
            f"{error.url} is damaged or missing. Restore it from a backup, or name a new store."
        )


def verify_archive(sources: Sources, store: Store, cluster: Cluster, leader: str) -> None:
    """Read all of a leader's spans, and mark the files of damaged ones to be read again."""
    if leader not in store.leaders:
        return
    index = store.index(leader)
    sound = cluster.map(
        partial(_is_sound, store.folder("strain", leader), index.channels), index.spans, "verify"
    )
    damaged = [span for span, ok in zip(index.spans, sound, strict=True) if not ok]
    if not damaged:
        return
    times = union((span.first_window * WINDOW_NS, span.stop_window * WINDOW_NS) for span in damaged)
    inputs = touching(index.files, times)
    names, folder = some_of([span.name for span in damaged]), store.folder("strain", leader)
    _require_files(sources, f"{folder}/{names}", index.files["name"][inputs].tolist())
    files = index.files.assign(version=index.files["version"].mask(inputs, ""))
    spans = tuple(span for span in index.spans if span not in damaged)
    store.publish_index(leader, replace(index, files=files, spans=spans))
    text = f"{leader}: {names} failed the check, and is read again from the raw files. {_ADVICE}"
    cluster.journal.report([finding("archive-reread", text, leader)])


def _is_sound(folder: str, channels: Sequence[str], span: Span) -> bool:
    try:
        read_channels(folder, span, channels)
    except CorruptError:
        return False
    return True


def _forget_scada(sources: Sources, store: Store, name: str) -> None:
    """`name` is a turbine's group, or an object with the tables of some files."""
    entry = store.manifest.get("scada")
    if not entry:
        return
    files, kept = load_exports(store.url, entry)
    inputs = [
        file
        for file, known in files.items()
        if any(table.startswith(name) for table in known["tables"].values())
    ]
    _require_files(sources, f"{store.url}/exports/{name}", inputs)
    sound = {file: known for file, known in files.items() if file not in inputs}
    turbines = {
        turbine: own for turbine, own in entry["turbines"].items() if name not in record_names(own)
    }
    publish_scada(store, entry | {"turbines": turbines}, sound, kept, [files, *kept.values()])


def _require_files(sources: Sources, damaged: str, names: list[str]) -> None:
    if gone := [name for name in names if not exists(located(sources.folder, name))]:
        raise RunError(
            f"{damaged} is damaged or missing, and cannot be rebuilt without {some_of(gone)}. "
            "Bring those files back, or restore the store from a backup."
        )
