"""LabVIEW measurement text (.lvm), whose time is often in the header alone."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fleetlife.decoding import decode
from fleetlife.errors import InputError
from fleetlife.readers.source import Source
from fleetlife.readers.table import REPEAT, Block, SettingError, Table
from fleetlife.readers.text.delimited import text_table
from fleetlife.readers.text.lines import HEAD_BYTES
from fleetlife.settings.reading import Reading

_X = "X_Value"


def matches(head: bytes) -> bool:
    return bool(re.search(r'(?im)^"?LabVIEW.?Measurement["\t ,;]*[\r\n]', decode(head[:300])))


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    name = source.name
    source.file.seek(0)
    lines = re.split(r"\r\n|\r|\n", decode(source.file.read(HEAD_BYTES), reading.encoding))
    at = next((i for i, line in enumerate(lines) if line.lstrip(' "').startswith(_X)), None)
    if at is None or not (mark := re.search(r"[\t,;]", lines[at])):
        raise InputError(f"{name}: a LabVIEW file without its row of names. Export it again.")
    rows = [[cell.strip(' "') for cell in line.split(mark[0])] for line in lines[:at]]
    table = text_table(source, reading, "LabVIEW text", header_line=at, delimiter=mark[0])
    # A header line gives each channel's value in that channel's own column, or else in turn.
    channels = [c for c in table.columns if not c.startswith(_X) and c != "Comment"]
    places = {column: place for place, column in enumerate(table.columns)}
    facts = {row[0]: row for row in rows}

    def fact(key: str, channel: str) -> str:
        row = facts.get(key, [])
        own = row[places[channel]] if places[channel] < len(row) else ""
        return own or ("" if key == "Y_Unit_Label" else "".join(row[1:2]))

    units = {channel: fact("Y_Unit_Label", channel) for channel in channels}
    blank = table.columns[_X] == "empty"

    def read(numbers: Sequence[str], labels: Sequence[str]) -> Iterator[Block]:
        chosen = [column for column in numbers if column in channels] or channels[:1]
        steps = {fact("Delta_X", channel).replace(",", ".") for channel in chosen}
        if _X in numbers and len(steps) > 1:
            raise SettingError(f"{name}: {', '.join(chosen)} differ in rate. Name ones that match.")
        if _X not in numbers:
            yield from table.read(numbers, labels)
            return
        own_x = [c for c in table.columns if c.startswith(_X) and places[c] < places[chosen[0]]][-1]
        wanted = [*([] if blank else [own_x]), *(c for c in numbers if c not in (_X, own_x))]
        done = 0
        for block in table.read(wanted or chosen, labels):
            count = np.arange(done, done := done + len(block), dtype=np.float64)
            seconds = count * float(min(steps)) if blank else block.numbers[own_x]
            yield Block(block.numbers | {_X: seconds}, block.labels)

    attrs = dict(table.attrs)
    date, clock = (fact(key, channels[0]) for key in ("Date", "Time"))
    if re.fullmatch(r"\d{4}/\d\d/\d\d", date) and re.match(r"\d\d:\d\d:\d\d", clock):
        attrs["start"] = f"{date.replace('/', '-')} {clock.replace(',', '.')[:15]}"
    columns = {c: kind for c, kind in table.columns.items() if not c.startswith(_X + REPEAT)}
    if not blank or fact("Delta_X", channels[0]):
        columns[_X] = "number"
    yield replace(table, columns=columns, read=read, units=units | {_X: "s"}, attrs=attrs)
