"""The commands that change nothing: inspect, check and status."""

from functools import partial
from typing import TypeVar

from fleetlife.cli.scada_found import scada_table
from fleetlife.cli.terminal import print_tables, printable
from fleetlife.errors import some_of
from fleetlife.job.schema import Job
from fleetlife.locations import list_names
from fleetlife.report.summary import TextTable
from fleetlife.runtime.journal import Journal, log
from fleetlife.settings.reading import Reading
from fleetlife.settings.scada import Scada
from fleetlife.side_inputs import load_side_inputs
from fleetlife.stages.ingest.farm_name import farm_findings
from fleetlife.stages.ingest.file_summary import Description
from fleetlife.stages.ingest.findings import archive_findings
from fleetlife.stages.ingest.logger_file import ReadLog
from fleetlife.stages.ingest.scada import survey_scada
from fleetlife.stages.ingest.scada_rows import file_rows
from fleetlife.stages.ingest.survey import pending_cost, survey_leader
from fleetlife.stages.ingest.trial import read_logger_file, samples_of_each_kind, trial_findings
from fleetlife.store.claim import current_holder
from fleetlife.store.manifest import Store
from fleetlife.windows import window_start

_WORKER_GB = 1
Settings = TypeVar("Settings", bound=Reading)


def print_description(found: Description) -> None:
    facts = {"File": found.name, "Format": found.format, "Rows": f"{found.rows:,}"}
    facts["Time"] = " + ".join(found.time) or "none found"
    if found.start:
        facts["From"], facts["To"] = found.start, str(found.end)
    elif found.time:
        facts["Time"] += " (no date; a job must give the start)"
    if rate := found.rate_hz:
        slow = f"a row every {1 / rate / 60:.3g} minutes"
        facts["Rate"] = f"{rate:.6g} Hz" if rate >= 0.1 else slow
    if found.channels:
        facts["Rows of"] = some_of(found.channels, 30)
    for label, fact in facts.items():
        print(f"{label:8}{printable(fact)}")
    rows = []
    for c in found.columns:
        figures = ("" if x is None else f"{x:.7g}" for x in (c.minimum, c.maximum, c.missing))
        rows.append([c.name, c.kind, c.unit, *figures])
    header = ["Name", "Kind", "Unit", "Least", "Most", "Missing"]
    print_tables([TextTable("Columns", header, rows, 3)])
    for note in found.notes:
        log.warning("%s", note)


def _size(count: float) -> str:
    larger = (1e12, "TB"), (1e9, "GB"), (1e6, "MB")
    scale, unit = next((pair for pair in larger if count >= pair[0]), (1e3, "kB"))
    return f"{count / scale:.3g} {unit}"


def _duration(seconds: float) -> str:
    if seconds < 90:
        return "a minute or less"
    if seconds < 5400:
        return f"about {seconds / 60:.0f} minutes"
    return f"about {seconds / 3600:.2g} hours"


def print_check(job: Job) -> None:
    """Everything that a run checks before its heavy work, and what that work would be."""
    load_side_inputs(job, Journal())
    store = Store.open_or_empty(job.store_url)
    Journal().report(farm_findings(job.sources, store))
    costs, found = {}, []
    for name, leader in job.leaders.items():
        survey = survey_leader(job.sources, store, name)
        costs[name] = pending_cost(job.sources, name, survey)
        read = partial(
            read_logger_file,
            _with_day_order(leader, survey.index.day_first),
            job.sources.names_of(name),
        )
        found += trial_findings(job.folder, samples_of_each_kind(survey.pending), read, name)
    scada = survey_scada(job.sources, store) if job.scada else None
    if scada and job.scada:
        read = partial(_read_scada_file, _with_day_order(job.scada, scada.day_first))
        found += trial_findings(job.folder, samples_of_each_kind(scada.pending), read, None)
    Journal().report(found)
    rows = []
    for name, cost in costs.items():
        sizes = _size(cost.raw_bytes), f"{cost.readings / 1e6:,.1f} M", _size(cost.archive_bytes)
        rows.append([name, f"{cost.files:,}", *sizes])
    if scada:
        size = _size(sum(file.size for file in scada.pending))
        rows.append(["SCADA", f"{len(scada.pending):,}", size, "", ""])
    header = ["Source", "Files", "Size", "Readings", "Adds to the archive"]
    print_tables([TextTable("To read: new or changed files, with estimates", header, rows, 1)])
    if scada and job.scada:
        turbines, columns = scada_table(job.sources, _with_day_order(job.scada, scada.day_first))
        print_tables([columns])
        print(f"\n{printable(turbines)}")
    duration = _duration(sum(cost.core_seconds for cost in costs.values()))
    print(f"\nTime: {duration} on one core to read and count them, shared among the workers.")
    print(f"Memory: allow {_WORKER_GB} GB for each worker thread.")
    doubts = sum(own.severity != "note" for own in found)
    verdict = f"can run, but its files gave {doubts} warning(s)" if doubts else "is sound"
    print(f"The job {verdict}. Nothing was written.")


def _with_day_order(reading: Settings, day_first: bool | None) -> Settings:
    """The settings as a run's tasks get them, with the order of dates that the survey found."""
    unset = reading.day_first is None
    return reading.model_copy(update={"day_first": day_first}) if unset else reading


def _read_scada_file(scada: Scada, url: str, name: str, read_log: ReadLog) -> None:
    file_rows(url, name, scada, read_log, first_block=True)


def _dates(first_window: int, stop_window: int) -> list[str]:
    times = window_start([first_window, stop_window]).astype("datetime64[m]")
    return [str(time).replace("T", " ") for time in times]


def print_status(job: Job) -> None:
    store = Store.open_or_empty(job.store_url)
    if not store.manifest["revision"]:
        print(f"{printable(store.url)} does not exist yet. Run the job to make it.")
        return
    print(f"Store {printable(store.url)}, format version {store.manifest['format_version']}")
    if holder := current_holder(store.url):
        print(f"Claimed by {printable(holder)}")
    rows = []
    for name in store.leaders:
        index = store.index(name)
        spans, files = index.spans, index.files
        dates = _dates(spans[0].first_window, spans[-1].stop_window) if spans else ["", ""]
        rates = ", ".join(f"{rate:g}" for rate in sorted({span.rate_hz for span in spans}))
        counted = {key.rpartition("-")[0] for key in list_names(store.folder("tallies", name))}
        done = sum(span.name.rpartition("-")[0] in counted for span in spans)
        damaged, windows = (files["fault"] != "").sum(), sum(span.windows for span in spans)
        counts = (f"{n:,}" for n in (len(index.channels), len(files), damaged, windows))
        has_dels = name in job.leaders and job.leaders[name].has_dels
        progress = f"{done:,} of {len(spans):,}"
        rows.append([name, *dates, rates, *counts, "DELs" if has_dels else progress])
        Journal().report(archive_findings(name, index, [], has_dels=has_dels))
    header = ["Leader", "From (UTC)", "To", "Hz", "Channels", "Files", "Damaged", "Windows"]
    tables = [TextTable("Strain", [*header, "Spans counted"], rows, 3)]
    if scada := store.manifest.get("scada"):
        rows = [
            [name, *_dates(e["first_window"], e["first_window"] + e["windows"]), f"{e['rows']:,}"]
            for name, e in scada["turbines"].items()
        ]
        tables.append(TextTable("SCADA", ["Turbine", "From (UTC)", "To", "Rows"], rows, 3))
    print_tables(tables)
