"""fleetlife init: a commented job from real files. What no file can tell is left as FILL_IN."""

import json
import os
import posixpath
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from glob import escape

from fleetlife.cli.scada_found import columns_found, starter_comments, turbines_named
from fleetlife.cli.terminal import printable
from fleetlife.errors import InputError
from fleetlife.life.reference_columns import usual_column
from fleetlife.locations import FileInfo, exists, filesystem, is_url, parent, relative, resolve
from fleetlife.readers.listing import find_files
from fleetlife.readers.series import is_turbine_key
from fleetlife.readers.table import is_counter
from fleetlife.readers.time.file_names import start_in_name
from fleetlife.runtime.journal import log
from fleetlife.settings.reading import Reading
from fleetlife.settings.scada import Scada
from fleetlife.signals.units import UNITS, known_unit
from fleetlife.stages.ingest.file_summary import Description, describe
from fleetlife.stages.ingest.layout import load_layout
from fleetlife.stages.ingest.logger_file import PART
from fleetlife.stages.ingest.scada_probe import Contents, file_contents

FILL_IN = "FILL_IN"
_NOT_DATA = (".yaml", ".yml", ".json", ".md", ".html", ".py", ".pdf", ".png")
_SCADA_COLUMNS = ("turbine", "wind_speed", "wind_speed_std", "power", "yaw")
_MOST_CHANNELS = 24
_MOST_TURBINES = 200
_SLOWEST_SCADA_HZ = 1 / 1500  # Half-hourly rows or slower are a reanalysis, a mast or a buoy.
_LOAD_NAME = re.compile(r"(?i)strain|stress|gau?ge|bend|moment|(?<![a-z])(sg|dms|m[xy])(?![a-z])")
_DATE_OR_COUNT = re.compile(
    r"(?<![A-Za-z\d])((19|20)\d\d([-_.T ]?\d{2,6})*|\d+(?=\.\w+$))|(?<=/)\d\d(?=/)"
)


def starter_job(paths: Sequence[str], job_url: str) -> str:
    folder = parent(job_url)
    strain: list[tuple[str, FileInfo, Description]] = []
    scada: dict[str, Contents] = {}
    beside_loads: dict[str, Contents] = {}
    layouts, references = [], []
    for pattern, files in _file_groups(paths, folder).items():
        try:
            url, name = files[0].url, relative(folder, files[0].url)
            with closing(describe(url, name, Reading(), whole=False)) as tables:
                _, found = next(tables)
            if not found.time and len(files) == 1 and _is_layout(url):
                layouts.append(_name(files[0], folder))
                continue
            if found.rate_hz and found.rate_hz < _SLOWEST_SCADA_HZ:
                _require_wind(found)
                references.append(pattern)
                continue
            if found.rate_hz and found.rate_hz < 0.1:
                scada[pattern] = file_contents(url, name, Scada(files=(pattern,)))
                continue
            contents = Contents()
            with suppress(InputError):
                contents = file_contents(url, name, Scada(files=(pattern,)))
            if contents.columns and not _has_loads(found, contents):
                scada[pattern] = contents
            elif found.rows >= 100 and _channels(found):
                strain.append((pattern, files[0], _without(found, contents)))
                beside_loads |= {pattern: contents} if contents.columns else {}
            else:
                raise InputError(f"{found.name}: looks like neither loads nor SCADA.")
        except InputError as error:
            log.warning("Left out %s", error)
    if not strain:
        raise InputError(
            f"Found no file of loads in {', '.join(paths)}. Name the files or their folder. For "
            "10-minute DELs, write the job by hand, with the signal's equivalent_load."
        )
    if all(own.lacks for own in scada.values()):  # None has a wind speed.
        if not any(not own.lacks for own in beside_loads.values()):
            for own in scada.values():
                log.warning("Left out %s", own.lacks["wind_speed"])
            scada, beside_loads = {}, {}
        scada |= beside_loads
    turbines = turbines_named(list(scada.values()))
    leaders = defaultdict(list)
    for pattern, _, found in strain:
        leaders[_leader_name(pattern, turbines)].append((pattern, found))
    farm = posixpath.basename(folder) or "farm"
    lines = *_lines(farm, layouts, leaders, scada), *_life_lines(references)
    return "\n".join(lines) + "\n"


def _is_layout(url: str) -> bool:
    try:
        load_layout(parent(url), url)
    except InputError:
        return False
    return True


