"""Apache Parquet."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.parquet as pq

from fleetlife.readers.formats.arrow import is_text, kind_of, plain, typed_block
from fleetlife.readers.remote import RemoteFile
from fleetlife.readers.source import Source
from fleetlife.readers.table import BLOCK_ROWS, BRIEF_ROWS, Block, Table
from fleetlife.settings.reading import Reading

_MOST_BUFFERED_BYTES = 64_000_000


def matches(head: bytes) -> bool:
    return head.startswith(b"PAR1")


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    data = source.seekable(revisited=False)
    # pre_buffer saves requests, but keeps all that has been read until the file is closed.
    small = data.seek(0, 2) <= _MOST_BUFFERED_BYTES
    buffered = small and isinstance(data, RemoteFile)
    file = pq.ParquetFile(data, page_checksum_verification=True, pre_buffer=buffered)
    schema = file.schema_arrow
    samples = {field.name: pa.nulls(0, field.type) for field in schema}
    # Only text needs a look at its cells, and even a few cost the decoding of a whole page.
    texts = [name for name, own in samples.items() if is_text(plain(own))]
    if texts and (first := next(file.iter_batches(100, columns=texts, use_threads=False), None)):
        samples |= {name: first[name] for name in texts}
    columns = {name: kind_of(own) for name, own in samples.items()}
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
