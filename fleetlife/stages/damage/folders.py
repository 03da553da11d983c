"""Where a leader's data lies in the store, and which spans a task must read."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fleetlife.store.manifest import leader_folder
from fleetlife.store.spans import Span, Stored, read_channel, read_spans


@dataclass(frozen=True)
class LeaderFolders:
    """A leader's place in the store."""

    store_url: str
    leader: str
    section: str = ""

    def folder(self, kind: str) -> str:
        """Sections share the leader's readings, and nothing that is made from them."""
        own = self.section and kind != "strain"
        return leader_folder(
            self.store_url, kind, f"{self.leader}/{self.section}" if own else self.leader
        )


@dataclass(frozen=True)
class PartSpan(Span):
    """Some of the windows of a stored span."""

    whole: Span


def spans_within(spans: Sequence[Span], period: range) -> list[Span]:
    """The spans that reach into a range of windows, cut to it."""
    parts: list[Span] = []
    for span in spans:
        first, stop = max(span.first_window, period.start), min(span.stop_window, period.stop)
        if stop - first == span.windows:
            parts.append(span)
        elif stop > first:
            parts.append(PartSpan(first, stop - first, span.samples_per_window, span.digests, span))
    return parts


def read_part(folder: str, span: Span, channel: str) -> Stored:
    """One channel of a span, or of a part of one."""
    return _cut(read_channel(folder, _whole(span), channel), span)


def read_parts(folder: str, spans: Sequence[Span], channel: str) -> Iterator[Stored]:
    """As `read_part`, for the whole of a small record."""
    return map(_cut, read_spans(folder, list(map(_whole, spans)), channel), spans)


def _whole(span: Span) -> Span:
    return span.whole if isinstance(span, PartSpan) else span


def _cut(stored: Stored, span: Span) -> Stored:
    first = span.first_window - _whole(span).first_window
    return Stored(stored.values[first : first + span.windows], stored.decimals)


def spans_around(spans: Sequence[Span], reach: int) -> Iterator[tuple[Span, tuple[Span, ...]]]:
    """Each span, with all those that lie within so many windows of it, itself among them."""
    for span in spans:
        first = bisect_right(spans, span.first_window - reach, key=lambda s: s.stop_window)
        stop = bisect_left(spans, span.stop_window + reach, key=lambda s: s.first_window)
        yield span, tuple(spans[first:stop])
