"""The ingest stage: compare the job's files with the store, then read what is new."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import pandas as pd

from fleetlife.errors import InputError
from fleetlife.findings import Finding
from fleetlife.hashing import digest
from fleetlife.locations import FileInfo, at_once
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.farm_name import farm_findings
from fleetlife.stages.ingest.findings import archive_findings, noted_files
from fleetlife.stages.ingest.left_out import left_out_findings, sources_left_out
from fleetlife.stages.ingest.scada import ScadaSurvey, read_scada, survey_scada
from fleetlife.stages.ingest.strain import ingest_leader
from fleetlife.stages.ingest.survey import Survey, survey_leader
from fleetlife.stages.outputs import require_writable
from fleetlife.store.index import file_table
from fleetlife.store.manifest import Store

_MOST_FILES_IN_MEMORY = 500_000
# A source's key in the job, its fingerprint, its noted files and its findings.
_Done = tuple[str, dict[str, object], pd.DataFrame, list[Finding]]


@dataclass(frozen=True)
class Ingested:
    """A fingerprint of each source's files, and the files that were damaged or repaired."""

    inputs: dict[str, dict[str, object]]
    files: pd.DataFrame


def ingest_sources(sources: Sources, store: Store, cluster: Cluster, *, strict: bool) -> Ingested:
    journal = cluster.journal
    require_writable(sources.output_url)
    renamed = farm_findings(sources, store)
    # Every source is surveyed before any heavy work. Lists too long to keep are made again later.
    surveys: dict[str, Survey] = {}
    samples: list[FileInfo] = []
    pending = listed = moving = 0

    def survey_leaders() -> None:
        nonlocal pending, samples, listed, moving
        for name in sources.leaders:
            survey = survey_leader(sources, store, name)
            pending, samples = pending + len(survey.pending), samples + survey.pending[:1]
            moving += len(survey.withdrawn) + len(survey.returning)
            listed += len(survey.pending) + len(survey.index.files)
            if listed <= _MOST_FILES_IN_MEMORY:
                surveys[name] = survey

    steps: list[Callable[[], ScadaSurvey | None]] = [
        survey_leaders,
        lambda: survey_scada(sources, store) if sources.scada else None,
    ]
    if scada_survey := at_once(store.url, steps)[1]:
        pending, samples = pending + len(scada_survey.pending), samples + scada_survey.pending[:1]
        moving += len(scada_survey.withdrawn) + scada_survey.returning
    nothing = "Nothing new: every file is already in the store, so no raw data is read."
    if moving:
        nothing = "The job names other files than before. The store has them, so none is new."
    if sources.leaders or sources.scada:
        journal.note(f"Reading {pending:,} new or changed files." if pending else nothing)
    store.create(sources.farm)
    journal.report([*renamed, *left_out_findings(sources_left_out(sources, store))])
    cluster.must_reach(f"{store.url}/manifest.json")
    for file in samples:
        cluster.must_reach(file.url)

    def scada(finish: Callable[[], tuple[pd.DataFrame, list[Finding]]] | None) -> _Done:
        files, findings = (finish or read())()
        return "scada", _fingerprint(files), noted_files(files), findings

    def leader(name: str) -> _Done:
        survey = surveys.pop(name, None) or survey_leader(sources, store, name)
        index = ingest_leader(sources, store, cluster, name, survey, strict=strict)
        has_dels = sources.leaders[name].has_dels
        findings = list(archive_findings(name, index, survey.gone, has_dels=has_dels))
        return f"leaders.{name}", _fingerprint(index.files), noted_files(index.files), findings

    work: list[Callable[[], _Done]] = [partial(leader, name) for name in sources.leaders]
    if scada_survey:
        read = partial(read_scada, sources, store, cluster, scada_survey, strict=strict)
        # SCADA is read first until it is known to have the leaders, since strain takes far longer.
        checked = (
            sources.leaders.keys() <= store.manifest.get("scada", {}).get("turbines", {}).keys()
        )
        work.insert(0, partial(scada, None if checked else read()))
    done = cluster.side_by_side(lambda source: source(), work)
    journal.report(found for *_, findings in done for found in findings)
    noted = [noted_files(file_table()), *(files for _, _, files, _ in done)]
    return Ingested({key: own for key, own, *_ in done}, pd.concat(noted, ignore_index=True))


def _fingerprint(files: pd.DataFrame) -> dict[str, object]:
    hashes = pd.util.hash_pandas_object(files[["name", "size", "version"]], index=False).to_numpy()
    return {"files": len(files), "bytes": int(files["size"].sum()), "fingerprint": digest(hashes)}


def require_ingested(sources: Sources, store: Store) -> None:
    """Refuse a store that lacks what the job names, for work that reads no raw file."""
    farm_findings(sources, store)
    archived = {name: set(entry["channels"]) for name, entry in store.manifest["leaders"].items()}
    in_scada = store.manifest.get("scada", {}).get("turbines", ())
    for name, leader in sources.leaders.items():
        unread = name in archived and (store.index(name).files["version"] == "").any()
        other_channels = archived.get(name) != set(leader.channels)
        if unread or other_channels or (sources.scada and name not in in_scada):
            raise InputError(
                f"{store.url}: lacks the data that the job names for {name}. Run the job first."
            )
