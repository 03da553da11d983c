"""Hive's folders such as turbine=T01, which hold a column that the files in them leave out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from urllib.parse import unquote

import pyarrow as pa

from fleetlife.readers.series import is_turbine_key
from fleetlife.readers.table import Block, Kind, Table, plain_name
from fleetlife.readers.text.numbers import cell_kind

_NULL = "__HIVE_DEFAULT_PARTITION__"


def partitions(url: str) -> dict[str, str]:
    if "=" not in url and "%3D" not in url:
        return {}
    folders = (unquote(own) if url.startswith("http") else own for own in url.split("/")[:-1])
    pairs = (re.fullmatch(r"([\w %.-]+)=(.*)", folder) for folder in folders)
    return {unquote(p[1]): "" if p[2] == _NULL else unquote(p[2]) for p in pairs if p}


def with_partitions(table: Table, url: str) -> Table:
    """The table with a column of text for each partition, unless it has that column itself."""
    if not (found := partitions(url)):
        return table
    own = set(map(plain_name, table.columns))
    has_turbine = any(map(is_turbine_key, table.columns))
    values = {
        key: value
        for key, value in found.items()
        if plain_name(key) not in own and not (has_turbine and is_turbine_key(key))
    }
    # A partition's date completes a time of day, but is no time by itself.
    undated = {"clock"} == {"clock", "date", "time"} & set(table.columns.values())
    kinds: dict[str, Kind] = {
        key: "date" if undated and cell_kind(value) == "date" else "text"
        for key, value in values.items()
    }

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        stored = [column for column in labels if column not in values]
        for block in table.read(numbers, stored if numbers or stored else [*table.columns][:1]):
            constant = {key: pa.repeat(values[key], len(block)) for key in labels if key in values}
            yield Block(block.numbers, block.labels | constant)

    return replace(table, columns={**table.columns, **kinds}, read=read)
