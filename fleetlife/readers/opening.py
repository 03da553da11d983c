"""Opening a file in whichever format its content shows."""

import errno
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fleetlife.errors import InputError
from fleetlife.readers.formats import (
    catman,
    dewesoft,
    excel,
    hawc2,
    imc,
    labview,
    matlab,
    mdf,
    netcdf,
    openfast,
    parquet,
    tdms,
    tob1,
    tob3,
    udbf,
    zarr_group,
)
from fleetlife.readers.partitions import with_partitions
from fleetlife.readers.source import NoFileError, Source, open_sources
from fleetlife.readers.table import Block, Table
from fleetlife.readers.text import delimited
from fleetlife.settings.reading import Reading

# Each has matches(head) and tables(source, reading). What none matches is taken for text.
_FORMATS = (
    *(parquet, matlab, netcdf, tdms, tob1, tob3, excel, labview),
    *(imc, udbf, hawc2, mdf, dewesoft),
)
# These have only a few bytes to know them by, which a HAWC2 .dat file may have by chance.
_LESS_SURE = (catman, openfast)
# Loggers store NAN and infinity as the ends of a 32-bit integer, and exports keep them.
_NEVER_READINGS = (np.inf, -np.inf, -(2**31), 2**31 - 1)


def open_tables(
    url: str, reading: Reading, name: str | None = None, *, brief: bool = False
) -> Generator[Table, None, None]:
    """The tables in a file: one, or several in a zip file or a workbook.

    With `brief`, a table may hold only the file's first rows.
    """
    name = name or url

    def finished(table: Table, notes: list[str]) -> Table:
        return with_partitions(replace(table, read=partial(_read, table, notes, reading)), url)

    if not (url.endswith(".zarr") and zarr_group.is_group(url)):
        try:
            for source in open_sources(url, name):
                source.brief = brief
                with _as_input_error(source.name):
                    for table in _reader(source).tables(source, reading):
                        yield finished(table, source.notes)
            return
        except NoFileError:
            if not zarr_group.is_group(url):
                raise
    with _as_input_error(name), ExitStack() as cleanup:
        yield finished(zarr_group.table(url, name, cleanup), [])


def _reader(source: Source) -> Any:
    if not (head := source.head()):
        raise InputError(f"{source.name}: the file is empty.")
    if sure := next((module for module in _FORMATS if module.matches(head)), None):
        return sure
    if hawc2.is_values(source):
        return hawc2
    return next((module for module in _LESS_SURE if module.matches(head)), delimited)


def _read(
    table: Table, notes: list[str], reading: Reading, numbers: Sequence[str], labels: Sequence[str]
) -> Iterator[Block]:
    with _as_input_error(table.name):
        for block in table.read(numbers, labels):
            for column, values in block.numbers.items():
                block.numbers[column] = _without_sentinels(values, reading.missing_values)
            yield block
    table.notes.extend(notes)


def _without_sentinels(values: np.ndarray, sentinels: tuple[float, ...]) -> np.ndarray:
    if not len(values):
        return values
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    present = [value for value in (*sentinels, *_NEVER_READINGS) if low <= value <= high]
    return np.where(np.isin(values, present), np.nan, values) if present else values


@contextmanager
def _as_input_error(name: str) -> Iterator[None]:
    """Format libraries raise all sorts on a damaged file; storage faults carry an errno."""
    try:
        yield
    except (InputError, ConnectionError, TimeoutError, PermissionError):
        raise
    except Exception as error:
        bad_seek = (errno.EINVAL, errno.EOVERFLOW, errno.EFBIG, None)
        from_s3 = type(error).__module__.startswith(("botocore", "aio"))
        if from_s3 or getattr(error, "errno", None) not in bad_seek:
            raise
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(f"{name}: the file is damaged ({cause}). Fetch it again.") from None
