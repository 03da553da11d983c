"""A job's fatigue settings at another detail, or under another curve or factor."""

import os
from typing import cast

from pydantic import ValidationError

from fleetlife.errors import InputError
from fleetlife.fatigue.catalogue import catalogue
from fleetlife.job.assessment import Detail, Fatigue
from fleetlife.job.instruments import Tower
from fleetlife.job.loading import require_own_folders
from fleetlife.job.schema import Job
from fleetlife.locations import resolve
from fleetlife.signals.section import section_modulus_m3


def detail_fatigue(job: Job, name: str, leader: str) -> Fatigue:
    """The settings that turn a leader's stress at the gauges into damage at a detail."""
    detail = job.details[name]
    ratio = detail.stress_ratio or _beam_ratio(detail, job.tower_of(leader))
    return job.fatigue.model_copy(
        update={
            "curve": detail.curve or job.fatigue.curve,
            "thickness_mm": detail.thickness_mm or _inherited_thickness_mm(job, detail),
            "stress_factor": ratio * (detail.stress_factor or job.fatigue.stress_factor),
        }
    )


def _inherited_thickness_mm(job: Job, detail: Detail) -> float | None:
    """A job that corrects for thickness does so at every detail whose curve has an exponent."""
    curve = detail.curve or job.fatigue.curve
    if job.fatigue.thickness_mm and isinstance(curve, str) and catalogue()[curve][1] is not None:
        return detail.wall_thickness_mm or job.fatigue.thickness_mm
    return None


def _beam_ratio(detail: Detail, tower: Tower) -> float:
    """Stress at the detail over that at the gauges, if the moment falls to nothing at the hub."""

    def stress(height_m: float | None, tube: Detail | Tower) -> float:
        lever_m = cast(float, tower.hub_height_m) - cast(float, height_m)  # The job checks both.
        return lever_m / section_modulus_m3(
            cast(float, tube.outer_diameter_m), cast(float, tube.wall_thickness_mm)
        )

    return stress(detail.height_m, detail) / stress(tower.gauge_height_m, tower)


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
