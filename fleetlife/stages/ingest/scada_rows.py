"""One SCADA file as rows of turbine, UTC stamp and quantities."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import InputError
from fleetlife.readers.opening import open_tables
from fleetlife.readers.scada_columns import unit_factor
from fleetlife.readers.table import Block, Table
from fleetlife.readers.time.zones import by_order, by_repeat
from fleetlife.scada.rows import Rows, arrays_of, column_types, length, stacked, with_columns
from fleetlife.scada.samples import CONFLICTING, is_sparse, summarised
from fleetlife.settings.scada import Scada
from fleetlife.stages.ingest.logger_file import ReadLog
from fleetlife.stages.ingest.scada_layout import TableLayout, row_groups, scada_time, table_layout
from fleetlife.stages.ingest.scada_names import UNNAMED, WINDLESS, origin_of

_LEAST_TO_SUMMARISE = 20_000
_BAD_QUALITY = ("bad", "invalid", "error", "fault")


def file_rows(
    url: str, name: str, scada: Scada, read_log: ReadLog, *, first_block: bool = False
) -> dict[str, Rows]:
    """Each turbine's `time_ns` and each quantity found in the file, in m/s, kW and degrees.

    A turbine is given by a label, as scada_names.py describes. Rows that are seconds apart come as
    the summaries of scada/samples.py, so that a file of any length fits in memory.
    """
    turbines: dict[str, _Gathered] = defaultdict(_Gathered)
    with closing(open_tables(url, scada, name)) as tables:
        for table in tables:
            layout = table_layout(table, scada, first_block=first_block)
            for turbine, columns in table_rows(table, layout, scada, read_log, first_block):
                turbines[turbine].add(columns)
            read_log.notes += dict.fromkeys(table.notes)
            read_log.faults += dict.fromkeys(table.faults)
    if not turbines:
        raise InputError(f"{name}: holds no records.")
    parts = {}
    for turbine, own in turbines.items():
        rows = own.summarise()
        parts[turbine if "wind_speed" in rows or not turbine else WINDLESS + turbine] = rows
    left_out = sum((own.left_out for own in turbines.values() if own.left_out), Counter[str]())
    if left_out[CONFLICTING] > sum(own.rows for own in turbines.values()) / 2:
        raise InputError(
            f"{name}: most stamps have several different values. Name the turbine's column as "
            "scada.columns.turbine, or write the stamps with their fractions of a second."
        )
    if left_out.total():
        differ = " Some differ, so check timezone." if left_out[CONFLICTING] else ""
        count = f"{left_out.total():,} rows"
        read_log.notes.append(f"{name}: {count} repeat a stamp and were left out.{differ}")
    types = column_types(parts.values()) | {"wind_speed": np.dtype(np.float32)}
    return {label: with_columns(rows, types) for label, rows in parts.items() if length(rows)}


class _Gathered:
    """A turbine's rows, summarised whenever they have doubled, which keeps the work linear."""

    def __init__(self) -> None:
        self.parts: list[Rows] = []
        self.rows = 0
        self.room = _LEAST_TO_SUMMARISE
        self.left_out = Counter[str]()

    def add(self, rows: Rows) -> None:
        self.parts.append(rows)
        self.rows += length(rows)
        self.room -= length(rows)
        if self.room < 0:
            self.summarise()

    def summarise(self) -> Rows:
        if not is_sparse(rows := stacked(self.parts)):
            frame, left_out = summarised(pd.DataFrame(rows, copy=False))
            rows = arrays_of(frame)
            self.left_out += left_out
        self.parts, self.room = [rows], length(rows) + _LEAST_TO_SUMMARISE
        return rows


