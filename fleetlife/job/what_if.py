"""A job under another S-N curve or stress factor."""

import os

from pydantic import ValidationError

from fleetlife.errors import InputError
from fleetlife.job.loading import require_own_folders
from fleetlife.job.schema import Job
from fleetlife.locations import resolve
from fleetlife.settings.fatigue import Fatigue


def varied(
    job: Job, curve: str | None, stress_factor: float | None, output: str | os.PathLike[str] | None
) -> Job:
    """The job with another curve or factor, writing somewhere other than its own results."""
    changes = {
        k: v for k, v in (("curve", curve), ("stress_factor", stress_factor)) if v is not None
    }
    if not changes:
        raise InputError("A what-if needs another curve, another stress factor, or both.")
    try:
        fatigue = Fatigue.model_validate(job.fatigue.model_dump() | changes)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"What-if: {fault.get('ctx', {}).get('error') or fault['msg']}") from None
    url = resolve(os.getcwd(), output) if output else f"{job.output_url}/what-if"
    if url == job.output_url:
        raise InputError(f"{url} holds the job's own results. Name another output.")
    other = job.model_copy(update={"fatigue": fatigue, "output": url})
    require_own_folders(other)
    return other


def unmoved_details(job: Job, other: Job) -> list[str]:
    """The details that have their own setting for something that the other job varies."""
    varied_keys = [key for key, value in other.fatigue if value != getattr(job.fatigue, key)]
    return [name for name, own in job.details.items() if any(getattr(own, k) for k in varied_keys)]
