"""The stages of a run, in order."""

from functools import partial
from typing import Any

from fleetlife.findings import advised
from fleetlife.job.schema import Job
from fleetlife.job.what_if import what_if_findings
from fleetlife.leader.model.fit import Method
from fleetlife.life.assessment import Assessed, assess_life
from fleetlife.life.details import details_of, settled_details
from fleetlife.life.findings import NO_SCADA
from fleetlife.publishing import Assessment, publish
from fleetlife.report.results import Results
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.farm import FarmConditions
from fleetlife.side_inputs import SideInputs, load_side_inputs
from fleetlife.signals.setup import leader_setups
from fleetlife.stages.conditions import prepare_conditions
from fleetlife.stages.details import at_details
from fleetlife.stages.ingest.stage import Ingested, ingest_sources, require_ingested
from fleetlife.stages.leaders import LeaderDamage, leader_damage
from fleetlife.stages.outputs import other_farms_results, require_own_output
from fleetlife.stages.overlapping import by_turbine, expect_record
from fleetlife.stages.recovery import verify_archive, with_repair
from fleetlife.stages.scratch import scratch
from fleetlife.stages.studies.inputs import Farm
from fleetlife.stages.studies.run import run_studies
from fleetlife.stages.up_to_date import fingerprint, last_results
from fleetlife.store.history import load_history
from fleetlife.store.manifest import Store
from fleetlife.tables import Tables, stack_tables


def run_job(job: Job, cluster: Cluster, *, strict: bool = False, verify: bool = False) -> Results:
    with job.origins.in_errors():
        inputs = load_side_inputs(job, cluster.journal)

    def stages() -> Results:
        with cluster.journal.stage("ingest"):
            ingested = ingest_sources(job.sources, store, cluster, strict=strict)
        history, about_history = load_history(store)
        cluster.journal.report(about_history)
        basis = fingerprint(job, store, inputs)
        if not verify and (last := last_results(job.output_url, store, basis, cluster.journal)):
            return Results(job.output_url, *last)
        cluster.journal.report(other_farms_results(job.output_url, job.farm, known_as))
        if store.is_from_version_1:
            facts = "The first release of fleetlife read this store's earlier files."
            cluster.journal.report([advised("read-by-first-release", (), facts)])
        record = {"inputs": ingested.inputs, "fingerprint": basis}
        given = {"files": ingested.files}, record, Assessment(history, _by_key(job, inputs))
        return _assess(job, job, inputs, store, cluster, *given)

    with Store.claimed(job.store_url) as store, job.origins.in_errors():
        known_as = store.manifest.get("farm")
        expect_record(cluster, store)
        if job.origins.is_inherited("output"):
            require_own_output(job.output_url, job.farm, known_as)
        for leader in job.leaders if verify else ():
            verify_archive(job.sources, store, cluster, leader)
        return with_repair(job.sources, store, cluster, stages)


def _by_key(job: Job, inputs: SideInputs) -> dict[str, Any]:
    """What the small files hold, by the job's key for them."""
    return {
        "layout": inputs.site.layout,
        "scada.events": inputs.events if len(inputs.events) else None,
        "metocean": inputs.site.metocean,
        "life.reference_wind": inputs.reference_wind,
        "extrapolation.design_table": inputs.design,
        "studies": inputs.study_files if job.studies.tables else None,
    }


def run_what_if(job: Job, other: Job, cluster: Cluster) -> Results:
    with job.origins.in_errors():
        inputs, record = load_side_inputs(other, cluster.journal), {"binned": True, "inputs": {}}
    with Store.claimed(job.store_url) as store, job.origins.in_errors():
        require_ingested(job.sources, store)
        cluster.journal.report(what_if_findings(job, other))
        stages = partial(_assess, other, job, inputs, store, cluster, {}, record, None)
        return with_repair(job.sources, store, cluster, stages)


def _assess(
    job: Job,
    counted_as: Job,
    inputs: SideInputs,
    store: Store,
    cluster: Cluster,
    files: Tables,
    record: dict[str, Any],
    assessment: Assessment | None,
) -> Results:
    """From the archive on. If another job counted the cycles, damage comes from its histograms."""
    expect_record(cluster, store)
    setups, period = leader_setups(job.leaders, job.towers, counted_as.fatigue), inputs.site.period
    damage = leader_damage(setups, job.fatigue, period, store, cluster, with_scada=bool(job.scada))
    farm = _conditions(job, inputs, store, cluster)
    life = _life(job, inputs, damage, farm, store, cluster)
    tables = stack_tables(files, *(own.tables for own in (damage, farm, life) if own))
    earlier = farm.conditions if farm else {}, tables, life.remaining_draws if life else {}
    given = Farm(job.shared_with_studies, store, cluster, damage.counted, *earlier)
    studies = run_studies(job.studies, given)
    tables = stack_tables(tables, *(study.tables for study in studies))
    settled: dict[str, Any] = {
        "curve": vars(job.fatigue.sn_curve),
        **({"by": farm.by} if farm and life else {}),
    }
    settled |= {"top_power_kw": farm.top_power_kw} if farm else {}
    if life:
        details = {
            own.name: details_of(own.name, job.groups, job.details) for own in damage.counted
        }
        settled["details"] = settled_details(details, job.towers, job.fatigue)
    record = record | {"settled": settled}
    return publish(job, store, cluster, damage.measured, tables, record, studies, assessment)


def _conditions(
    job: Job, inputs: SideInputs, store: Store, cluster: Cluster
) -> FarmConditions | None:
    if not job.scada:
        return None
    given = store, cluster, inputs.events, job.scada, job.extrapolation, inputs.site
    uses_yaw = any(own.gauges or own.sections for own in job.leaders.values())
    with cluster.journal.stage("conditions"):
        return prepare_conditions(*given, uses_yaw=uses_yaw, leaders=list(job.leaders))


def _life(
    job: Job,
    inputs: SideInputs,
    damage: LeaderDamage,
    farm: FarmConditions | None,
    store: Store,
    cluster: Cluster,
) -> Assessed | None:
    if not (farm and damage.counted):
        cluster.journal.report([NO_SCADA] if job.life and damage.counted else [])
        return None
    with cluster.journal.stage("life"), scratch(store) as keep:
        details = at_details(
            damage.counted, job.details, job.towers, job.fatigue, cluster, job.groups
        )
        given = (
            damage.sections | details,
            farm,
            Method(job.extrapolation, inputs.design, job.fatigue),
        )
        tasks = by_turbine(cluster, store)
        life = assess_life(*given, job.life, inputs.site, tasks, inputs.reference_wind, keep)
    cluster.journal.report(life.findings)
    return life


def run_ingest(job: Job, cluster: Cluster, *, strict: bool) -> Ingested:
    with Store.claimed(job.store_url) as store, job.origins.in_errors():
        stage = partial(ingest_sources, job.sources, store, cluster, strict=strict)
        with cluster.journal.stage("ingest"):
            return with_repair(job.sources, store, cluster, stage)
