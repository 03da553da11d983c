"""Running the studies that a job switches on."""

from dataclasses import replace
from importlib import import_module
from types import ModuleType

from fleetlife.errors import InputError
from fleetlife.findings import Finding, advised
from fleetlife.settings.studies import SharedSettings, Studies
from fleetlife.stages.studies.inputs import Farm
from fleetlife.studies import components
from fleetlife.studies.results import StudyResult
from fleetlife.tables import stack_tables


def _module(name: str) -> ModuleType:
    return import_module(f"fleetlife.stages.studies.{name}")


def require_inputs(studies: Studies, shared: SharedSettings) -> None:
    """Name what the studies lack, before the run starts."""
    wants = []
    for name, settings in studies.chosen.items():
        needs = _module(name).requirements(shared, settings)
        if missing := [need for need, met in needs.items() if not met]:
            wants.append(f"studies.{name} needs {' and '.join(missing)}")
    if wants:
        raise InputError(f"{shared.job_url}: {'; '.join(wants)}. Add that, or take the study out.")


def run_studies(studies: Studies, farm: Farm) -> list[StudyResult]:
    """Run the structural studies, find the governing component, and cost an extension by it."""
    chosen, journal = studies.chosen, farm.cluster.journal
    economics = chosen.pop("economics", None)
    journal.report(_unfactored(studies, farm.shared))
    results = [_run(name, settings, farm) for name, settings in chosen.items()]
    tables = stack_tables(farm.tables, *(result.tables for result in results))
    table = components.component_table(tables, farm.shared.life, studies)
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