def table_rows(
    table: Table, layout: TableLayout, scada: Scada, read_log: ReadLog, first_block: bool
) -> Iterator[tuple[str, Rows]]:
    """A turbine and some of its rows at a time."""
    times, tags = scada_time(table, scada), layout.tags
    keys = [layout.turbine] if layout.turbine and "" in layout.columns else []
    numbers = [column for own in layout.columns.values() for column in own.values()]
    if tags:
        numbers, keys = (
            [*tags.values],
            [*keys, *tags.keys, *filter(None, [tags.unit, tags.quality])],
        )
    blocks = table.read(
        list(dict.fromkeys([*numbers, *times.numbers])), list(dict.fromkeys([*times.labels, *keys]))
    )
    unnamed = table.attrs.get("turbine") or UNNAMED + origin_of(table.name)
    repeated_hour, seen = defaultdict(list), set()
    for block in blocks:
        earlier, later = times.read(block)
        series = _tag_series if tags else _column_series
        for turbine, rows, values in series(table, layout, block, keys):
            turbine = unnamed if turbine is None else turbine
            seen.add(turbine)
            columns = {"time_ns": earlier[rows], **_with_deviation(values)}
            if earlier is later or np.array_equal(columns["time_ns"], later[rows]):
                yield turbine, columns
            else:  # Which of autumn's two hours a row is in may show only in the next block.
                repeated_hour[turbine, *values].append(columns | {"\t": later[rows]})
        if first_block and seen:
            break
    for (turbine, *_), parts in repeated_hour.items():
        held = stacked(parts)
        time_ns = _utc(held["time_ns"], held.pop("\t"))
        yield turbine, held | {"time_ns": time_ns}
    read_log.day_first = times.day_first
    guessed = table.attrs.get("assumed_encoding")
    if guessed and layout.turbine and (odd := sorted(n for n in seen if not n.isascii())):
        table.notes.append(
            f"{table.name}: read as {guessed}. If {odd[0]!r} looks wrong, set encoding."
        )


def _utc(earlier: Any, later: Any) -> Any:
    """Fast stamps need not repeat exactly, and a file of them may begin within the hour."""
    steps = np.diff(earlier)
    if len(steps) and 0 < np.median(steps) < 400e9 and np.mean(steps < 0) < 0.1:
        return by_order(earlier, later, None)
    return by_repeat(earlier, later, np.zeros(len(earlier), np.int8))


def _column_series(
    table: Table, layout: TableLayout, block: Block, keys: list[str]
) -> Iterator[tuple[str | None, Any, Rows]]:
    for turbine, columns in layout.columns.items():
        values = {q: _converted(block.numbers[c], table, q, c) for q, c in columns.items()}
        for names, rows in row_groups(block, keys):
            own = {quantity: column[rows] for quantity, column in values.items()}
            yield names[0] if names else turbine or None, rows, own


def _tag_series(
    table: Table, layout: TableLayout, block: Block, keys: list[str]
) -> Iterator[tuple[str | None, Any, Rows]]:
    tags = layout.tags
    assert tags
    meaning = {tag: (t, q) for t, own in layout.columns.items() for q, tag in own.items()}
    for names, rows in row_groups(block, keys):
        cells: dict[str | None, str] = dict(zip(keys, names, strict=True))
        if cells.get(tags.quality, "").casefold().startswith(_BAD_QUALITY):
            continue
        for column, end in tags.values.items():
            if (tag := " ".join(cells[key] for key in tags.keys) + end) in meaning:
                turbine, quantity = meaning[tag]
                name = tag.removesuffix(end)
                declared = replace(table, units={name: cells.get(tags.unit, "")})
                values = _converted(block.numbers[column][rows], declared, quantity, name)
                yield turbine or cells.get(layout.turbine), rows, {quantity: values}


def _converted(values: Any, table: Table, quantity: str, column: str) -> Any:
    return values.astype(np.float32) * np.float32(unit_factor(table, quantity, column))


def _with_deviation(values: Rows) -> Rows:
    """Turbulence intensity as a share, and as a deviation if the wind speed is beside it."""
    if "turbulence" not in values:
        return values
    others = dict(values)
    intensity = others.pop("turbulence")
    known = intensity[~np.isnan(intensity)]
    share = intensity / 100 if len(known) and np.median(known) > 1 else intensity
    if "wind_speed" in others:
        return {"wind_speed_std": share * others["wind_speed"]} | others
    return others | {"turbulence": share}
