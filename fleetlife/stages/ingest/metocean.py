"""A job's files of waves."""

import re
from functools import partial

import pandas as pd

from fleetlife.errors import InputError
from fleetlife.readers.listing import list_files
from fleetlife.readers.table import Table, plain_name, without_unit
from fleetlife.runtime.journal import Journal
from fleetlife.scada.metocean import wave_rows
from fleetlife.settings.metocean import Metocean, MetoceanColumns
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.time_series import read_time_series

_USUAL = {
    "wave_height": r"(sig(nificant)?)?waveheight|hs|hsig|hm0|vhm0|swh|wvht",
    "wave_period": r"(peak)?(wave)?period|tp|vtpk|pp1d|dpd",
    "wave_direction": r"(mean)?wavedir(ection)?|mwd|mdir|vmdr",
}
_FACTORS = {
    "wave_height": {"cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048},
    "wave_direction": {"rad": 57.29577951308232},
}


def load_metocean(
    sources: Sources, settings: Metocean | None, journal: Journal
) -> pd.DataFrame | None:
    if settings is None:
        return None
    files = list_files(sources, settings.files, "metocean.files", required=True)
    find = partial(_wave_columns, settings.columns)
    rows = read_time_series(files, sources.folder, settings, settings.columns.time, find, journal)
    return wave_rows(rows, f"{sources.job_url}: metocean", settings.stamp)


def _wave_columns(given: MetoceanColumns, table: Table) -> dict[str, tuple[str, float]]:
    found = {}
    for quantity, pattern in _USUAL.items():
        usual = (c for c in table.columns if re.fullmatch(pattern, plain_name(without_unit(c))))
        named = getattr(given, quantity)
        if column := table.require(named) if named else next(usual, None):
            unit = table.unit_of(column).strip().lower()
            found[quantity] = column, _FACTORS.get(quantity, {}).get(unit, 1.0)
    if "wave_height" not in found:
        raise InputError(
            f"{table.name}: found no wave height. Name it as metocean.columns.wave_height."
        )
    return found
