"""Apache Parquet."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from fleetlife.readers.formats.arrow import kind_of, typed_block
from fleetlife.readers.source import Source
from fleetlife.readers.table import BLOCK_ROWS, BRIEF_ROWS, Block, Table
from fleetlife.settings.reading import Reading

_MOST_BUFFERED_BYTES = 64_000_000


def matches(head: bytes) -> bool:
    return head.startswith(b"PAR1")


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    data = source.seekable(revisited=False)
    # pre_buffer is faster, but keeps all that has been read in memory until the file is closed.
    small = data.seek(0, 2) <= _MOST_BUFFERED_BYTES
    file = pq.ParquetFile(data, page_checksum_verification=True, pre_buffer=small)
    schema = file.schema_arrow
    first = next(file.iter_batches(100, use_threads=False), None)
    columns = {
        field.name: kind_of(first[field.name] if first else pa.array([], field.type))
        for field in schema
    }
    facts = {field.name: field.metadata or {} for field in schema}
    units = {
        column: own.get(b"units", own.get(b"unit", b"")).decode(errors="replace")
        for column, own in facts.items()
    }

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        wanted = list(dict.fromkeys([*numbers, *labels]))
        rows = BRIEF_ROWS if source.brief else BLOCK_ROWS
        rows = min(rows, 8 * BLOCK_ROWS // max(len(wanted), 1))
        for batch in file.iter_batches(rows, columns=wanted, use_threads=False):
            yield typed_block({name: batch[name] for name in wanted}, numbers, labels, source.name)

    yield Table(source.name, "Parquet", columns, read, units)
