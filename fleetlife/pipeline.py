"""The stages of a run, in order."""

import os
from typing import TYPE_CHECKING, Any

import pandas as pd

from fleetlife.errors import some_of
from fleetlife.job.loading import load_job
from fleetlife.job.schema import Job
from fleetlife.job.what_if import unmoved_details, varied
from fleetlife.leader.model.design_table import load_design_table
from fleetlife.leader.model.fit import Method
from fleetlife.life.assessment import assess_life
from fleetlife.life.details import detail_fatigue
from fleetlife.report.outputs import publish
from fleetlife.report.results import Results
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.scada.farm import prepare_conditions
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.stages.damage.rebinning import rebinned
from fleetlife.stages.damage.setup import leader_setup
from fleetlife.stages.damage.stage import Counted, count_farm
from fleetlife.stages.damage.totals import farm_totals
from fleetlife.stages.ingest.events import load_events
from fleetlife.stages.ingest.layout import load_layout
from fleetlife.stages.ingest.stage import Ingested, ingest_sources, require_ingested
from fleetlife.stages.recovery import verify_archive, with_repair
from fleetlife.stages.studies.inputs import Farm
from fleetlife.stages.studies.run import require_inputs, run_studies
from fleetlife.stages.up_to_date import fingerprint, standing_results
from fleetlife.store.manifest import Store
from fleetlife.store.measured import Measured

if TYPE_CHECKING:
    from distributed import Client

JobPath = str | os.PathLike[str]


def run(job: JobPath, client: "Client | None" = None, *, strict: bool = False) -> Results:
    """Run a job file, redoing only what has changed, and write and return its results.

    Without a Dask `client` it uses DASK_SCHEDULER_ADDRESS, or else threads in this process.
    `strict` stops at a damaged file instead of setting it aside.
    """
    with Cluster(Journal(), client) as cluster:
        return run_job(load_job(job), cluster, strict=strict)


def what_if(
    job: JobPath,
    client: "Client | None" = None,
    *,
    curve: str | None = None,
    stress_factor: float | None = None,
    output: JobPath | None = None,
) -> Results:
    """Assess a job that has been run under another curve or stress factor, from its histograms.

    No raw file is read. The results are labelled as binned, and go to `output`, by default the
    folder what-if within the job's own.
    """
    with Cluster(Journal(), client) as cluster:
        return run_what_if(load_job(job), cluster, curve, stress_factor, output)


def run_job(job: Job, cluster: Cluster, *, strict: bool, verify: bool = False) -> Results:
    journal = cluster.journal
    require_inputs(job.studies, job.shared_with_studies)
    method = Method(job.extrapolation, load_design_table(job))
    events, layout = load_events(job.sources, journal), load_layout(job.folder, job.layout)

    def stages() -> Results:
        with journal.stage("ingest"):
            ingested = ingest_sources(job.sources, store, cluster, strict=strict)
        basis = fingerprint(job, store, events, method.design, layout)
        if not verify and (results := standing_results(job, store, basis, journal)):
            return results
        with journal.stage("damage"):
            counted, tables = count_farm(
                {n: leader_setup(job.leaders[n], t, job.fatigue) for n, t in job.towers.items()},
                store,
                cluster,
                with_scada=bool(job.scada),
            )
        leaders = tuple(leader.measured for leader in counted)
        farm, settled = _assess(job, method, events, store, cluster, counted, leaders)
        tables |= farm.tables | {"files": ingested.remarkable}
        studies = run_studies(job.studies, farm)
        tables |= {name: table for findings in studies for name, table in findings.tables.items()}
        record = {"inputs": ingested.inputs, "settled": settled, "fingerprint": basis}
        return publish(job, store, cluster, leaders, tables, record, studies)

    with Store.claimed(job.store_url) as store:
        if verify:
            for leader in job.leaders:
                verify_archive(job.sources, store, cluster, leader)
        return with_repair(job.sources, store, cluster, stages)


def run_ingest(job: Job, cluster: Cluster, *, strict: bool) -> Ingested:
    with Store.claimed(job.store_url) as store, cluster.journal.stage("ingest"):
        return with_repair(
            job.sources,
            store,
            cluster,
            lambda: ingest_sources(job.sources, store, cluster, strict=strict),
        )


def run_what_if(
    job: Job,
    cluster: Cluster,
    curve: str | None,
    stress_factor: float | None,
    output: JobPath | None,
) -> Results:
    other, events = (
        varied(job, curve, stress_factor, output),
        load_events(job.sources, cluster.journal),
    )

    def stages() -> Results:
        require_ingested(job.sources, store)
        cluster.journal.warn(
            "What-if: damage is binned, from stored histograms, and not counted afresh."
        )
        if own := unmoved_details(job, other):
            cluster.journal.warn(
                f"What-if: {some_of(own)} under life.details keeps its own curve or factor."
            )
        with cluster.journal.stage("damage"):
            counted, tables = count_farm(
                {n: leader_setup(job.leaders[n], t, job.fatigue) for n, t in job.towers.items()},
                store,
                cluster,
                with_scada=bool(job.scada),
            )
            leaders = rebinned([(leader, other.fatigue) for leader in counted], cluster)
        farm, settled = _assess(
            other, Method(job.extrapolation), events, store, cluster, counted, leaders
        )
        tables = {
            name: table.assign(basis="binned") for name, table in (tables | farm.tables).items()
        }
        record = {"binned": True, "inputs": {}, "settled": settled}
        return publish(other, store, cluster, leaders, tables, record)

    with Store.claimed(job.store_url) as store:
        return with_repair(job.sources, store, cluster, stages)


def _assess(
    job: Job,
    method: Method,
    events: pd.DataFrame,
    store: Store,
    cluster: Cluster,
    counted: list[Counted],
    leaders: tuple[Measured, ...],
) -> tuple[Farm, dict[str, Any]]:
    """From the leaders' damage to every table, and the defaults that the data settled."""
    tables = farm_totals(leaders, job.fatigue.del_slopes, cluster)
    settled = {"curve": vars(job.fatigue.sn_curve)}
    if not job.scada:
        if job.life and leaders:
            cluster.journal.warn("The job has life but no scada, which a life needs. Add it.")
        return Farm(job.shared_with_studies, store, cluster, counted, {}, tables, {}), settled
    with cluster.journal.stage("conditions"):
        farm = prepare_conditions(job, store, cluster, events)
    if not leaders:
        return Farm(
            job.shared_with_studies, store, cluster, counted, farm.urls, tables | farm.tables, {}
        ), settled
    with cluster.journal.stage("life"):
        records = {GAUGE_SECTION: leaders}
        for name in job.details:
            records[name] = rebinned(
                [
                    (c, detail_fatigue(job.fatigue, job.details[name], job.tower_of(c.name)))
                    for c in counted
                ],
                cluster,
            )
        assessed = assess_life(job, method, farm, records, cluster)
    weeks = pd.concat([tables["availability"], farm.tables["availability"]], ignore_index=True)
    if (layout := load_layout(job.folder, job.layout)) is not None:
        tables["layout"] = layout
        if unplaced := sorted(set(farm.urls) - set(layout["turbine"])):
            cluster.journal.warn(f"{job.layout} has no position for {some_of(unplaced)}.")
    tables |= farm.tables | assessed.tables | {"availability": weeks}
    found = Farm(
        job.shared_with_studies,
        store,
        cluster,
        counted,
        farm.urls,
        tables,
        assessed.remaining_draws,
    )
    return found, settled | {"by": farm.by}
