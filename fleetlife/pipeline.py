"""The stages of a run, in order."""

from functools import partial
from typing import Any

from fleetlife.errors import naming_job
from fleetlife.job.schema import Job
from fleetlife.job.what_if import what_if_findings
from fleetlife.leader.model.fit import Method
from fleetlife.life.assessment import assess_life
from fleetlife.life.findings import NO_SCADA
from fleetlife.publishing import publish
from fleetlife.report.results import Results
from fleetlife.runtime.cluster import Cluster
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.side_inputs import SideInputs, load_side_inputs
from fleetlife.stages.conditions import prepare_conditions
from fleetlife.stages.damage.rebinning import rebinned
from fleetlife.stages.damage.setup import leader_setups
from fleetlife.stages.damage.stage import count_farm
from fleetlife.stages.damage.totals import farm_totals
from fleetlife.stages.details import at_details
from fleetlife.stages.ingest.stage import Ingested, ingest_sources, require_ingested
from fleetlife.stages.recovery import verify_archive, with_repair
from fleetlife.stages.studies.inputs import Farm
from fleetlife.stages.studies.run import run_studies
from fleetlife.stages.up_to_date import fingerprint, last_results
from fleetlife.store.keys import safe_key
from fleetlife.store.manifest import Store
from fleetlife.tables import stack_tables


def run_job(
    job: Job,
    cluster: Cluster,
    *,
    strict: bool = False,
    verify: bool = False,
    what_if: Job | None = None,
) -> Results:
    """With `what_if`, the job's stored histograms give the damage for that other job."""
    inputs = load_side_inputs(what_if or job, cluster.journal)
    with Store.claimed(job.store_url) as store, naming_job(job.url):
        for leader in job.leaders if verify else ():
            verify_archive(job.sources, store, cluster, leader)
        stages = partial(_stages, job, what_if, inputs, store, cluster, strict, verify)
        return with_repair(job.sources, store, cluster, stages)


def _stages(
    job: Job,
    what_if: Job | None,
    inputs: SideInputs,
    store: Store,
    cluster: Cluster,
    strict: bool,
    afresh: bool,
) -> Results:
    journal, parts = cluster.journal, []
    if what_if:
        require_ingested(job.sources, store)
        journal.report(what_if_findings(job, what_if))
        record: dict[str, Any] = {"binned": True, "inputs": {}}
    else:
        with journal.stage("ingest"):
            ingested = ingest_sources(job.sources, store, cluster, strict=strict)
        basis = fingerprint(job, store.manifest, *vars(inputs).values())
        if not afresh and (last := last_results(job.output_url, store, basis, journal)):
            return Results(job.output_url, *last)
        record = {"inputs": ingested.inputs, "fingerprint": basis}
        parts.append({"files": ingested.remarkable})
    with journal.stage("damage"):
        setups = leader_setups(job.leaders, job.towers, job.fatigue)
        counted, quality = count_farm(setups, store, cluster, with_scada=bool(job.scada))
        leaders = tuple(leader.measured for leader in counted)
        if what_if:
            job = what_if
            leaders = rebinned([(leader, job.fatigue) for leader in counted], cluster)
    parts += [quality, farm_totals(leaders, job.fatigue.del_slopes, cluster)]
    record["settled"] = {"curve": vars(job.fatigue.sn_curve)}
    conditions, draws = {}, {}
    if job.scada:
        with journal.stage("conditions"):
            sections = job.scada, job.extrapolation, job.groups
            uses_yaw = any(leader.gauges for leader in job.leaders.values())
            farm = prepare_conditions(store, cluster, inputs.events, *sections, uses_yaw=uses_yaw)
        conditions = {n: f"{store.url}/conditions/{safe_key(n)}.npz" for n in farm.conditions}
        parts.append(farm.tables)
    if job.scada and leaders:
        with journal.stage("life"):
            records = {GAUGE_SECTION: leaders} | at_details(
                counted, job.details, job.towers, job.fatigue, cluster
            )
            method = Method(job.extrapolation, inputs.design)
            assessed = assess_life(
                records, farm, method, job.life, job.groups, inputs.layout, cluster.map
            )
        journal.report(assessed.findings)
        parts.append(assessed.tables)
        draws, record["settled"]["by"] = assessed.remaining_draws, farm.by
    elif job.life and leaders:
        journal.report([NO_SCADA])
    tables = stack_tables(*parts)
    studies = run_studies(
        job.studies,
        Farm(job.shared_with_studies, store, cluster, counted, conditions, tables, draws),
    )
    tables = stack_tables(tables, *(study.tables for study in studies))
    return publish(job, store, cluster, leaders, tables, record, studies)


def run_ingest(job: Job, cluster: Cluster, *, strict: bool) -> Ingested:
    with Store.claimed(job.store_url) as store, cluster.journal.stage("ingest"):
        stage = partial(ingest_sources, job.sources, store, cluster, strict=strict)
        return with_repair(job.sources, store, cluster, stage)
