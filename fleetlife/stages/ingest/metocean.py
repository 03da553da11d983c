"""A job's files of waves."""

import re
from functools import partial

import pandas as pd

from fleetlife.errors import InputError, some_of
from fleetlife.readers.listing import list_files
from fleetlife.readers.table import Table, plain_name, without_unit
from fleetlife.runtime.journal import Journal
from fleetlife.scada.metocean import wave_rows
from fleetlife.settings.metocean import Metocean, MetoceanColumns
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.time_series import read_time_series

# The better names come first: a bare `period` may be the mean period.
_USUAL = {
    "wave_height": (r"sig(nificant)?waveheight|hs|hsig|hm0|vhm0|swh|wvht", r"waveheight"),
    "wave_period": (r"peak(wave)?period|tp|vtpk|pp1d|dpd", r"(wave)?period"),
    "wave_direction": (r"(mean)?wavedir(ection)?|mwd|mdir|vmdr",),
}
_METRE = "m(et(er|re)s?)?"
_FACTORS = {
    "wave_height": {
        _METRE: 1.0,
        f"(d|deci){_METRE}": 0.1,
        f"(c|centi){_METRE}": 0.01,
        f"(m|milli){_METRE}": 0.001,
        "ft|feet|foot": 0.3048,
    },
    "wave_period": {"s|sec(ond)?s?": 1.0},
    "wave_direction": {"(°|deg).*": 1.0, "rad(ian)?s?": 57.29577951308232},
}


def load_metocean(
    sources: Sources, settings: Metocean | None, journal: Journal
) -> pd.DataFrame | None:
    if settings is None:
        return None
    files = list_files(sources, settings.files, "metocean.files", required=True)
    find = partial(_wave_columns, settings.columns)
    rows = read_time_series(files, sources.folder, settings, settings.columns.time, find, journal)
    name = f"{sources.job_url}: metocean"
    if (rows.groupby("time_ns")["wave_height"].nunique() > 1).mean() > 0.5:
        raise InputError(f"{name}: most times have several wave heights. Keep one buoy or point.")
    return wave_rows(rows, name, settings.stamp)


def _wave_columns(given: MetoceanColumns, table: Table) -> dict[str, tuple[str, float]]:
    found = {}
    for quantity in _USUAL:
        named = getattr(given, quantity)
        if column := table.require(named) if named else _usual_column(table, quantity):
            found[quantity] = column, _unit_factor(table, quantity, column)
    if "wave_height" not in found:
        raise InputError(
            f"{table.name}: found no wave height. Name it as metocean.columns.wave_height."
        )
    return found


def _usual_column(table: Table, quantity: str) -> str | None:
    """A hindcast's grid has a column for each point, such as 54/3/swh."""
    names = {c: plain_name(without_unit(c).rpartition("/")[2]) for c in table.columns}
    for pattern in _USUAL[quantity]:
        if usual := [column for column, name in names.items() if re.fullmatch(pattern, name)]:
            if len({without_unit(column).rpartition("/")[0] for column in usual}) > 1:
                raise InputError(
                    f"{table.name}: has waves at several points: {some_of(map(repr, usual))}. "
                    f"Name the farm's as metocean.columns.{quantity}."
                )
            return usual[0]
    return None


def _unit_factor(table: Table, quantity: str, column: str) -> float:
    unit = table.unit_of(column).strip()
    for pattern, factor in _FACTORS[quantity].items():
        if re.fullmatch(pattern, unit.lower()):
            return factor
    if unit:
        table.notes.append(
            f"{table.name}: {column} is in {unit}, a unit that is not known. It was taken as it "
            "is, in m, s or degrees; convert it if that is wrong."
        )
    return 1.0
