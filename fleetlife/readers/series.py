"""Refusing a table of loads whose rows mix several turbines or sensors."""

import re
from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from fleetlife.errors import some_of
from fleetlife.readers.formats.arrow import plain
from fleetlife.readers.table import Block, SettingError, Table, plain_name, tidy_label

_TURBINE = r"((wind)?turbine|wtg)(name|id|no|number)?"
_SERIES = (
    rf"{_TURBINE}|(asset|station|sensor|channel|gauge|signal|tag|variable|parameter)(name|id)?"
)


def one_series(table: Table, numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
    """The table's blocks, unless a column shows that its rows belong to several series."""
    keys = [
        column
        for column, kind in table.columns.items()
        if column not in (*numbers, *labels)
        and not table.ragged
        and kind in ("text", "number")
        and re.fullmatch(_SERIES if kind == "text" else _TURBINE, plain_name(column))
    ]
    as_numbers = [key for key in keys if table.columns[key] == "number"]
    as_labels = [key for key in keys if key not in as_numbers]
    seen: dict[str, set[str]] = {key: set() for key in keys}
    for block in table.read([*numbers, *as_numbers], [*labels, *as_labels]):
        for key, names in seen.items():
            column = block.numbers[key] if key in as_numbers else block.labels[key]
            cells = pa.array(column, from_pandas=True) if key in as_numbers else plain(column)
            names.update(filter(None, map(tidy_label, pc.unique(cells).to_pylist())))
            if len(names) > 1:
                raise SettingError(
                    f"{table.name}: by its column {key!r} it holds rows of "
                    f"{some_of(sorted(names))}. Save each turbine in a file of its own, with a "
                    "column for each channel."
                )
        yield block
