"""Which turbines and quantities a SCADA table holds, and in which columns or rows."""

import posixpath
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fleetlife.errors import InputError, suggest
from fleetlife.readers.formats.arrow import plain
from fleetlife.readers.scada_columns import (
    Layout,
    has_number,
    long_column,
    statistic_of,
    wide_columns,
)
from fleetlife.readers.table import (
    Block,
    SettingError,
    Table,
    is_time_name,
    plain_name,
    tidy_label,
)
from fleetlife.readers.time.columns import TimeReader, time_columns
from fleetlife.settings.scada import RESPONSES, Scada

_TAG = r"(tag|signal|variable|parameter|channel|sensor|metric|point|item|field)(name|id)?|name"
_STATISTIC = r"stat(istic)?|agg(regat(e|ion))?"
_UNIT = r"(eng(ineering)?)?units?|uom"
_MOST_RECOGNISED = 16
_recognised: dict[Any, Layout] = {}
_UTC = re.compile(r"(utc|gmt)(?! ?[+-] ?\d)", re.I)


@dataclass(frozen=True)
class Tags:
    """The columns of a table with a row for each tag. `values` gives each its tags' ending."""

    keys: list[str]
    values: dict[str, str]
    unit: str | None
    quality: str | None


@dataclass(frozen=True)
class TableLayout:
    """`columns` are those of each turbine, or of "" if the columns' names hold no turbine.

    With `tags`, they are tags and not columns.
    """

    columns: Layout
    turbine: str | None
    tags: Tags | None = None


def table_layout(table: Table, scada: Scada, *, first_block: bool = False) -> TableLayout:
    given = (
        dict.fromkeys(RESPONSES)
        | scada.quantities
        | ({} if scada.columns.wind_speed_std else {"turbulence": None})
    )
    if not (tags := _tags(table, scada)):
        turbine = long_column(table, "turbine", scada.columns.turbine)
        layout = TableLayout(_columns(table, given, turbine), turbine)
    else:
        others = {c: kind for c, kind in table.columns.items() if c not in (*tags.keys, tags.unit)}
        turbine = long_column(replace(table, columns=others), "turbine", scada.columns.turbine)
        seen, rows = set[str](), table
        layout = TableLayout({}, turbine, tags)
        for block in rows.read([], tags.keys):
            if new := {" ".join(key) for key, _ in row_groups(block, tags.keys)} - seen:
                seen |= new
                names = [tag + end for tag in sorted(seen) for end in tags.values.values()]
                table = replace(rows, columns=dict.fromkeys(names, "number"), aliases={})
                layout = TableLayout(_columns(table, given, turbine), turbine, tags)
            if first_block and layout.columns:
                break
    if not layout.columns:
        raise InputError(lacking(table, "wind_speed", given["wind_speed"]))
    if "" in layout.columns and scada.columns.turbine and not turbine:
        raise InputError(lacking(table, "turbine", scada.columns.turbine))
    return layout


def lacking(table: Table, quantity: str, given: str | None) -> str:
    """The message for a column that is not there."""
    if hint := table.attrs.get("hint") or (given and suggest(given, table.columns)):
        return f"{table.name}: no column {given or quantity!r}. {hint}"
    if any(re.fullmatch(r"(?i)wind_?speed\(\d+\)", column) for column in table.columns):
        return f"{table.name}: its turbines have no names. Give their dimension a coordinate."
    return (
        f"{table.name}: found no {quantity.replace('_', ' ')} column. Name it as "
        f"scada.columns.{quantity}."
    )


def _columns(table: Table, given: dict[str, str | None], turbine: str | None) -> Layout:
    """Thousands of files have the same columns, so those are recognised once."""
    key = (*(tuple(own.items()) for own in (table.columns, table.aliases, given)), turbine)
    if layout := _recognised.get(key):
        return layout
    if layout := _by_column_names(table, given, turbine):
        if len(_recognised) >= _MOST_RECOGNISED:
            _recognised.clear()
        _recognised[key] = layout
        return layout
    # A file or sheet for each quantity, with a column for each turbine.
    heading = re.sub(r"(\.[A-Za-z]\w{1,6})+$|\d{4,}[\d_-]*", "", posixpath.basename(table.name))
    headed = wide_columns(table, given, heading.strip("_- "))
    named = {name: own for name, own in headed.items() if has_number(name)}
    return {} if turbine else wide_columns(table, given) or named


