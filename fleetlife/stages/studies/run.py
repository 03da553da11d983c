"""Running the studies that a job switches on."""

from importlib import import_module
from types import ModuleType

from fleetlife.errors import InputError
from fleetlife.settings.studies import SharedSettings, Studies
from fleetlife.stages.studies.inputs import Farm
from fleetlife.studies.results import StudyResult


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
    """Run each chosen study, and pass its findings to the journal."""
    results = []
    for name, settings in studies.chosen.items():
        with farm.cluster.journal.stage(name):
            results.append(_module(name).study(farm, settings))
            farm.cluster.journal.report(results[-1].findings)
    return results
