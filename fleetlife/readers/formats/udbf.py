"""Gantner's Universal Data Bin File: a header of variables, then rows of a stamp and values."""

from collections.abc import Iterator, Sequence

import numpy as np

from fleetlife.errors import InputError
from fleetlife.readers.formats.binary import Header, even_timing, ole_ns, times_from
from fleetlife.readers.source import Source
from fleetlife.readers.table import Block, Kind, Table, distinct
from fleetlife.readers.text.lines import CHUNK_BYTES
from fleetlife.settings.reading import Reading

_TYPES = dict(enumerate("u1 i1 u1 i2 u2 i4 u4 f4 u1 u2 u4 f8 i8 u8 u8".split(), 1))  # noqa: SIM905
_ULONG, _INPUTS = 7, (0, 2)
_TIME = "TIMESTAMP"


def matches(head: bytes) -> bool:
    return head[5:25].lower() == b"universaldatabinfile"


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    file, name = source.seekable(), source.name
    header = Header(file, name, ">" if file.read(1) != b"\0" else "<")
    (version,) = header.numbers("H")
    if version not in (106, 107):
        raise InputError(f"{name}: UDBF {version / 100:.2f} is not read. Export it as 1.07.")
    header.text()
    (has_checksum,) = header.numbers("B")
    header.text()
    (day_factor,) = header.numbers("d")
    (time_type,) = header.numbers("H") if version > 106 else (_ULONG,)
    tick_s, start, rate_hz, count = header.numbers("dddH")
    stamped = bool(time_type and tick_s > 0)
    variables = [(_TIME, time_type, 0, "")] if stamped else []
    for _ in range(count):
        label, (direction, own_type, _, precision) = header.text(), header.numbers("4H")
        unit, _ = header.text(), header.text()
        if direction in _INPUTS:  # Outputs take no room in a row.
            variables.append((label, own_type, precision, unit))
    first = -(-(file.tell() + 8) // 16) * 16
    if not count or set(header.take(first - file.tell())) != set(b"*"):
        raise InputError(f"{name}: the header is cut short or garbled. Fetch it again.")
    if unknown := [own for _, own, *_ in variables if own not in _TYPES]:
        raise InputError(f"{name}: unknown UDBF data type {unknown[0]}. Export it as CSV.")
    named = dict(zip(distinct([own[0] for own in variables]), variables, strict=True))
    dtype = np.dtype([(column, header.order + _TYPES[own[1]]) for column, own in named.items()])
    rows, rest = divmod(max(0, file.seek(0, 2) - first - 4 * bool(has_checksum)), dtype.itemsize)
    notes = [f"{name}, record {rows + 1}: it is cut short and was left out."] if rest else []
    start_ns = ole_ns(start * day_factor)
    even = None if stamped else even_timing(start_ns, 1 / rate_hz, name)[1]

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        notes.extend(
            f"{name}: {column} is whole numbers with {named[column][2]} decimal places declared. "
            "They were taken as stored; give the scale in calibration if the places apply."
            for column in numbers
            if named[column][2] and dtype[column].kind != "f"
        )
        step = max(1, CHUNK_BYTES // dtype.itemsize)
        for done in range(0, rows, step):
            file.seek(first + done * dtype.itemsize)
            records = np.frombuffer(file.read(min(step, rows - done) * dtype.itemsize), dtype)
            with np.errstate(all="ignore"):
                values = {column: records[column].astype(np.float64) for column in numbers}
                time = (
                    even(slice(done, done + len(records)))
                    if even
                    else times_from(start_ns, records[_TIME].astype(np.float64) * tick_s)
                )
            yield Block(values, dict.fromkeys(labels, time))

    kinds: dict[str, Kind] = {_TIME: "time"}
    kinds |= {column: "number" for column in named if column != _TIME}
    units = {column: own[3] for column, own in named.items()}
    yield Table(name, "Gantner UDBF", kinds, read, units, notes=notes)
