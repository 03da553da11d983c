"""A run's Results as the files in its output folder."""

import json
from collections.abc import Sequence
from typing import Any

from fleetlife.job.schema import Job
from fleetlife.report.csv_files import csv_bytes
from fleetlife.report.results import Results, make_results
from fleetlife.runtime.cluster import Cluster
from fleetlife.stages.outputs import RECORD, replace_results, stage_windows
from fleetlife.stages.up_to_date import remember
from fleetlife.store.manifest import Store
from fleetlife.store.measured import Measured
from fleetlife.studies.results import StudyResult
from fleetlife.tables import Tables


def publish(
    job: Job,
    store: Store,
    cluster: Cluster,
    leaders: Sequence[Measured],
    tables: Tables,
    record: dict[str, Any],
    studies: Sequence[StudyResult],
) -> Results:
    with cluster.journal.stage("write"):
        stage_windows(job.output_url, store, cluster, leaders, job.fatigue)
    record = {"job": job.model_dump(mode="json")} | record
    results = make_results(job.output_url, tables, record, job.acknowledged, cluster.journal)
    files = {f"{name}.csv": csv_bytes(table) for name, table in results.tables.items()}
    if job.parquet:
        files |= {
            f"{name}.parquet": own.to_parquet(index=False) for name, own in results.tables.items()
        }
    files["report.html"] = _report(results, studies).encode()
    files[RECORD] = json.dumps(results.run, indent=1, ensure_ascii=False).encode()
    replace_results(job.output_url, store, files, windows=bool(leaders))
    if "fingerprint" in record:
        remember(store, record["fingerprint"], results.tables, files)
    return results


def _report(results: Results, studies: Sequence[StudyResult]) -> str:
    # Imported late, since a run with nothing new needs no matplotlib.
    from fleetlife.report.farm_report import report_html
    from fleetlife.report.study_sections import study_section

    return report_html(results, [study_section(study) for study in studies])
