"""Tables of loads whose rows mix several turbines or channels: taking them apart, or refusing."""

import re
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from fleetlife.errors import InputError, some_of
from fleetlife.readers.formats.arrow import plain
from fleetlife.readers.table import (
    Block,
    SettingError,
    Table,
    is_counter,
    is_time_name,
    plain_name,
    tidy_label,
    without_unit,
)
from fleetlife.settings.sources import TurbineNames

_TURBINE = r"((wind)?turbine|wtg)(name|id|no|number)?"
_SENSOR = r"(sensor|channel|chan|ch|gauge|gage|kanal)"
_CHANNEL = rf"({_SENSOR}|signal|tag|variable|parameter|metric|series)"
_NUMBERED = r"(id|no|nr|num|number|index)"
_VALUE = r"values?|val|readings?|measurement|(mess)?wert|valeur"
_ROWS_OF = "it holds rows of "
_NARROW = 6  # A long table has few columns: time, name, value, and perhaps unit and quality.


def is_turbine_key(column: str) -> bool:
    return bool(re.fullmatch(_TURBINE, plain_name(column)))


def is_channel_key(column: str) -> bool:
    return bool(re.fullmatch(rf"{_CHANNEL}(name|{_NUMBERED})?", plain_name(column)))


def _values(table: Table) -> list[str]:
    return [c for c in table.columns if re.fullmatch(_VALUE, plain_name(without_unit(c)))]


def _channel_keys(table: Table) -> list[str]:
    """Columns that say which channel a row is of. A number called `signal` may be a reading."""
    of_numbers = rf"{_CHANNEL}{_NUMBERED}" + (f"|{_SENSOR}" if _values(table) else "")
    return [
        column
        for column, kind in table.columns.items()
        if (kind == "text" and is_channel_key(column))
        or (kind == "number" and re.fullmatch(of_numbers, plain_name(column)))
    ]


def _with(
    table: Table, keys: Sequence[str], numbers: Sequence[str], labels: Sequence[str]
) -> Iterator[Block]:
    as_numbers = [key for key in keys if table.columns[key] == "number"]
    as_labels = [key for key in keys if key not in as_numbers]
    return table.read(
        list(dict.fromkeys([*numbers, *as_numbers])), list(dict.fromkeys([*labels, *as_labels]))
    )


def _coded(block: Block, key: str) -> tuple[NDArray[Any], list[str]]:
    """A column's distinct names, and each row's place among them."""
    cells = pa.array(block.numbers[key], from_pandas=True) if key in block.numbers else None
    text = pc.cast(plain(block.labels[key]) if cells is None else cells, pa.string())
    coded = pc.fill_null(text, "").dictionary_encode()
    names, places = np.unique(
        [tidy_label(name) for name in coded.dictionary.to_pylist()], return_inverse=True
    )
    return places[coded.indices.to_numpy()], names.tolist()


def one_series(
    table: Table, numbers: Sequence[str], labels: Sequence[str], apart: Sequence[str] = ()
) -> Iterator[Block]:
    """The table's blocks, unless a column other than those `apart` shows several series in it."""
    free = [c for c in table.columns if c not in (*numbers, *labels, *apart) and not table.ragged]
    texts = [column for column in free if table.columns[column] == "text"]
    channels = [] if apart else [column for column in _channel_keys(table) if column in free]
    keys = [c for c in free if is_turbine_key(c) and table.columns[c] in ("text", "number")]
    keys += [c for c in texts if re.fullmatch(r"(asset|station)(name|id)?", plain_name(c))]
    unsure = texts if len(table.columns) <= _NARROW and not (apart or channels) else []
    seen: dict[str, set[str]] = {key: set() for key in (*channels, *keys)}
    for block in _with(table, [*seen, *unsure, *apart], numbers, labels):
        seen |= {key: set() for key in unsure if _takes_turns(_coded(block, key)[0])}
        unsure = []
        for key, names in seen.items():
            names.update(filter(None, _coded(block, key)[1]))
            if len(names) > 1:
                remedy = (
                    "Name the leader as one of them, or save each in a file of its own."
                    if key in keys
                    else f"Name one of those as the channel, such as {min(names)!r}."
                )
                raise SettingError(
                    f"{table.name}: by its column {key!r} it holds rows of "
                    f"{some_of(sorted(names))}. {remedy}"
                )
        yield block


def _takes_turns(codes: NDArray[Any]) -> bool:
    """Whether a few names follow each other round and round, as sensors do and states do not."""
    period = len(np.unique(codes := codes[:2000]))
    return 1 < period <= len(codes) / 5 and np.mean(codes[period:] == codes[:-period]) > 0.9 and (
        bool(np.mean(codes[1:] != codes[:-1]) > 0.9)
    )  # fmt: skip


class OtherTurbinesError(InputError):
    """A table names only other turbines than the leader. They are `known` if the job has them."""

    def __init__(self, message: str, known: bool = False) -> None:
        super().__init__(message)
        self.known = known


