"""A store knows its farm, and tells a new name for it from another farm."""

from collections.abc import Iterator

from fleetlife.errors import InputError, some_of
from fleetlife.findings import Finding, advised
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.scada import survey_scada
from fleetlife.stages.ingest.survey import by_name, survey_leader
from fleetlife.store.manifest import Store


def farm_findings(sources: Sources, store: Store) -> list[Finding]:
    """A note if the farm has a new name. Refuses another farm's job."""
    farm = store.manifest.get("farm")
    if not (farm and sources.farm) or farm == sources.farm:
        return []
    if reason := next(_displaced(sources, store), None):
        raise InputError(
            f"{sources.job_url}: {store.url} holds the farm {farm!r}, and this job for "
            f"{sources.farm!r} would {reason}. Give each farm a store and an output of its own. If "
            f"it is the same farm, run once as {farm!r} and then change only the name."
        )
    facts = f"The store's farm {farm!r} is now called {sources.farm!r}."
    return [advised("farm-renamed", (), facts)]


def _displaced(sources: Sources, store: Store) -> Iterator[str]:
    """What the job would do to the store's readings, other than add to them."""
    for name, entry in store.manifest["leaders"].items():
        if name not in sources.leaders:
            yield f"leave out its leader {name}"
            continue
        survey = survey_leader(sources, store, name)
        if survey.index.settings != entry["settings"]:
            yield f"read {name} with other columns or settings"
        sizes = dict(
            zip(*(survey.index.files[key].tolist() for key in ("name", "size")), strict=True)
        )
        pending = {key: file.size for key, file in by_name(sources.folder, survey.pending).items()}
        yield from _replaced(name, sizes, pending, survey.withdrawn, survey.gone)
    if entry := store.manifest.get("scada"):
        if not sources.scada:
            yield "leave out its SCADA"
            return
        scada = survey_scada(sources, store)
        if scada.settings != entry["settings"]:
            yield "read SCADA with other columns or settings"
        sizes = {key: own["seen"][0] for key, own in (scada.known | scada.changed).items()}
        pending = {key: file.size for key, file in by_name(sources.folder, scada.pending).items()}
        yield from _replaced("SCADA", sizes, pending, scada.withdrawn, scada.gone)


def _replaced(
    source: str,
    sizes: dict[str, int],
    pending: dict[str, int],
    withdrawn: list[str],
    gone: list[str],
) -> Iterator[str]:
    """Files may grow or be added, if one that is unchanged shows that the source is the same."""
    if withdrawn:
        yield f"leave out {some_of(withdrawn, 3)} of {source}"
    if changed := [name for name, size in pending.items() if size <= sizes.get(name, -1)]:
        yield f"replace {some_of(changed, 3)} of {source}"
    if pending and not sizes.keys() - {*pending, *gone}:
        yield f"mix {some_of(pending, 3)} with what it has of {source}"
