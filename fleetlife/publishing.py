"""A run's Results as the files in its output folder, and as an assessment in the store."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from fleetlife.job.schema import Job
from fleetlife.report.csv_files import csv_bytes
from fleetlife.report.governing import governing_lives
from fleetlife.report.results import Results, make_results
from fleetlife.runtime.cluster import Cluster
from fleetlife.stages.history import data_basis, history_outputs, job_basis, with_assessment
from fleetlife.stages.outputs import RECORD, replace_results, stage_windows
from fleetlife.stages.up_to_date import remember
from fleetlife.store.history import History, assessments_made, save_history
from fleetlife.store.manifest import Store
from fleetlife.store.measured import Measured
from fleetlife.studies.results import StudyResult
from fleetlife.tables import Tables

# These say where and how results are kept, and change none.
_KEEPING = {"store", "output", "parquet", "span_windows"}


@dataclass(frozen=True)
class Assessment:
    """What a run has and a what-if lacks: the history so far, and its small inputs by key."""

    history: History
    side_inputs: dict[str, Any]


def publish(
    job: Job,
    store: Store,
    cluster: Cluster,
    leaders: Sequence[Measured],
    tables: Tables,
    record: dict[str, Any],
    studies: Sequence[StudyResult],
    assessment: Assessment | None,
) -> Results:
    with cluster.journal.stage("write"):
        stage_windows(job.output_url, store, cluster, leaders, job.fatigue)
    record = {"job": job.model_dump(mode="json")} | record
    results = make_results(job.output_url, tables, record, job.acknowledged, cluster.journal)
    if assessment:
        history = _extended(assessment, job, store, results)
        table, assessments = history_outputs(history)
        tables = results.tables | {"history": table}
        run = results.run | {"tables": list(tables), "assessments": assessments}
        results = replace(results, tables=tables, run=run)
    files = {f"{name}.csv": csv_bytes(table) for name, table in results.tables.items()}
    if job.parquet:
        files |= {
            f"{name}.parquet": own.to_parquet(index=False) for name, own in results.tables.items()
        }
    files["report.html"] = _report(results, studies).encode()
    files[RECORD] = json.dumps(results.run, indent=1, ensure_ascii=False).encode()
    # The store comes first, so that no published assessment is ever missing from it.
    if assessment and history is not assessment.history:
        save_history(store, history)
    replace_results(job.output_url, store, files, windows=bool(leaders))
    if assessment:
        remember(store, record["fingerprint"], results.tables, files)
    return results


def _extended(assessment: Assessment, job: Job, store: Store, results: Results) -> History:
    basis = job_basis(
        job.model_dump(mode="json", exclude=_KEEPING),
        job.model_dump(mode="json", exclude=_KEEPING, exclude_defaults=True),
    )
    basis["data"] = data_basis(
        store, job.leaders, assessment.side_inputs, with_scada=bool(job.scada)
    )
    basis["version"] = results.run["versions"]["fleetlife"]
    tables = results.tables
    tables = tables | ({"governing": governing_lives(tables)} if "life" in tables else {})
    return with_assessment(assessment.history, assessments_made(store) + 1, basis, tables)


def _report(results: Results, studies: Sequence[StudyResult]) -> str:
    # Imported late, since a run with nothing new needs no matplotlib.
    from fleetlife.report.farm_report import report_html
    from fleetlife.report.study_sections import study_section

    return report_html(results, [study_section(study) for study in studies])