def _by_column_names(table: Table, given: dict[str, str | None], turbine: str | None) -> Layout:
    wide = wide_columns(table, given)
    with_wind = {name: own for name, own in wide.items() if "wind_speed" in own}
    operating = [name for name, own in with_wind.items() if {"power", "yaw"} & own.keys()]
    if (
        len(operating) > 1 and not turbine
    ):  # A column for the whole farm beside them makes no long table.
        return wide
    long = {q: column for q, own in given.items() if (column := long_column(table, q, own))}
    # WindSpeed_1 and WindSpeed_2 beside one Power are a turbine's two anemometers.
    sensors = not operating and {"power", "yaw"} & long.keys()
    if sensors or (turbine and len(operating) < 2):
        with_wind = {n: own for n, own in with_wind.items() if has_number(n) and not n.isdigit()}
    if "wind_speed" in long:
        return {"": long}
    if with_wind or (not (sensors or turbine) and any(map(has_number, wide))):
        return wide
    return {"": long} if long else {}


def _tags(table: Table, scada: Scada) -> Tags | None:
    def texts(pattern: str) -> list[str]:
        named = (column for column in table.columns if re.fullmatch(pattern, plain_name(column)))
        return [c for c in named if table.columns[c] == "text" and c != scada.columns.turbine]

    values = {c: end for c in table.columns if (end := statistic_of(c)) is not None}
    keys = texts(_TAG) or [c for c in table.columns if re.fullmatch(_TAG, plain_name(c))]
    if not (keys and values) or long_column(table, "wind_speed", scada.columns.wind_speed):
        return None
    if len(set(values.values())) < len(values):
        raise SettingError(f"{table.name}: the values could be any of {list(values)}. Keep one.")
    key = min(
        keys, key=lambda column: (plain_name(column).endswith("id"), plain_name(column) == "name")
    )
    unit, quality = (next(iter(texts(own)), None) for own in (_UNIT, "quality|status"))
    return Tags([key, *texts(_STATISTIC)], values, unit, quality)


def row_groups(block: Block, keys: Sequence[str]) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each combination of names in those columns, with its rows in their order."""
    if not keys:
        yield (), slice(None)
        return
    coded = [_coded(block.labels[key]) for key in keys]
    group = coded[0][0]
    for codes, names in coded[1:]:
        group = pd.factorize(group * len(names) + codes)[0]
    order = np.argsort(group.astype(np.min_scalar_type(group.max(initial=0))), kind="stable")
    for first, stop in pairwise([0, *np.cumsum(np.bincount(group)).tolist()]):
        row = order[first]
        together = order[stop - 1] - row == stop - 1 - first  # A slice then spares the copies.
        rows = slice(row, row + stop - first) if together else order[first:stop]
        yield tuple([names[codes[row]] for codes, names in coded]), rows


def _coded(column: pa.Array) -> tuple[NDArray[np.intp], list[str]]:
    """Names with their spacing tidied, in order of appearance, and each row's."""
    text = column if pa.types.is_string(column.type) else pc.cast(plain(column), pa.string())
    coded = (pc.fill_null(text, "") if text.null_count else text).dictionary_encode()
    names: dict[str, int] = {}
    places = [names.setdefault(tidy_label(own), len(names)) for own in coded.dictionary.to_pylist()]
    return np.array(places, np.intp)[coded.indices.to_numpy()], list(names)


def scada_time(table: Table, scada: Scada) -> TimeReader:
    """Of several stamps, the one in UTC; failing that, one that is not called local."""
    columns = time_columns(table, scada.columns.time)
    if not columns:
        raise InputError(f"{table.name}: found no time column. Name it as scada.columns.time.")
    stamps = [
        column
        for column, kind in table.columns.items()
        if kind in ("time", "number") and is_time_name(column) and not scada.columns.time
    ]
    in_utc = [column for column in stamps if _UTC.search(f"{column} {table.unit_of(column)}")]
    if in_utc and {*stamps, *columns} - {*in_utc}:
        # The job's zone is that of the other stamp.
        return TimeReader(table, in_utc[:1], scada.model_copy(update={"timezone": "UTC"}))
    if "timezone" not in scada.model_fields_set and "local" in columns[0].casefold():
        others = [c for c in stamps if table.columns[c] == "time" and "local" not in c.casefold()]
        columns = tuple(others[:1]) or columns
    return TimeReader(table, columns, scada)
