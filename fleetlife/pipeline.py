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
from fleetlife.signals.setup import leader_setups
from fleetlife.stages.conditions import prepare_conditions
from fleetlife.stages.damage.rebinning import rebinned
from fleetlife.stages.damage.sections import at_sections, named_by_section
from fleetlife.stages.damage.stage import count_farm
from fleetlife.stages.damage.totals import farm_totals
from fleetlife.stages.details import at_details
from fleetlife.stages.ingest.stage import Ingested, ingest_sources, require_ingested
from fleetlife.stages.overlapping import by_turbine
from fleetlife.stages.recovery import verify_archive, with_repair
from fleetlife.stages.studies.inputs import Farm
from fleetlife.stages.studies.run import run_studies
from fleetlife.stages.up_to_date import fingerprint, last_results
from fleetlife.store.manifest import Store
from fleetlife.tables import Tables, stack_tables


def run_job(job: Job, cluster: Cluster, *, strict: bool = False, verify: bool = False) -> Results:
    inputs = load_side_inputs(job, cluster.journal)

    def stages() -> Results:
        with cluster.journal.stage("ingest"):
            ingested = ingest_sources(job.sources, store, cluster, strict=strict)
        basis = fingerprint(job, store.manifest, inputs)
        if not verify and (last := last_results(job.output_url, store, basis, cluster.journal)):
            return Results(job.output_url, *last)
        record = {"inputs": ingested.inputs, "fingerprint": basis}
        return _assess(job, job, inputs, store, cluster, {"files": ingested.files}, record)

    with Store.claimed(job.store_url) as store, naming_job(job.url):
        for leader in job.leaders if verify else ():
            verify_archive(job.sources, store, cluster, leader)
        return with_repair(job.sources, store, cluster, stages)


def run_what_if(job: Job, other: Job, cluster: Cluster) -> Results:
    inputs, record = load_side_inputs(other, cluster.journal), {"binned": True, "inputs": {}}
    with Store.claimed(job.store_url) as store, naming_job(job.url):
        require_ingested(job.sources, store)
        cluster.journal.report(what_if_findings(job, other))
        stages = partial(_assess, other, job, inputs, store, cluster, {}, record)
        return with_repair(job.sources, store, cluster, stages)


def _assess(
    job: Job,
    counted_as: Job,
    inputs: SideInputs,
    store: Store,
    cluster: Cluster,
    files: Tables,
    record: dict[str, Any],
) -> Results:
    """From the archive on. If another job counted the cycles, damage comes from its histograms."""
    journal, settled, conditions, draws = cluster.journal, {}, {}, {}
    with journal.stage("damage"):
        setups = leader_setups(job.leaders, job.towers, counted_as.fatigue)
        dates = inputs.site.period
        period = dates.windows if dates.start or dates.end else None
        counted, quality = count_farm(
            setups, store, cluster, with_scada=bool(job.scada), period=period
        )
        leaders = tuple(leader.measured for leader in counted)
        if counted_as is not job:
            leaders = rebinned([(leader, job.fatigue) for leader in counted], cluster)
        further = at_sections(counted, job.fatigue, cluster)
    measured = (*leaders, *named_by_section(further))
    parts = [files, quality, farm_totals(measured, job.fatigue.del_slopes, cluster)]
    if job.scada:
        with journal.stage("conditions"):
            uses_yaw = any(own.gauges or own.sections for own in job.leaders.values())
            sections = job.scada, job.extrapolation, inputs.site
            farm = prepare_conditions(
                store,
                cluster,
                inputs.events,
                *sections,
                uses_yaw=uses_yaw,
                leaders=list(job.leaders),
            )
        parts, conditions = [*parts, farm.tables], farm.conditions
    if job.scada and leaders:
        with journal.stage("life"):
            details = at_details(counted, job.details, job.towers, job.fatigue, cluster, job.groups)
            records, method = (
                {GAUGE_SECTION: leaders} | further | details,
                Method(job.extrapolation, inputs.design, job.fatigue),
            )
            life = assess_life(
                records,
                farm,
                method,
                job.life,
                inputs.site,
                by_turbine(cluster, store),
                inputs.reference_wind,
            )
        journal.report(life.findings)
        parts, draws, settled = [*parts, life.tables], life.remaining_draws, {"by": farm.by}
    elif job.life and leaders:
        journal.report([NO_SCADA])
    given = Farm(
        job.shared_with_studies, store, cluster, counted, conditions, stack_tables(*parts), draws
    )
    studies = run_studies(job.studies, given)
    tables = stack_tables(given.tables, *(study.tables for study in studies))
    record = record | {"settled": {"curve": vars(job.fatigue.sn_curve), **settled}}
    return publish(job, store, cluster, measured, tables, record, studies)


def run_ingest(job: Job, cluster: Cluster, *, strict: bool) -> Ingested:
    with Store.claimed(job.store_url) as store, cluster.journal.stage("ingest"):
        stage = partial(ingest_sources, job.sources, store, cluster, strict=strict)
        return with_repair(job.sources, store, cluster, stage)
