"""HAWC2 results: a .sel file of names and scale factors, beside a .dat file of the values."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from fleetlife.decoding import decode
from fleetlife.errors import InputError
from fleetlife.readers.formats.arrow import Vector, vector_table
from fleetlife.readers.formats.binary import scaled, stored
from fleetlife.readers.source import Source
from fleetlife.readers.table import Block, Table
from fleetlife.readers.text.delimited import text_table
from fleetlife.readers.unknown import is_binary
from fleetlife.settings.reading import Reading

_SIZES = re.compile(r"Scans\s+Channels\s+Time.*\n\s*(\d+)\s+(\d+)\s+(\S+)\s+(\w+)")
_BARE_NUMBERS = re.compile(rb"[-+.\dEe\s]*")
_NAME, _UNIT = slice(12, 43), slice(43, 54)
_LONGEST_SEL_BYTES = 10_000_000


def matches(head: bytes) -> bool:
    """The .sel file. The .dat file has no signature; see `is_values`."""
    text = decode(head[:3000]) if b"_" in head[:8] else ""
    return text.startswith("_____") and "Version ID" in text and "Scans" in text


def is_values(source: Source) -> bool:
    """Whether this is a .dat file without a header, and a .sel file lies beside it."""
    if not source.name.lower().endswith(".dat"):
        return False
    head = source.head()
    sel = (is_binary(head) or _BARE_NUMBERS.fullmatch(head)) and source.beside(".sel")
    return bool(sel and matches(sel.head()))


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    name = source.name
    sel, dat = (
        (source, source.beside(".dat"))
        if matches(source.head())
        else (source.beside(".sel"), source)
    )
    if not (sel and dat):
        raise InputError(f"{name}: HAWC2's .dat file is not beside it. Keep the two, unpacked.")
    text = decode(sel.seekable().read(_LONGEST_SEL_BYTES), reading.encoding)
    text = "\n".join(text.splitlines())
    garbled = InputError(f"{name}: its .sel file is cut short or garbled. Fetch it again.")
    if not (sizes := _SIZES.search(text)):
        raise garbled
    rows, count, duration_s = int(sizes[1]), int(sizes[2]), float(sizes[3])
    listed, _, factors = text[sizes.end() :].partition("Scale factors:")
    lines = [line for line in listed.splitlines() if line[:12].strip().isdecimal()]
    if len(lines) != count or not rows:
        raise garbled
    written = [line[_NAME].strip() for line in lines]
    uses = Counter(written)
    names = [own if uses[own] == 1 else f"{own} #{n}" for n, own in enumerate(written, 1)]
    units = {own: line[_UNIT].strip() for own, line in zip(names, lines, strict=True)}
    aliases = {str(number): own for number, own in enumerate(names, 1)}
    if sizes[4].upper() == "ASCII":
        table = _from_text(text_table(dat, reading, "HAWC2"), names, name)
        yield replace(table, units=units, aliases=aliases)
        return
    if len(scales := factors.split()) != count or not re.search(r"[Ee][-+]\d\d+$", scales[-1]):
        raise garbled
    file = dat.seekable()
    if (size := file.seek(0, 2)) != 2 * rows * count:
        raise InputError(
            f"{name}: the .dat file has {size:,} bytes where the .sel file describes "
            f"{2 * rows * count:,}. Fetch both again."
        )
    vectors = {}
    for place, (own, scale) in enumerate(zip(names, scales, strict=True)):
        take = partial(stored, file, 2 * rows * place, "<i2", 2)
        vectors[own] = Vector(rows, partial(scaled, take, float(scale), 0), units[own])
    if written[0] == "Time" and rows > 1:
        vectors[names[0]] = _even_time(vectors[names[0]], duration_s)
    yield replace(vector_table(name, "HAWC2", vectors), aliases=aliases)


def _even_time(time: Vector, duration_s: float) -> Vector:
    """Sixteen bits hold the time of a long run to worse than a sample, so make it from its ends."""
    first, last = (time.take(slice(row, row + 1))[0].as_py() for row in (0, time.rows - 1))
    step_s = (last - first) / (time.rows - 1)
    if abs(duration_s / time.rows - step_s) * time.rows < abs(last) / 10_000:
        step_s = duration_s / time.rows
    return replace(time, take=lambda r: pa.array(first + step_s * np.arange(r.start, r.stop)))


def _from_text(table: Table, names: list[str], name: str) -> Table:
    if len(table.columns) != len(names):
        raise InputError(
            f"{name}: the .dat file has {len(table.columns)} columns where the .sel file names "
            f"{len(names)}. Fetch both again."
        )
    own = dict(zip(names, table.columns, strict=True))
    return replace(
        table,
        columns=dict.fromkeys(names, "number"),
        read=lambda numbers, _: (
            Block({column: block.numbers[own[column]] for column in numbers}, {})
            for block in table.read([own[column] for column in numbers], [])
        ),
    )
