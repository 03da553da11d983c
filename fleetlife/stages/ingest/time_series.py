"""A series for the whole farm at its own time step, such as waves, read whole on the client."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from fleetlife.errors import InputError
from fleetlife.locations import FileInfo, relative
from fleetlife.readers.opening import open_tables
from fleetlife.readers.table import Table
from fleetlife.readers.time.columns import TimeReader, time_columns
from fleetlife.readers.time.zones import by_repeat
from fleetlife.runtime.journal import Journal
from fleetlife.settings.reading import Reading
from fleetlife.stages.ingest.findings import note_finding

# Gives a table's column for each quantity that it has, with the factor to that quantity's unit.
FindColumns = Callable[[Table], Mapping[str, tuple[str, float]]]


def read_time_series(
    files: Sequence[FileInfo],
    folder: str,
    reading: Reading,
    time: Sequence[str] | None,
    find_columns: FindColumns,
    journal: Journal,
) -> pd.DataFrame:
    """`time_ns` in UTC and each quantity, in the order of the files and their rows."""
    frames = []
    for file in files:
        for table in open_tables(file.url, reading, relative(folder, file.url)):
            columns = find_columns(table)
            # Such a series never counts from its own start, so numbers hours apart are dates.
            times = TimeReader(table, time_columns(table, time), reading, regular=False)
            if not times.columns:
                raise InputError(f"{table.name}: found no time column. Name it as columns.time.")
            numbers = list(dict.fromkeys([*(own for own, _ in columns.values()), *times.numbers]))
            blocks = [
                pd.DataFrame(
                    dict(zip(("time_ns", "later_ns"), times.read(block), strict=True))
                    | {name: block.numbers[own] * factor for name, (own, factor) in columns.items()}
                )
                for block in table.read(numbers, list(times.labels))
            ]
            if not blocks:
                raise InputError(f"{table.name}: holds no rows. Check the file.")
            rows = pd.concat(blocks, ignore_index=True)
            readings = rows["time_ns"].to_numpy(), rows.pop("later_ns").to_numpy()
            frames.append(rows.assign(time_ns=by_repeat(*readings, np.zeros(len(rows), np.int8))))
            journal.report(note_finding("damaged-records", text) for text in table.faults)
            journal.report(note_finding("file-repaired", text) for text in table.notes)
    return pd.concat(frames, ignore_index=True)
