"""Removing for good the readings that a store holds and its job does not use."""

from dataclasses import replace
from functools import partial

from fleetlife.locations import remove
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.left_out import scada_left_out, sources_left_out, strain_left_out
from fleetlife.stages.ingest.scada import turbine_names
from fleetlife.store.exports import load_exports, publish_scada, stored_alone
from fleetlife.store.keys import safe_key
from fleetlife.store.manifest import Store, keep_only


def prunable(sources: Sources, store: Store) -> list[str]:
    """A sentence for each set of readings that `prune` would remove from an up-to-date store."""
    parts = list(sources_left_out(sources, store))
    for name in sources.leaders:
        parts += strain_left_out(name, store.index(name))
    if sources.scada:
        entry = store.manifest["scada"]
        files, kept = load_exports(store.url, entry)
        parts += scada_left_out(files, kept, entry, partial(turbine_names, sources))
    return [part.facts for part in parts]


def prune(sources: Sources, store: Store) -> None:
    """The manifest forgets the readings before their objects go, so that it can be cut short."""
    leaders = {
        name: own for name, own in store.manifest["leaders"].items() if name in sources.leaders
    }
    dropped = [name for name in store.leaders if name not in leaders]
    store.publish(leaders=leaders, **({} if sources.scada else {"scada": {}}))
    for name in leaders:
        index = store.index(name)
        pruned = {span.name for kept in index.kept for span in kept.spans}
        store.publish_index(name, index := replace(index, kept=()), pruned=pruned)
        store.sweep(name, index)
    for kind in ("strain", "aside", "index"):
        keep_only(f"{store.url}/{kind}", set(map(safe_key, leaders)))
    for kind in ("histograms", "tallies", "windows", "turns", "binned", "pending"):
        for name in dropped:
            remove(store.folder(kind, name))
    remove(f"{store.url}/packs")
    if sources.scada:
        entry = store.manifest["scada"]
        files, kept = load_exports(store.url, entry)
        remove(f"{store.url}/rows")
        publish_scada(store, entry, stored_alone(store.url, files), {}, [files, *kept.values()])
    else:
        for kind in ("scada", "exports", "rows", "conditions"):
            remove(f"{store.url}/{kind}")
