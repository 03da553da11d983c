"""The ingest stage: look everything over, then read what is new."""

from dataclasses import dataclass

import pandas as pd

from fleetlife.errors import InputError
from fleetlife.hashing import digest
from fleetlife.locations import FileInfo
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.sources import Sources
from fleetlife.stages.ingest.findings import archive_warnings, file_warnings
from fleetlife.stages.ingest.scada import ingest_scada, survey_scada
from fleetlife.stages.ingest.strain import ingest_leader
from fleetlife.stages.ingest.survey import Survey, survey_leader
from fleetlife.stages.ingest.versions import gone_warning
from fleetlife.store.manifest import Store, file_table

_MOST_FILES_HELD = 500_000


@dataclass(frozen=True)
class Ingested:
    """A fingerprint of each source's files, and the files that were damaged or repaired."""

    inputs: dict[str, dict[str, object]]
    remarkable: pd.DataFrame


def ingest_sources(sources: Sources, store: Store, cluster: Cluster, *, strict: bool) -> Ingested:
    journal = cluster.journal
    # Every source is looked over before any heavy work. A vast farm's lists are made again later.
    surveys: dict[str, Survey] = {}
    samples: list[FileInfo] = []
    pending = listed = 0
    for name in sources.leaders:
        survey = survey_leader(sources, store, name)
        pending, samples = pending + len(survey.pending), samples + survey.pending[:1]
        if (listed := listed + len(survey.pending) + len(survey.index.files)) <= _MOST_FILES_HELD:
            surveys[name] = survey
    if scada_survey := survey_scada(sources, store) if sources.scada else None:
        pending, samples = pending + len(scada_survey.pending), samples + scada_survey.pending[:1]
    nothing = "Nothing new: every file is already in the store, so no raw data is read."
    if sources.leaders or sources.scada:
        journal.note(f"Reading {pending:,} new or changed files." if pending else nothing)
    store.create()
    cluster.must_reach(f"{store.url}/manifest.json")
    for file in samples:
        cluster.must_reach(file.url)
    summaries = {}
    if scada_survey:
        files, gone = ingest_scada(sources, store, cluster, scada_survey, strict=strict)
        summaries["scada"] = _summed_up(
            files, [*file_warnings(files), *gone_warning("SCADA", gone)]
        )

    def leader(name: str) -> tuple[dict[str, object], pd.DataFrame, list[str]]:
        survey = surveys.pop(name, None) or survey_leader(sources, store, name)
        index = ingest_leader(sources, store, cluster, name, survey, strict=strict)
        return _summed_up(index.files, list(archive_warnings(name, index, survey.gone)))

    names = [f"leaders.{name}" for name in sources.leaders]
    summaries |= dict(zip(names, cluster.side_by_side(leader, list(sources.leaders)), strict=True))
    for warning in (warning for _, _, warnings in summaries.values() for warning in warnings):
        journal.warn(warning)
    remarkable = pd.concat(
        [files for _, files, _ in summaries.values()] or [_remarkable(file_table())],
        ignore_index=True,
    )
    return Ingested({name: inputs for name, (inputs, _, _) in summaries.items()}, remarkable)


def _summed_up(
    files: pd.DataFrame, warnings: list[str]
) -> tuple[dict[str, object], pd.DataFrame, list[str]]:
    hashes = pd.util.hash_pandas_object(files[["name", "size", "version"]], index=False)
    inputs = {
        "files": len(files),
        "bytes": int(files["size"].sum()),
        "fingerprint": digest(hashes.to_numpy()),
    }
    return inputs, _remarkable(files), warnings


def _remarkable(files: pd.DataFrame) -> pd.DataFrame:
    """The rows of files.csv."""
    rows = files[(files["notes"] != "") | (files["fault"] != "")]
    return rows[["name", "fault", "notes"]].rename(columns={"name": "file"})


def require_ingested(sources: Sources, store: Store) -> None:
    """Refuse a store that lacks what the job names, for work that reads no raw file."""
    archived = {name: set(entry["channels"]) for name, entry in store.manifest["leaders"].items()}
    in_scada = store.manifest.get("scada", {}).get("turbines", ())
    for name, leader in sources.leaders.items():
        unread = name in archived and (store.index(name).files["version"] == "").any()
        if (
            unread
            or archived.get(name) != set(leader.channels)
            or (sources.scada and name not in in_scada)
        ):
            raise InputError(
                f"{store.url}: lacks the data that the job names for {name}. Run the job first."
            )
