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
    wants = [
        f"studies.{name} needs {' and '.join(lacking)}"
        for name, settings in studies.chosen.items()
        if (lacking := _module(name).missing_inputs(shared, settings))
    ]
    if wants:
        raise InputError(f"{shared.job_url}: {'; '.join(wants)}. Add that, or take the study out.")


def run_studies(studies: Studies, farm: Farm) -> list[StudyResult]:
    findings = []
    for name, settings in studies.chosen.items():
        with farm.cluster.journal.stage(name):
            findings.append(_module(name).study(farm, settings))
    return findings
