"""One SCADA file as rows of turbine, UTC stamp and quantities."""

import posixpath
import re
from collections.abc import Iterator
from contextlib import closing

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fleetlife.errors import InputError, suggest
from fleetlife.readers.formats.arrow import plain
from fleetlife.readers.opening import open_tables
from fleetlife.readers.scada_columns import long_column, unit_factor, wide_columns
from fleetlife.readers.table import SettingError, Table, tidy_label
from fleetlife.readers.time.columns import TimeReader, time_columns
from fleetlife.readers.time.zones import by_repeat
from fleetlife.settings.scada import RESPONSES, Scada
from fleetlife.stages.ingest.logger_file import ReadLog

UNNAMED = "\t"  # No name begins so, since names are trimmed.


_MONTH = re.compile(
    r"(?i)(?<![a-z\d])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?)((19|20)?\d\d)?(?![a-z\d])"
)


def file_rows(
    url: str, name: str, scada: Scada, read_log: ReadLog, *, first_block: bool = False
) -> pd.DataFrame:
    """Columns `turbine`, `time_ns` and each quantity found, in m/s, kW and degrees.

    Where the file does not name its turbine, `turbine` is UNNAMED followed by the file's path.
    """
    frames: list[pd.DataFrame] = []
    with closing(open_tables(url, scada, name)) as tables:
        for table in tables:
            frames += _table_rows(table, scada, read_log, first_block)
            read_log.notes += table.notes
            read_log.faults += table.faults
    if not frames:
        raise InputError(f"{name}: holds no records.")
    rows = pd.concat(frames, ignore_index=True)
    return rows.astype({"turbine": "category"})


def _table_rows(
    table: Table, scada: Scada, read_log: ReadLog, first_block: bool
) -> Iterator[pd.DataFrame]:
    layout, turbine_column = _layout(table, scada)
    times = TimeReader(table, time_columns(table, scada.columns.time), scada)
    if not times.columns:
        raise InputError(f"{table.name}: found no time column. Name it as scada.columns.time.")
    numbers = list(dict.fromkeys(c for columns in layout.values() for c in columns.values()))
    parts = []
    for block in table.read([*numbers, *times.numbers], [*times.labels, *turbine_column]):
        earlier, later = times.read(block)
        part = {column: block.numbers[column].astype(np.float32) for column in numbers}
        names = _names(block.labels[turbine_column[0]]) if turbine_column else pa.nulls(len(block))
        parts.append((pd.DataFrame(part), earlier, later, names))
        if first_block:
            break
    read_log.day_first = times.day_first
    if not parts:
        return
    values = pd.concat([part[0] for part in parts], ignore_index=True)
    earlier, later = (np.concatenate([part[i] for part in parts]) for i in (1, 2))
    series = np.zeros(len(values), np.int8)
    if turbine_column:
        named = pa.chunked_array([part[3] for part in parts]).dictionary_encode().to_pandas()
        series = named.cat.codes.to_numpy()
        guessed = table.attrs.get("assumed_encoding")
        if guessed and (odd := [name for name in named.cat.categories if not name.isascii()]):
            table.notes.append(
                f"{table.name}: read as {guessed}. If {odd[0]!r} looks wrong, set encoding."
            )
    time_ns = by_repeat(earlier, later, series)
    for turbine, columns in layout.items():
        found = {q: values[c] * np.float32(unit_factor(table, q, c)) for q, c in columns.items()}
        if "turbulence" in found:
            intensity = found.pop("turbulence")
            share = intensity / 100 if intensity.median() > 1 else intensity
            found.setdefault("wind_speed_std", share * found["wind_speed"])
        label = named if turbine_column else pd.Categorical.from_codes(series, [turbine])
        yield pd.DataFrame({"turbine": label, "time_ns": time_ns, **found})


def _names(column: pa.Array) -> pa.Array:
    """Turbine names with their spacing tidied. Each distinct name is tidied only once."""
    coded = pc.fill_null(pc.cast(plain(column), pa.string()), "").dictionary_encode()
    names = [tidy_label(name) for name in coded.dictionary.to_pylist()]
    return pa.array(names, pa.string()).take(coded.indices)


def _layout(table: Table, scada: Scada) -> tuple[dict[str, dict[str, str]], list[str]]:
    """Each turbine's columns by quantity, and the column of turbine names if the table is long."""
    given = (
        dict.fromkeys(RESPONSES)
        | scada.quantities
        | ({} if scada.columns.wind_speed_std else {"turbulence": None})
    )
    if not long_column(table, "wind_speed", given["wind_speed"]):
        if wide := wide_columns(table, given):
            return wide, []
        wanted = given["wind_speed"]
        problem = f"no column {wanted!r}." if wanted else "found no wind speed column."
        hint = suggest(wanted, table.columns) if wanted else "Name it as scada.columns.wind_speed."
        raise InputError(f"{table.name}: {problem} {hint}")
    try:
        for wanted in filter(None, (*given.values(), scada.columns.turbine)):
            table.require(wanted)
    except SettingError as error:
        raise InputError(str(error)) from None
    columns = {q: column for q, own in given.items() if (column := long_column(table, q, own))}
    if turbine_column := long_column(table, "turbine", scada.columns.turbine):
        return {"": columns}, [turbine_column]
    return {table.attrs.get("turbine") or UNNAMED + _origin(table): columns}, []


def _origin(table: Table) -> str:
    """The path without endings and dates, whose varying part names the turbine."""
    path = re.sub(r"(\.[A-Za-z]\w{1,6})+(?=/|$)", "", table.name)
    date = r"(?<![A-Za-z\d])(19|20)\d\d([-_.]?(0\d|1[0-2])([-_.]?[0-3]\d)?|[-_]?Q\d)?(?![A-Za-z\d])"
    return posixpath.normpath(re.sub(date, "", _MONTH.sub("", path)))


def names_from_paths(origins: list[str], leaders: list[str]) -> dict[str, str]:
    """The turbine of each file that holds one: the words in which the paths differ."""
    words = {origin: re.findall(r"[^\s_/.\\-]+", origin) for origin in origins}
    spans = {o: [m.span() for m in re.finditer(r"[^\s_/.\\-]+", o)] for o in origins}
    if len(origins) == 1:
        return {origins[0]: _only_turbine(origins[0], leaders) or words[origins[0]][-1]}
    before = len(posixpath.commonprefix(list(words.values())))
    after = len(posixpath.commonprefix([own[before:][::-1] for own in words.values()]))

    def cut(origin: str, earlier: int) -> str:
        kept = spans[origin][before - earlier : len(spans[origin]) - after] or spans[origin][-1:]
        return origin[kept[0][0] : kept[-1][1]].split("/")[0] if kept else origin.strip()

    # "WTG_01" differs from "WTG_02" only in its last word; a leader's name shows how much to take.
    options = [{origin: cut(origin, n) for origin in origins} for n in range(min(before, 2) + 1)]
    return next((names for names in options if set(leaders) & set(names.values())), options[0])


def _only_turbine(origin: str, leaders: list[str]) -> str | None:
    """A name in the path that is like a leader's but for its number, or else the first leader's."""
    for leader in leaders:
        alike = re.sub(r"\d+", lambda _: r"\d+", re.escape(leader))
        if found := re.search(rf"(?i)(?<![a-z\d]){alike}(?![a-z\d])", origin):
            return found[0]
    return leaders[0] if leaders else None
