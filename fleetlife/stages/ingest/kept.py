"""Strain that leaves a leader's archive: it is kept in the store, and can come back."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.locations import FileInfo
from fleetlife.runtime.cluster import Cluster
from fleetlife.stages.ingest.intervals import extents, union, within, without
from fleetlife.stages.ingest.overlay import Overlay, stored_piece
from fleetlife.stages.ingest.tasks import IngestPlan, Merge, merge_span
from fleetlife.stages.ingest.versions import (
    SUPERSEDED,
    earlier_version,
    is_earlier_version,
    shrunk_note,
)
from fleetlife.store.index import Index, Interval, has_name
from fleetlife.store.spans import Span
from fleetlife.windows import WINDOW_NS


def part_of(index: Index, files: pd.DataFrame) -> tuple[Index, ...]:
    """Those of the files that gave readings, with the spans that hold them; nothing if none did."""
    files = files[files["stop_ns"] > 0].reset_index(drop=True)
    times = extents(files)
    spans = tuple(span for span in index.spans if within(times, *span.edges_ns))
    part = replace(index, files=files, spans=spans, conflicts=(), patterns=(), kept=())
    return (part,) if spans else ()


def returning(index: Index, gone: Collection[str], listed: dict[str, FileInfo]) -> list[Index]:
    """The kept files that the job names again, and that cannot be read again as they were."""
    settled = set(index.files["name"].tolist())
    parts: list[Index] = []
    for kept in reversed(index.kept):
        if kept.settings == index.settings:
            rows = list(kept.files[["name", "size", "version"]].itertuples(index=False))
            names = {
                name
                for name, size, version in rows
                if name not in settled
                and (
                    (file.size, file.version) != (size, version)
                    if (file := listed.get(name))
                    else name in gone
                )
            }
            parts += part_of(kept, kept.files[has_name(kept.files, names)])
            settled.update(name for name, *_ in rows)
    return parts


def brought_back(plan: IngestPlan, cluster: Cluster, index: Index, part: Index) -> Index:
    """The index with kept files in it again. Their readings give way to those that are there."""
    spans = {span.first_window // index.span_windows: span for span in index.spans}
    times, merges = extents(part.files), {}
    for span in part.spans:
        number = span.first_window // index.span_windows
        others = without([span.edges_ns], times)
        merges[number] = Merge(span, others, [spans[number]] if number in spans else [], [], [])
    merged = cluster.map(partial(merge_span, plan), list(merges.values()), "merge")
    spans |= {number: span for number, (span, _) in zip(merges, merged, strict=True) if span}
    files = part.files.copy()
    files.loc[files["name"].map(is_earlier_version), ["version", "notes"]] = SUPERSEDED, ""
    return replace(
        index,
        files=pd.concat([index.files, files]).sort_values("name", ignore_index=True),
        spans=tuple(span for _, span in sorted(spans.items())),
        conflicts=tuple(union([*index.conflicts, *(c for _, found in merged for c in found)])),
    )


def keeping_what_left(
    plan: IngestPlan,
    cluster: Cluster,
    before: Index,
    after: Index,
    read: Collection[str],
    withdrawn: Collection[str],
) -> Index:
    """`after`, keeping the withdrawn files and what those that were read again no longer hold."""
    kept = part_of(before, before.files[has_name(before.files, withdrawn)])
    for changed in part_of(before, before.files[has_name(before.files, read)]):
        kept += part_of(before, _shrunk_files(plan, cluster, changed, after))
    return without_returned(replace(after, kept=(*after.kept, *kept)))


def without_returned(index: Index) -> Index:
    """Stop keeping apart the files that are in the archive again."""
    back = index.files["name"][index.files["stop_ns"] > 0].tolist()
    kept: tuple[Index, ...] = ()
    for own in index.kept:
        same = own.settings == index.settings
        kept += part_of(own, own.files[~has_name(own.files, back)]) if same else (own,)
    return replace(index, kept=kept)


def _shrunk_files(plan: IngestPlan, cluster: Cluster, changed: Index, after: Index) -> pd.DataFrame:
    """Rows for the earlier versions of the files in whose times readings have vanished.

    Each has the `version` of the file that replaced it, which shows when that has changed again.
    """
    now = {span.first_window // after.span_windows: span for span in after.spans}
    pairs = [(span, now.get(span.first_window // after.span_windows)) for span in changed.spans]
    pairs = [(old, new) for old, new in pairs if old != new]
    found = cluster.map(partial(_vanished, plan, extents(changed.files)), pairs, "compare")
    starts_ns = np.array([window for own in found for window in own], np.int64) * WINDOW_NS
    successors = dict(
        zip(after.files["name"].tolist(), after.files["version"].tolist(), strict=True)
    )
    rows = []
    for row in changed.files.to_dict("records"):
        start, stop = row["start_ns"], row["stop_ns"]
        if count := np.count_nonzero((starts_ns + WINDOW_NS > start) & (starts_ns < stop)):
            note = shrunk_note(row["name"], start, stop, f"readings in {count:,} 10-minute windows")
            name = earlier_version(row["name"], row["size"], row["version"])
            rows.append(
                row | {"name": name, "version": successors[row["name"]], "notes": note, "fault": ""}
            )
    return pd.DataFrame(rows, columns=changed.files.columns).astype(changed.files.dtypes)


def _vanished(
    plan: IngestPlan, times: Sequence[Interval], pair: tuple[Span, Span | None]
) -> list[int]:
    """The windows in which, within the times, the old span has a reading and the new has none."""
    old, spans = pair[0], [span for span in pair if span]
    first, stop = min(s.first_window for s in spans), max(s.stop_window for s in spans)
    samples, lost = max(s.samples_per_window for s in spans), np.zeros(stop - first, bool)
    for channel in plan.leader.channels:
        overlays = [Overlay([channel], first, stop, samples) for _ in pair]
        for overlay, span in zip(overlays, spans, strict=False):
            overlay.lay(stored_piece(plan.folder, span, [channel]))
        overlays[0].clear(without([old.edges_ns], times))
        was, now = (np.isnan(overlay.readings[channel]) for overlay in overlays)
        lost |= (now & ~was).reshape(-1, samples).any(axis=1)
    return [first + int(window) for window in np.flatnonzero(lost)]
