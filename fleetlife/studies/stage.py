"""Running the studies that a job switches on."""

from importlib import import_module
from types import ModuleType

from fleetlife.errors import InputError
from fleetlife.job.schema import Job
from fleetlife.studies.findings import Farm, Findings


def _module(name: str) -> ModuleType:
    return import_module(f"fleetlife.studies.{name}.run")


def require_inputs(job: Job) -> None:
    """Name what the studies lack, before the run starts."""
    wants = [
        f"studies.{name} needs {' and '.join(lacking)}"
        for name, settings in job.studies.chosen.items()
        if (lacking := _module(name).lacks(job, settings))
    ]
    if wants:
        raise InputError(f"{job.url}: {'; '.join(wants)}. Add that, or take the study out.")


def run_studies(farm: Farm) -> list[Findings]:
    findings = []
    for name, settings in farm.job.studies.chosen.items():
        with farm.cluster.journal.stage(name):
            findings.append(_module(name).study(farm, settings))
    return findings