def _require_wind(found: Description) -> None:
    names = [column.name for column in found.columns]
    if not (usual_column(names, "wind_speed") or usual_column(names, "u")):
        raise InputError(
            f"{found.name}: its rows are too far apart for SCADA, and it has no wind speed. If it "
            "holds waves, name it under metocean."
        )


def _name(file: FileInfo, folder: str) -> str:
    """The file as a job in that folder names it."""
    remote = is_url(file.url) or is_url(folder)
    return relative(folder, file.url) if remote else os.path.relpath(file.url, folder)


def _file_groups(paths: Sequence[str], folder: str) -> dict[str, list[FileInfo]]:
    """Files whose names differ only in a date or a count, under one glob."""
    groups: dict[str, dict[str, FileInfo]] = defaultdict(dict)
    for path in paths:
        url = resolve(os.getcwd(), path)
        fs, inner = filesystem(url)
        files = find_files(url, "**/*") if fs.isdir(inner) else find_files(os.getcwd(), path)
        if not files:
            raise InputError(f"{path}: no such file. Check the path.")
        for file in sorted(files, key=lambda file: file.url):
            made = re.search(
                r"/(results|[^/]*\.store|windows\.zarr)/", f"/{relative(url, file.url)}/"
            )
            if not file.url.lower().endswith(_NOT_DATA) and (file.url == url or not made):
                name = _name(file, folder)
                groups[_glob(name)][escape(name)] = file
    apart: dict[str, list[FileInfo]] = {}
    for pattern, members in groups.items():
        parts = PART.fullmatch(posixpath.basename(next(iter(members))))
        if not parts and len(members) <= _MOST_TURBINES and _start_together(list(members.values())):
            apart |= {name: [file] for name, file in members.items()}
        else:
            apart[pattern] = list(members.values())
    return apart


def _glob(name: str) -> str:
    """The name with its dates and counts left open, and in a lake all but the turbine."""
    *folders, last = escape(name).split("/")
    keys = [folder.partition("=")[0] for folder in folders]
    folders = [
        own if key == own or is_turbine_key(key) else f"{key}=*"
        for key, own in zip(keys, folders, strict=True)
    ]
    last = f"*{posixpath.splitext(last)[1]}" if PART.fullmatch(last) else last
    return _DATE_OR_COUNT.sub("*", "/".join([*folders, last]))


def _start_together(files: list[FileInfo]) -> bool:
    """Whether the first two begin together, so that their numbers are turbines and no sequence."""
    starts = []
    for file in files[:2]:
        described = describe(file.url, file.url, Reading(), whole=False)
        with suppress(InputError), closing(described) as tables:
            starts.append(next(tables)[1].start)
    return len(starts) == 2 and starts[0] is not None and starts[0] == starts[1]


def _has_loads(found: Description, scada: Contents) -> bool:
    """Whether a fast file with SCADA in it also has loads, by their units or their names."""
    channels = _channels(_without(found, scada))
    return any(unit or _LOAD_NAME.search(name) for name, unit in channels.items())


def _without(found: Description, scada: Contents) -> Description:
    taken = {column for own in scada.columns.values() for column in own.values()}
    return replace(found, columns=[column for column in found.columns if column.name not in taken])


def _channels(found: Description) -> dict[str, str | None]:
    """The columns in a unit of load or, if none says, all that are numbers."""
    numeric = [c for c in found.columns if c.kind == "number" and c.name not in found.time]
    units = {c.name: known_unit(c.unit) for c in numeric if not is_counter(c.name)}
    units = {name: known_unit(unit) for name, unit in found.channels.items()} or units
    loads: dict[str, str | None] = {name: unit for name, unit in units.items() if unit}
    return dict(list((loads or units).items())[:_MOST_CHANNELS])


def _leader_name(pattern: str, turbines: list[str]) -> str:
    word = r"(?<![A-Za-z\d])(?:%s)(?![A-Za-z\d])"
    named = [name for name in turbines if re.search(word % re.escape(name), pattern, re.I)]
    like_a_turbine = re.findall(word % r"(?:[A-Za-z]{1,3}|[A-Z]{1,3}[-_])\d{1,5}", pattern)
    words = re.findall(r"[^\W_]+", pattern.partition(".")[0] or pattern)
    return str([*named, *like_a_turbine, *words[-1:], "T01"][0])


def _text(value: str) -> str:
    plain = re.fullmatch(r"[A-Za-z][\w*/.-]*", value) and value.lower() != "null"
    return value if plain else json.dumps(value, ensure_ascii=False)


