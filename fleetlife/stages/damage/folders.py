"""Where a leader's data lies in the store, and which spans a task must read."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fleetlife.store.manifest import leader_folder
from fleetlife.store.spans import Span


@dataclass(frozen=True)
class LeaderFolders:
    """A leader's place in the store."""

    store_url: str
    leader: str

    def folder(self, kind: str) -> str:
        return leader_folder(self.store_url, kind, self.leader)


def spans_around(spans: Sequence[Span], reach: int) -> Iterator[tuple[Span, tuple[Span, ...]]]:
    """Each span, with all those that lie within so many windows of it, itself among them."""
    for span in spans:
        first = bisect_right(spans, span.first_window - reach, key=lambda s: s.stop_window)
        stop = bisect_left(spans, span.stop_window + reach, key=lambda s: s.first_window)
        yield span, tuple(spans[first:stop])
