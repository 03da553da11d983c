"""A look at the start of a few SCADA files: their turbines, columns and order of dates."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field

from fleetlife.errors import InputError
from fleetlife.locations import FileInfo, relative
from fleetlife.readers.opening import open_tables
from fleetlife.settings.scada import Scada
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.logger_file import ReadLog
from fleetlife.stages.ingest.scada_layout import lacking, scada_time, table_layout
from fleetlife.stages.ingest.scada_names import WINDLESS
from fleetlife.stages.ingest.scada_rows import table_rows
from fleetlife.stages.ingest.survey import FirstReadable
from fleetlife.stages.ingest.trial import samples_of_each_kind


@dataclass
class Contents:
    """`columns` are each label's, by quantity. `lacks` has a message for each that is not there."""

    columns: dict[str, dict[str, str]] = field(default_factory=dict)
    lacks: dict[str, str] = field(default_factory=dict)
    day_first: bool | None = None
    long: bool = True
    tags: bool = False


def file_contents(url: str, name: str, scada: Scada) -> Contents:
    """What the first rows of each of a file's tables hold."""
    found, read_log = Contents(), ReadLog()
    wanted = {"wind_speed": None} | {q: own for q, own in scada.quantities.items() if own}
    with closing(open_tables(url, scada, name)) as tables:
        for table in tables:
            layout = table_layout(table, scada, first_block=True)
            keys = {"time": " + ".join(scada_time(table, scada).columns)}
            keys |= {"turbine": layout.turbine} if layout.turbine else {}
            for turbine, _ in table_rows(table, layout, scada, read_log, first_block=True):
                own = layout.columns.get(turbine) or layout.columns[""]
                label = turbine if "wind_speed" in own else WINDLESS + turbine
                found.columns |= {label: keys | own} if turbine else {}
            found.lacks = {q: lacking(table, q, own) for q, own in wanted.items()} | found.lacks
            found.tags |= bool(layout.tags)
            found.long &= "" in layout.columns and not layout.tags
    if not found.columns:
        raise InputError(f"{name}: holds no records.")
    for own in found.columns.values():
        found.lacks = {q: message for q, message in found.lacks.items() if q not in own}
    found.day_first = read_log.day_first
    return found


def probe_scada(sources: Sources, files: Sequence[FileInfo]) -> bool | None:
    """The order of dates. Some file must hold the wind speed, and each column that is named."""
    assert sources.scada
    trials = FirstReadable(f"{sources.job_url}: scada.files")
    scada, read = sources.scada, list[Contents]()
    for file in samples_of_each_kind(files):
        with trials.attempt():
            read.append(file_contents(file.url, relative(sources.folder, file.url), scada))
            if scada.day_first is None:
                scada = scada.model_copy(update={"day_first": read[-1].day_first})
            # Tags may come one after the other, so the first rows prove nothing absent.
            if read[-1].tags or not set.intersection(*(set(own.lacks) for own in read)):
                return next((own.day_first for own in read if own.day_first is not None), None)
    if not read:
        raise trials.failure
    nearest = min(read, key=lambda own: len(own.lacks))
    absent = next(q for q in nearest.lacks if all(q in own.lacks for own in read))
    raise InputError(nearest.lacks[absent])
