"""A job's fatigue settings at another detail, or under another curve or factor."""

import os

from pydantic import ValidationError

from fleetlife.errors import InputError
from fleetlife.job.assessment import Fatigue
from fleetlife.job.loading import require_own_folders
from fleetlife.job.schema import Job
from fleetlife.locations import resolve
from fleetlife.signals.section import section_modulus_m3


def detail_fatigue(job: Job, name: str, leader: str) -> Fatigue:
    """The settings that turn a leader's stress at the gauges into damage at a detail.

    Without a given ratio, the moment falls in a straight line to nothing at the hub.
    """
    assert job.life
    detail, tower = job.life.details[name], job.tower_of(leader)
    ratio = detail.stress_ratio
    if ratio is None:
        assert detail.height_m is not None and detail.outer_diameter_m and detail.wall_thickness_mm  # noqa: PT018
        assert tower.hub_height_m and tower.outer_diameter_m and tower.wall_thickness_mm  # noqa: PT018
        ratio = (tower.hub_height_m - detail.height_m) / (
            tower.hub_height_m - (tower.gauge_height_m or 0)
        )
        ratio *= section_modulus_m3(tower.outer_diameter_m, tower.wall_thickness_mm)
        ratio /= section_modulus_m3(detail.outer_diameter_m, detail.wall_thickness_mm)
    return job.fatigue.model_copy(
        update={
            "curve": detail.curve or job.fatigue.curve,
            "thickness_mm": detail.thickness_mm,
            "stress_factor": ratio * (detail.stress_factor or job.fatigue.stress_factor),
        }
    )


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