def _listed(patterns: Sequence[str]) -> str:
    return _text(patterns[0]) if len(patterns) == 1 else f"[{', '.join(map(_text, patterns))}]"


def _lines(
    farm: str,
    layouts: list[str],
    leaders: dict[str, list[tuple[str, Description]]],
    scada: dict[str, Contents],
) -> Iterator[str]:
    yield f"# A starter job. Replace any {FILL_IN}, read the comments, then run `fleetlife check`."
    yield f"farm: {_text(farm)}\nstore: farm.store\noutput: results\n"
    yield f"layout: {_text(layouts[0])}" if layouts else "# layout: layout.csv"
    yield f"# rotor: {{diameter_m: {FILL_IN}, rated_kw: {FILL_IN}}}  # For wakes and derating.\n"
    units = [unit for own in leaders.values() for unit in _channels(own[0][1]).values() if unit]
    mark = "" if any(UNITS[unit][0] == "moment" for unit in units) else "# "
    yield f"{mark}tower:  # The section at the instruments; needed for moments and for gauges."
    yield f"{mark}  outer_diameter_m: {FILL_IN}\n{mark}  wall_thickness_mm: {FILL_IN}\n"
    yield "leaders:  # Each name must be that turbine's name in SCADA."
    for name, own in leaders.items():
        yield from _leader_lines(name, [pattern for pattern, _ in own], own[0][1])
    if scada:
        yield f"\nscada:\n  files: {_listed(list(scada))}"
        yield "  # timezone: Europe/Paris  # If stamps without an offset are not UTC."
        yield "  stamp: start  # Or end, if 00:10 labels 00:00 to 00:10."
        found = list(scada.values())
        yield "  # Found in the first rows:"
        yield from (f"  #   {printable(line)}" for line in starter_comments(found))
        columns = columns_found(found) if all(own.long for own in found) else {}
        sure = [quantity for quantity in _SCADA_COLUMNS if len(columns.get(quantity, ())) == 1]
        # A file with a turbine column may lie beside one without.
        unnamed = any("turbine" not in c for own in found for c in own.columns.values())
        if sure := [quantity for quantity in sure if quantity != "turbine" or not unnamed]:
            yield "  columns:"
            yield from (f"    {quantity}: {_text(columns[quantity][0])}" for quantity in sure)
    else:
        yield "\n# No SCADA was found, so a run ends with the leaders' measured damage."


def _life_lines(references: list[str]) -> Iterator[str]:
    yield "\nfatigue:\n  curve: DNV-RP-C203:2016/D/air  # Choose the class of your detail."
    yield "  stress_factor: 1.0  # The stress concentration at the instruments."
    yield "  safety_factor: 1.0  # The partial factor on stress that your design code asks for."
    yield "\n# Without `life`, the results have damage but no years."
    yield f"# life:\n#   commissioned: {FILL_IN}  # Such as 2012-06-01.\n#   design_years: 20"
    if references:
        yield f"#   reference_wind:\n#     files: {_listed(references)}"


def _leader_lines(name: str, patterns: list[str], found: Description) -> Iterator[str]:
    rate = f" at {found.rate_hz:g} Hz" if found.rate_hz else ""
    yield f"  {_text(name)}:\n    files: {_listed(patterns)}  # {found.format}{rate}"
    yield "    # timezone: Europe/Paris  # If stamps without an offset are not UTC."
    if not found.time:
        yield f"    rate_hz: {FILL_IN}"
    if not found.start and not start_in_name(found.name):
        yield f"    start: {FILL_IN}  # Or time_in_name, such as '%y%m%d_%H%M', for several files."
    channels = _channels(found)
    yield "    signals:  # Each is counted as it is. Delete those that you do not need."
    for channel, unit in channels.items():
        yield f"      {_text(channel)}: {{column: {_text(channel)}, unit: {unit or FILL_IN}}}"
    if not any(unit and UNITS[unit][0] == "moment" for unit in channels.values()):
        bearings = ", ".join(f"{_text(channel)}: {FILL_IN}" for channel in channels)
        yield "    # For gauges round the tower, give their bearings here and drop the signals."
        yield f"    # gauges:\n    #   unit: {next(iter(channels.values())) or FILL_IN}"
        yield f"    #   surface: inner\n    #   bearings_deg: {{{bearings}}}"


def refuse_to_overwrite(job_url: str) -> None:
    if exists(job_url):
        raise InputError(f"{job_url} exists already. Move it, or name another file with --output.")