def of_turbine(table: Table, turbine: TurbineNames | None) -> Table:
    """Just that turbine's rows, if a column names turbines."""
    keys = [c for c, k in table.columns.items() if is_turbine_key(c) and k in ("text", "number")]
    if not (turbine and keys) or table.ragged:
        return table

    def own_rows(block: Block) -> NDArray[np.bool_]:
        codes, names = _coded(block, keys[0])
        return np.isin(codes, [i for i, own in enumerate(names) if own.casefold() in turbine.own])

    labels: set[str] = set()
    with closing(cast(Any, _with(table, keys[:1], [], []))) as blocks:
        for block in blocks:
            if own_rows(block).any():
                break
            labels.update(filter(None, _coded(block, keys[0])[1][:100]))
        else:
            return _not_named(table, keys[0], sorted(labels), turbine)

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        for block in _with(table, keys[:1], numbers, labels):
            codes, names = _coded(block, keys[0])
            # Some loggers name the turbine in their first row alone.
            rows = own_rows(block) | (np.array(names)[codes] == "") & (len(names) <= 2)
            if rows.all():
                yield block
            elif rows.any():
                yield Block(
                    {column: values[rows] for column, values in block.numbers.items()},
                    {column: own.filter(pa.array(rows)) for column, own in block.labels.items()},
                )

    return replace(table, read=read)


def _not_named(table: Table, key: str, labels: list[str], turbine: TurbineNames) -> Table:
    """A table without the leader's name is its own only if it has one name that no other has."""
    if not labels:
        return table
    whose = f"{_ROWS_OF}{some_of(labels, 100)}, not of {turbine.leader}"
    facts = f"{table.name}: by its column {key!r} {whose}."
    known = all(label.casefold() in turbine.others for label in labels)
    if known or len(labels) > 1:
        remedy = "If one of those is the leader, give it that alias under turbines."
        raise OtherTurbinesError(f"{facts} {remedy}", known)
    numbers = [list(map(int, re.findall(r"\d+", name))) for name in (labels[0], turbine.leader)]
    if not numbers[0] or numbers[0] != numbers[1]:  # WTG1 is most likely T01.
        table.notes.append(
            f"{facts} They were taken as the leader's. If they are, give it that alias under "
            "turbines; if not, leave the file out."
        )
    return table


def named_since(remarks: str, turbine: TurbineNames) -> bool:
    """Whether what was said of a file doubts a name that the leader has been given since."""
    lists = re.findall(rf"{_ROWS_OF}(.*), not of ", remarks)
    return any(label.casefold() in turbine.own for own in lists for label in own.split(", "))


@dataclass(frozen=True)
class LongForm:
    """The columns of a table that has a row for each time and channel.

    It is `sure` if the `keys` are named as channels' columns are, and not just any text.
    """

    keys: tuple[str, ...]
    value: str
    unit: str | None
    sure: bool


def long_form(table: Table) -> LongForm | None:
    """The table's channel, value and unit columns, if it can be read as a long one."""
    texts = [c for c, kind in table.columns.items() if kind == "text" and not is_turbine_key(c)]
    unit = next((column for column in texts if plain_name(column) in ("unit", "units")), None)
    keys = _channel_keys(table)
    numbers = [
        column
        for column, kind in table.columns.items()
        if kind in ("number", "empty") and column not in keys
        if not (is_time_name(column) or is_counter(column) or is_turbine_key(column))
    ]
    if len(numbers) > 1:
        loads = [c for c in numbers if plain_name(without_unit(c)) in ("strain", "stress", "load")]
        numbers = [column for column in numbers if column in _values(table)] or loads
    if not keys and len(table.columns) <= _NARROW:
        keys = [column for column in texts if column != unit]
    if not keys or len(numbers) != 1 or table.ragged:
        return None
    return LongForm(tuple(keys), numbers[0], unit, keys == _channel_keys(table))


def channel_rows(
    table: Table, form: LongForm, block: Block, channels: Sequence[str] | None, seen: set[str]
) -> Iterator[tuple[str, str, NDArray[np.intp]]]:
    """Those channels in a block, or its first 100, with unit and rows. `seen` gains its names."""
    units, unit_names = _coded(block, form.unit) if form.unit else (np.zeros(len(block), int), [""])
    channels = _coded(block, form.keys[0])[1][:100] if channels is None else channels
    wanted = {channel.casefold(): channel for channel in channels}
    for key in form.keys:
        codes, names = _coded(block, key)
        seen.update(names[:100])
        for code, name in enumerate(names):
            if channel := wanted.pop(name.casefold(), None):
                rows = np.flatnonzero(codes == code)
                changes = np.flatnonzero(np.diff(units[rows])) + 1
                for run in np.split(rows, changes):
                    unit = unit_names[units[run[0]]]
                    yield channel, unit or table.unit_of(form.value), run


def long_blocks(
    table: Table, form: LongForm, numbers: Sequence[str], labels: Sequence[str]
) -> Iterator[Block]:
    apart = [*form.keys, *filter(None, [form.unit])]
    return one_series(table, list(dict.fromkeys([form.value, *numbers])), labels, apart)
