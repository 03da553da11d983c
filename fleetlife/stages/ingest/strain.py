"""Bringing a leader's archive up to date with its files, publishing after each round of batches."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from fleetlife.errors import InputError
from fleetlife.locations import FileInfo, batches, located, relative, remove
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.intervals import extents, touching, union, within, without
from fleetlife.stages.ingest.kept import brought_back, keeping_what_left
from fleetlife.stages.ingest.restamped import begin_alike, spans_touching
from fleetlife.stages.ingest.survey import Survey
from fleetlife.stages.ingest.tasks import BatchResult, IngestPlan, Merge, merge_span, read_batch
from fleetlife.stages.ingest.versions import SUPERSEDED, amend_changed_files
from fleetlife.store.groups import write_group
from fleetlife.store.index import Index, Interval, file_table, has_name
from fleetlife.store.manifest import Store
from fleetlife.store.spans import Span
from fleetlife.windows import WINDOW_NS

# Files are cut into about so many batches, of up to so many bytes: first enough for a few workers,
# then enough for hundreds, and never tasks so brief that their scheduler is the limit.
_BATCHINGS = ((12, 200_000_000), (300, 1_000_000_000))
_LEAST_BATCH_BYTES = 2_000_000
_BATCH_FILES = 500
_LEAST_BATCHES_A_ROUND = 64


def ingest_leader(
    sources: Sources, store: Store, cluster: Cluster, name: str, survey: Survey, *, strict: bool
) -> Index:
    """Read the pending files, and give the index as published."""
    index = replace(survey.index, patterns=survey.patterns)
    if survey.pending or survey.withdrawn or survey.returning:
        leader = sources.leaders[name]
        if leader.day_first is None and index.day_first is not None:
            leader = leader.model_copy(update={"day_first": index.day_first})
        plan = IngestPlan(
            sources.store_url,
            sources.folder,
            name,
            leader,
            index.span_windows,
            sources.names_of(name),
        )
        for folder in () if index.spans else (f"{store.url}/strain", plan.folder):
            write_group(folder)
        for part in survey.returning:
            index = brought_back(plan, cluster, index, part)
        runs = list(_batches(survey.pending))
        first = 0
        while first < max(len(runs), 1):
            step = max(_LEAST_BATCHES_A_ROUND, 4 * cluster.threads)  # The cluster may have grown.
            withdrawn = survey.withdrawn if first == 0 else []
            later = (file for batch in runs[first + step :] for file in batch)
            unreadable = {*survey.gone, *(relative(sources.folder, file.url) for file in later)}
            task = partial(read_batch, plan)
            results = cluster.map(task, runs[first : first + step], "read")
            if strict:
                refuse_faults(file_table(row for result in results for row in result.files))
            updated = _updated_index(plan, cluster, index, results, withdrawn, unreadable)
            read = [row[0] for result in results for row in result.files]
            index = keeping_what_left(plan, cluster, index, updated, read, withdrawn)
            store.publish_index(name, index)
            first += step
        # Records of batches point to layers, so they must go before the layers do.
        remove(store.folder("pending", name))
        store.sweep(name, index)
    elif survey.index.patterns != survey.patterns:
        store.publish_index(name, index)
    if strict:
        refuse_faults(index.files)
    return index


def refuse_faults(files: pd.DataFrame) -> None:
    """Stop at the first damaged file."""
    if fault := next(filter(None, files["fault"].tolist()), None):
        raise InputError(f"{fault} Without --strict, the run goes on with what is sound.")


def _batches(files: Sequence[FileInfo]) -> Iterator[list[FileInfo]]:
    """Runs of files, sized without regard to the cluster so that a rerun finds the same ones."""
    total = sum(file.size for file in files)
    limit = max(_LEAST_BATCH_BYTES, *(min(total // count, most) for count, most in _BATCHINGS))
    return batches(files, limit, _BATCH_FILES)


def _updated_index(
    plan: IngestPlan,
    cluster: Cluster,
    index: Index,
    results: Sequence[BatchResult],
    withdrawn: Sequence[str],
    unreadable: set[str],
) -> Index:
    """The index with newly read files in it. `unreadable` files are known but not to be read."""
    new = file_table(row for result in results for row in result.files)
    lost, arrived = new["stop_ns"] == 0, new["name"].tolist()
    layers = [layer for result in results for layer in result.layers]

    def same_readings(old: Interval, now: Interval) -> bool:
        pair = (spans_touching(index.spans, old), old), (spans_touching(layers, now), now)
        return cluster.map(partial(begin_alike, plan), [pair], "compare")[0]

    known, new = amend_changed_files(index.files, new, same_readings)
    superseded = known["name"][known["version"] == SUPERSEDED]
    unreadable = {*unreadable, *new["name"][lost], *superseded}
    leaving = has_name(known, [*arrived, *withdrawn])
    files = pd.concat([known[~leaving], new]).sort_values("name", ignore_index=True)

    not_read = has_name(files, unreadable)
    kept = extents(files[not_read])
    outdated = without(extents(known[leaving]), kept)
    dirty = union([*outdated, *extents(new[~lost])])
    old = files[~not_read & ~has_name(files, arrived)]
    overlaps = extents(old[touching(old, dirty)])
    contested = without(union(p for interval in overlaps for p in within(dirty, *interval)), kept)
    again = files[~not_read & touching(files, contested)]
    infos = [
        FileInfo(located(plan.job_folder, name), size, version)
        for name, size, version in again[["name", "size", "version"]].itertuples(index=False)
    ]
    repairs = cluster.map(partial(read_batch, plan), list(_batches(infos)), "read")

    spans, found = _merged(plan, cluster, index.spans, results, repairs, outdated, contested)
    unresolved = without(union(index.conflicts), union([*outdated, *contested]))
    found += [conflict for result in (*results, *repairs) for conflict in result.conflicts]
    declared = sorted({*index.units, *(channel for own in results for channel in own.declared)})
    units = {channel: plan.leader.units[channel] for channel in declared}
    conflicts = tuple(union([*unresolved, *found]))
    return replace(index, files=files, spans=spans, conflicts=conflicts, units=units)


def _merged(
    plan: IngestPlan,
    cluster: Cluster,
    stored: Sequence[Span],
    results: Sequence[BatchResult],
    repairs: Sequence[BatchResult],
    outdated: Sequence[Interval],
    contested: Sequence[Interval],
) -> tuple[tuple[Span, ...], list[Interval]]:
    def by_number(read: Sequence[BatchResult]) -> dict[int, list[Span]]:
        layers = defaultdict(list)
        for layer in (layer for batch in read for layer in batch.layers):
            layers[layer.first_window // plan.span_windows].append(layer)
        return layers

    spans: dict[int, Span | None] = {s.first_window // plan.span_windows: s for s in stored}
    layers, repair_layers = by_number(results), by_number(repairs)
    merges = {}
    for number in {*spans, *layers}:
        edges = [n * plan.span_windows * WINDOW_NS for n in (number, number + 1)]
        base, laid = spans.get(number), layers.get(number, [])
        stale, disputed = within(outdated, *edges), within(contested, *edges)
        if base and stale == [(base.first_window * WINDOW_NS, base.stop_window * WINDOW_NS)]:
            base = None
        if not (base or disputed or len(laid) > 1):
            spans[number] = laid[0] if laid else None
        elif laid or stale or disputed:
            reread = repair_layers.get(number, []) if disputed else []
            spans[number] = None
            if base or laid or reread:
                merges[number] = Merge(base, stale, laid, disputed, reread)
    merged = cluster.map(partial(merge_span, plan), list(merges.values()), "merge")
    spans |= {number: span for number, (span, _) in zip(merges, merged, strict=True)}
    conflicts = [conflict for _, found in merged for conflict in found]
    return tuple(span for _, span in sorted(spans.items()) if span), conflicts
