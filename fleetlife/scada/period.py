"""SCADA limited to the dates that are assessed."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from fleetlife.errors import JobKeyError
from fleetlife.scada.record import ScadaRecord, ScadaSource


def within(sources: Mapping[str, ScadaSource], period: range) -> dict[str, ScadaSource]:
    """The sources as if nothing had been recorded outside these windows."""
    limited = dict(sources)
    for name, source in sources.items():
        start = max(source.windows.start, period.start)
        windows = range(start, max(min(source.windows.stop, period.stop), start))
        if windows != source.windows:
            limited[name] = replace(
                source, load=partial(_cut, source.load, windows), windows=windows
            )
    if any(own.windows for own in sources.values()) > any(own.windows for own in limited.values()):
        raise JobKeyError("life.period: SCADA has no row within these dates. Widen them.")
    return limited


def _cut(load: Callable[[], ScadaRecord], windows: range) -> ScadaRecord:
    record = load()
    rows = slice(windows.start - record.first_window, windows.stop - record.first_window)
    values = {name: column[rows] for name, column in record.values.items()}
    return replace(record, first_window=windows.start, values=values)
