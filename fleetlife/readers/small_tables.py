"""The small tables that a job may name: a layout, a design table, tests, a moment curve."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager

import pandas as pd

from fleetlife.errors import InputError
from fleetlife.locations import resolve
from fleetlife.readers.opening import open_tables
from fleetlife.readers.table import Table, tidy_label
from fleetlife.settings.reading import Reading, TableFile


@contextmanager
def open_small_table(folder: str, file: str | TableFile) -> Iterator[Table]:
    """The file's one table."""
    name, reading = str(file), Reading() if isinstance(file, str) else file
    with closing(open_tables(resolve(folder, name), reading, name)) as tables:
        yield next(tables)
        if other := next(tables, None):
            raise InputError(f"{name}: holds a second table, {other.name}. Save each on its own.")


def whole_table(
    table: Table, numbers: Mapping[str, str], labels: Mapping[str, str]
) -> pd.DataFrame:
    """Some columns, under the caller's names for them. Every row counts, so a fault stops it."""
    frames = [
        pd.DataFrame(
            {key: block.numbers[column] for key, column in numbers.items()}
            | {
                key: [tidy_label(cell) for cell in block.labels[column].to_pylist()]
                for key, column in labels.items()
            }
        )
        for block in table.read(list(numbers.values()), list(labels.values()))
    ]
    if table.faults:
        raise InputError(table.faults[0])
    if not frames:
        raise InputError(f"{table.name}: holds no rows. Check the file.")
    return pd.concat(frames, ignore_index=True)


def read_small_table(
    folder: str, file: str | TableFile, numbers: Sequence[str], optional_labels: Sequence[str] = ()
) -> pd.DataFrame:
    """Columns of numbers that must be there, and those of the text columns that are."""
    with open_small_table(folder, file) as table:
        labels = {key: column for key in optional_labels if (column := table.find(key))}
        return whole_table(table, {key: table.require(key) for key in numbers}, labels)
