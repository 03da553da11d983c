"""Running the studies that a job switches on."""

from dataclasses import replace
from functools import partial
from importlib import import_module
from types import ModuleType

from fleetlife.errors import InputError, some_of
from fleetlife.findings import Finding, advised, finding
from fleetlife.settings.studies import SharedSettings, Studies
from fleetlife.stages.studies.inputs import Farm
from fleetlife.studies import components
from fleetlife.studies.results import StudyResult
from fleetlife.tables import stack_tables


def _module(name: str) -> ModuleType:
    return import_module(f"fleetlife.stages.studies.{name}")


def _missing(name: str, settings: object, shared: SharedSettings) -> list[str]:
    return [need for need, met in _module(name).requirements(shared, settings).items() if not met]


def _skipped(studies: Studies, shared: SharedSettings) -> dict[str, Finding]:
    """The studies that lack a leader's samples, in a job whose leaders have DELs instead."""
    if not (names := [name for name, own in shared.leaders.items() if own.has_dels]):
        return {}
    reason = f"it needs samples, and there are only 10-minute DELs of {some_of(names)}"
    return {
        study: finding("no-samples", f"studies.{study} was skipped: {reason}.", names)
        for study, settings in studies.chosen.items()
        if any(need.startswith("a leader") for need in _missing(study, settings, shared))
    }


def require_inputs(studies: Studies, shared: SharedSettings) -> None:
    """Name what the studies lack, before the run starts."""
    wants, skipped = [], _skipped(studies, shared)
    for name, settings in studies.chosen.items():
        if name not in skipped and (missing := _missing(name, settings, shared)):
            wants.append(f"studies.{name} needs {' and '.join(missing)}")
    if wants:
        raise InputError(f"{shared.job_url}: {'; '.join(wants)}. Add that, or take the study out.")


def run_studies(studies: Studies, farm: Farm) -> list[StudyResult]:
    """Run the structural studies, find the governing component, and cost an extension by it."""
    skipped, journal = _skipped(studies, farm.shared), farm.cluster.journal
    chosen = {name: own for name, own in studies.chosen.items() if name not in skipped}
    economics = chosen.pop("economics", None)
    journal.report([*skipped.values(), *_unfactored(studies, farm.shared)])
    journal.report(_one_section(studies, farm.shared))
    scans = {
        name: partial(scan, farm.shared, settings)
        for name, settings in chosen.items()
        if (scan := getattr(_module(name), "bending_scan", None))
    }
    farm = replace(farm, bending_scans=dict(scans))
    results = [_run(name, settings, farm) for name, settings in chosen.items()]
    tables = stack_tables(farm.tables, *(result.tables for result in results))
    table = components.component_table(tables, farm.shared.life, studies, journal.findings)
    if farm.remaining_draws:
        results.insert(0, components.assess(table, tables["life"]))
        journal.report(results[0].findings)
    if economics:
        given = replace(farm, tables=tables | {"components": table})
        results.append(_run("economics", economics, given))
    return results


def _run(name: str, settings: object, farm: Farm) -> StudyResult:
    with farm.cluster.journal.stage(name):
        result: StudyResult = _module(name).study(farm, settings)
        farm.cluster.journal.report(result.findings)
    return result


def _unfactored(studies: Studies, shared: SharedSettings) -> list[Finding]:
    """Name the results that the job's safety factor does not reach."""
    parts = {
        "the foundation's moment": studies.foundation,
        "the extreme loads": studies.extremes,
        "the concrete": studies.concrete,
        "the blade": studies.blade,
        "the crack's given load": studies.crack and studies.crack.largest_stress_mpa,
    }
    names = [name for name, chosen in parts.items() if chosen]
    if not names or shared.fatigue.safety_factor == 1:
        return []
    facts = f"fatigue.safety_factor is not applied to {', '.join(names)}."
    return [advised("study-without-safety-factor", (), facts)]


def _one_section(studies: Studies, shared: SharedSettings) -> list[Finding]:
    """Name the turbines whose stress may be above what the crack and strength checks take."""
    higher = [name for name, leader in shared.leaders.items() if leader.sections]
    higher += [name for name, own in shared.turbines.items() if own.stress_ratio > 1]
    if not (higher and (studies.crack or studies.extremes)):
        return []
    facts = f"Crack and strength checks omit the sections or stress ratio of {some_of(higher)}."
    return [advised("study-one-section", higher, facts)]
