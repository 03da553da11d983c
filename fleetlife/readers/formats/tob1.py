"""Campbell Scientific TOB1: five lines of header, then records of one size."""

from collections.abc import Iterator, Sequence

import numpy as np

from fleetlife.readers.formats.arrow import typed_block
from fleetlife.readers.formats.campbell import fields, header_lines, stamps
from fleetlife.readers.source import Source
from fleetlife.readers.table import Block, Kind, Table
from fleetlife.readers.text.lines import CHUNK_BYTES
from fleetlife.settings.reading import Reading

_TIME, _TIME_PARTS = "TIMESTAMP", ("SECONDS", "NANOSECONDS")


def matches(head: bytes) -> bool:
    return head.startswith(b'"TOB1"')


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    _, names, units, _, types = header_lines(source.file, 5, source.name)
    layout, start = fields(names, units, types, source.name), source.file.tell()
    size = layout.dtype.itemsize
    timed = set(_TIME_PARTS) <= set(layout.types)
    kinds: dict[str, Kind] = {_TIME: "time"} if timed else {}
    kinds |= {c: kind for c, kind in layout.kinds.items() if not (timed and c in _TIME_PARTS)}
    notes = []

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        source.file.seek(start)
        done = 0
        while data := source.file.read(CHUNK_BYTES // size * size):
            records = np.frombuffer(data, layout.dtype, len(data) // size)
            done += len(records)
            if len(data) % size:
                notes.append(f"{source.name}, record {done + 1}: it is cut short and was left out.")
            columns = {
                c: stamps(records["SECONDS"], records["NANOSECONDS"])
                if timed and c == _TIME
                else layout.column(records, c)
                for c in (*numbers, *labels)
            }
            if len(records):
                yield typed_block(columns, numbers, labels, source.name)

    yield Table(source.name, "TOB1", kinds, read, layout.units, notes=notes)
