"""The readings that a store holds and its job does not use: how much, and why."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.intervals import extents, union, without
from fleetlife.stages.ingest.versions import is_earlier_version, present_name
from fleetlife.store.exports import Entries, load_exports
from fleetlife.store.index import Index, Interval, file_table, has_name
from fleetlife.store.manifest import Store
from fleetlife.store.scada import recorded_quantities
from fleetlife.windows import WINDOW_NS, stamp

_MOST_FINDINGS = 10


@dataclass(frozen=True)
class LeftOut:
    """`facts` is a sentence. `missed` is false if the assessment has those times from elsewhere."""

    facts: str
    turbines: tuple[str, ...]
    missed: bool


def left_out_findings(parts: Iterable[LeftOut]) -> list[Finding]:
    missed = [part for part in parts if part.missed]
    if len(more := missed[_MOST_FINDINGS:]) > 1:
        facts = f"{len(more):,} more sets of readings are left out; `fleetlife prune` lists them."
        missed[_MOST_FINDINGS:] = [LeftOut(facts, more[0].turbines, True)]
    return [advised("readings-left-out", part.turbines, part.facts) for part in missed]


def _amount(times: Sequence[Interval]) -> str:
    hours = sum(stop - start for start, stop in times) / 3.6e12
    length = f"{hours / 24:,.1f} days" if hours >= 48 else f"{hours:.3g} hours"
    return (
        f"{length} between {stamp(times[0][0])} and {stamp(times[-1][1])}" if times else "no time"
    )


def _files(names: Sequence[str]) -> str:
    return f"{len(names):,} file{'s' * (len(names) != 1)} ({some_of(names, 3)})"


def _unnamed(
    source: str, names: Sequence[str], missing: Sequence[Interval], whose: str = ""
) -> str:
    facts = f"{source}: the job no longer takes readings from {_files(names)}"
    if not missing:
        return f"{facts}, whose times other files cover."
    return f"{facts}, which leaves {_amount(missing)}{whose} out of the assessment."


def _shrunk(name: str, note: str) -> str:
    return (
        f"{note} What it no longer holds has left the archive; the store knows the file as it was "
        f"by the name {name!r}."
    )


def strain_left_out(leader: str, index: Index) -> Iterator[LeftOut]:
    """What is kept apart from a leader's archive."""
    if not index.kept:
        return
    sound = index.files[index.files["stop_ns"] > 0]
    now, counted = {row.name: row for row in sound.itertuples(index=False)}, extents(sound)
    unnamed, shifted = {}, set()
    for kept in index.kept:
        for row in kept.files[~has_name(kept.files, now)].itertuples(index=False):
            if not (is_earlier_version(row.name) and row.notes):
                unnamed[row.name] = row
                shifted.add(kept.settings != index.settings)
                continue
            own = now.get(present_name(row.name))
            mended = own and own.version != row.version and own.size >= row.size
            mended = mended and own and own.start_ns <= row.start_ns < row.stop_ns <= own.stop_ns
            yield LeftOut(_shrunk(row.name, row.notes), (leader,), not mended)
        if kept.settings != index.settings:
            dropped, amount = (
                sorted({*kept.channels} - {*index.channels}),
                _amount(extents(kept.files)),
            )
            facts = f"the job no longer names the columns {some_of(dropped)}, read for {amount}"
            if not dropped:
                facts = (
                    f"{_files(kept.files['name'].tolist())} as read with other settings, {amount}"
                )
            yield LeftOut(f"{leader}: {facts}.", (leader,), bool(dropped))
    if unnamed:
        # Times that were read with other settings cannot be compared.
        missing = without(extents(file_table(unnamed.values())), [] if any(shifted) else counted)
        yield LeftOut(_unnamed(leader, sorted(unnamed), missing), (leader,), bool(missing))


def scada_left_out(
    files: Entries,
    kept: dict[str, Entries],
    scada: dict[str, Any],
    turbine_names: Callable[[list[dict[str, Any]]], dict[str, str]],
) -> Iterator[LeftOut]:
    """What is kept apart from the SCADA that counts. `scada` is the manifest's entry."""
    settings = scada["settings"]
    unnamed: Entries = {}
    for key, entries in kept.items():
        for name, old in entries.items():
            if is_earlier_version(name) and old["notes"]:
                own = files.get(present_name(name), {})
                yield LeftOut(_shrunk(name, old["notes"]), (), not _holds_as_much(own, old))
            elif not files.get(name, {}).get("tables"):
                unnamed[name] = old
        if key != settings:
            read = {name for old in entries.values() for name in old.get("quantities", ())}
            facts = f"{_files(sorted(entries))} as read with other settings"
            if dropped := sorted(read - recorded_quantities(scada)):
                facts = f"the job no longer reads {some_of(dropped)}, of {_files(sorted(entries))}"
            yield LeftOut(f"SCADA: {facts}.", (), bool(dropped))
    if unnamed:
        names = turbine_names([*files.values(), *unnamed.values()])
        comparable = unnamed.keys() <= kept.get(settings, {}).keys()
        counted, left = _times(files if comparable else {}, names), _times(unnamed, names)
        gaps = {
            name: gap for name, own in left.items() if (gap := without(own, counted.get(name, [])))
        }
        missing = union(part for own in gaps.values() for part in own)
        facts = _unnamed("SCADA", sorted(unnamed), missing, f" of {some_of(sorted(gaps))}")
        yield LeftOut(facts, tuple(sorted(gaps)), bool(gaps))


def _holds_as_much(own: dict[str, Any], old: dict[str, Any]) -> bool:
    """Whether a file that lost rows has been put right since."""
    if not own.get("extent") or own["seen"] == old.get("successor"):
        return False
    covers = own["extent"][0] <= old["extent"][0] and own["extent"][1] >= old["extent"][1]
    return bool(covers and own["seen"][0] >= old["seen"][0])


def _times(entries: Entries, names: dict[str, str]) -> dict[str, list[Interval]]:
    times = defaultdict(list)
    for entry in entries.values():
        for label in entry["tables"] if entry["extent"] else ():
            times[names[label]].append((entry["extent"][0], entry["extent"][1] + WINDOW_NS))
    return {name: union(own) for name, own in times.items()}


def sources_left_out(sources: Sources, store: Store) -> Iterator[LeftOut]:
    """The leaders and the SCADA that the store has and the job does not."""
    for leader in store.leaders:
        if leader not in sources.leaders:
            files = store.index(leader).files
            facts = f"{_files(files['name'].tolist())} with {_amount(extents(files))}"
            yield LeftOut(
                f"{leader} is no longer a leader, which leaves out {facts}.", (leader,), True
            )
    if (entry := store.manifest.get("scada")) and not sources.scada:
        entries, _ = load_exports(store.url, entry)
        times = union(
            (own["extent"][0], own["extent"][1] + WINDOW_NS)
            for own in entries.values()
            if own["extent"]
        )
        facts = f"{_files(list(entries))} with {_amount(times)}"
        yield LeftOut(f"The job no longer has scada, which leaves out {facts}.", (), True)
