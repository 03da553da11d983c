"""Telling the user what ingest found. The store remembers it, so every run tells it again."""

import re
from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from fleetlife.errors import some_of
from fleetlife.stages.ingest.intervals import touching
from fleetlife.stages.ingest.versions import SUPERSEDED, gone_warning
from fleetlife.store.manifest import Index
from fleetlife.windows import stamp

_MOST_OF_A_KIND = 10
_SLOWEST_HZ = 1


def file_warnings(files: pd.DataFrame) -> Iterator[str]:
    """Each fault and note; beyond a few of one kind, just their number."""
    kinds = defaultdict(list)
    remarkable = files[(files["notes"] != "") | (files["fault"] != "")]
    for name, notes, fault in remarkable[["name", "notes", "fault"]].itertuples(index=False):
        messages = notes.splitlines()
        if fault and fault not in messages:
            messages = [f"Set aside {fault}"]
        for message in messages:
            kinds[re.sub(r"[\d,]+", "", message.replace(name, ""))].append(message)
    for messages in kinds.values():
        yield from messages[:_MOST_OF_A_KIND]
        if len(messages) > _MOST_OF_A_KIND:
            yield f"{len(messages) - _MOST_OF_A_KIND:,} more like the last are listed in files.csv."


def archive_warnings(name: str, index: Index, gone: list[str]) -> Iterator[str]:
    yield from file_warnings(index.files)
    for start_ns, stop_ns in index.conflicts[:_MOST_OF_A_KIND]:
        names = index.files["name"][touching(index.files, [(start_ns, stop_ns)])]
        yield (
            f"{name}: overlapping readings disagree from {stamp(start_ns)} to {stamp(stop_ns)} in "
            f"{some_of(names)}. The file whose name sorts last was used; take the wrong one out "
            "of the job's files."
        )
    if len(index.conflicts) > _MOST_OF_A_KIND:
        yield f"{name}: overlapping readings disagree in {len(index.conflicts):,} places in all."
    superseded = index.files["name"][index.files["version"] == SUPERSEDED]
    yield from gone_warning(name, sorted({*gone, *superseded}))
    if slow := [span.rate_hz for span in index.spans if span.rate_hz < _SLOWEST_HZ]:
        yield (
            f"{name}: sampled at {min(slow):.3g} Hz, too slowly to follow a tower's vibration, so "
            "damage is too low. Check that these are raw readings and not averages."
        )
