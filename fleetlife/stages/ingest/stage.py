"""The ingest stage: compare the job's files with the store, then read what is new."""

from dataclasses import dataclass

import pandas as pd

from fleetlife.errors import InputError
from fleetlife.findings import Finding
from fleetlife.hashing import digest
from fleetlife.locations import FileInfo
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.farm_name import farm_findings
from fleetlife.stages.ingest.findings import archive_findings, noted_files
from fleetlife.stages.ingest.left_out import left_out_findings, sources_left_out
from fleetlife.stages.ingest.scada import ingest_scada, survey_scada
from fleetlife.stages.ingest.strain import ingest_leader
from fleetlife.stages.ingest.survey import Survey, survey_leader
from fleetlife.store.index import file_table
from fleetlife.store.manifest import Store

_MOST_FILES_IN_MEMORY = 500_000


@dataclass(frozen=True)
class Ingested:
    """A fingerprint of each source's files, and the files that were damaged or repaired."""

    inputs: dict[str, dict[str, object]]
    files: pd.DataFrame


def ingest_sources(sources: Sources, store: Store, cluster: Cluster, *, strict: bool) -> Ingested:
    journal = cluster.journal
    renamed = farm_findings(sources, store)
    # Every source is surveyed before any heavy work. Lists too long to keep are made again later.
    surveys: dict[str, Survey] = {}
    samples: list[FileInfo] = []
    pending = listed = moving = 0
    for name in sources.leaders:
        survey = survey_leader(sources, store, name)
        pending, samples = pending + len(survey.pending), samples + survey.pending[:1]
        moving += len(survey.withdrawn) + len(survey.returning)
        if (
            listed := listed + len(survey.pending) + len(survey.index.files)
        ) <= _MOST_FILES_IN_MEMORY:
            surveys[name] = survey
    if scada_survey := survey_scada(sources, store) if sources.scada else None:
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
    inputs, noted = {}, [noted_files(file_table())]
    if scada_survey:
        files, findings = ingest_scada(sources, store, cluster, scada_survey, strict=strict)
        inputs["scada"], noted = _fingerprint(files), [noted_files(files)]
        journal.report(findings)

    def leader(name: str) -> tuple[dict[str, object], pd.DataFrame, list[Finding]]:
        survey = surveys.pop(name, None) or survey_leader(sources, store, name)
        index = ingest_leader(sources, store, cluster, name, survey, strict=strict)
        findings = list(archive_findings(name, index, survey.gone))
        if sources.leaders[name].has_dels:  # One row in 10 minutes is what they should have.
            findings = [found for found in findings if found.code != "slow-sample-rate"]
        return _fingerprint(index.files), noted_files(index.files), findings

    done = cluster.side_by_side(leader, list(sources.leaders))
    for name, (fingerprint, files, findings) in zip(sources.leaders, done, strict=True):
        inputs[f"leaders.{name}"] = fingerprint
        noted.append(files)
        journal.report(findings)
    return Ingested(inputs, pd.concat(noted, ignore_index=True))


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
