"""Campbell Scientific TOA5: text with lines for the station, names, units and processing."""

from collections.abc import Iterator

from fleetlife.decoding import decode
from fleetlife.readers.source import Source
from fleetlife.readers.table import Table
from fleetlife.readers.text.delimited import text_table
from fleetlife.settings.reading import Reading


def matches(head: bytes) -> bool:
    return decode(head[:64]).lstrip('"').startswith("TOA5")


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    yield text_table(source, reading, "TOA5", header_line=1)
