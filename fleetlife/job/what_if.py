"""A job under another S-N curve or stress factor."""

import os
from collections.abc import Iterator

from fleetlife.errors import InputError, some_of
from fleetlife.findings import Finding, finding
from fleetlife.job.loading import require_own_folders, validated
from fleetlife.job.schema import Job
from fleetlife.locations import resolve
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.studies import Studies


def what_if_job(
    job: Job, curve: str | None, stress_factor: float | None, output: str | os.PathLike[str] | None
) -> Job:
    """The job with another curve or factor, writing somewhere other than its own results.

    It has no studies, and no design table, whose damage is that of the job's own curve.
    """
    changes = {
        k: v for k, v in (("curve", curve), ("stress_factor", stress_factor)) if v is not None
    }
    if not changes:
        raise InputError("A what-if needs another curve, another stress factor, or both.")
    url = resolve(os.getcwd(), output) if output else f"{job.output_url}/what-if"
    if url == job.output_url:
        raise InputError(f"{url} holds the job's own results. Name another output.")
    other = job.model_copy(
        update={
            "fatigue": validated(Fatigue, job.fatigue.model_dump() | changes, "What-if"),
            "output": url,
            "studies": Studies(),
            "extrapolation": job.extrapolation.model_copy(update={"design_table": None}),
        }
    )
    require_own_folders(other)
    return other


def what_if_findings(job: Job, other: Job) -> Iterator[Finding]:
    yield finding(
        "damage-binned",
        "What-if: damage is binned, from stored histograms, and not counted afresh, so it may be "
        "1 % off either way. Run a job with these settings for a result to sign.",
    )
    changed = [key for key, value in other.fatigue if value != getattr(job.fatigue, key)]
    listed = [job.details, *(group.details or {} for group in job.groups.values())]
    details = [item for own in listed for item in own.items()]
    if own := [n for n, detail in details if any(getattr(detail, k) for k in changed)]:
        yield finding(
            "what-if-detail-unchanged",
            f"What-if: {some_of(own)} under life.details keeps the curve or factor that it has "
            "of its own, and follows only the other. Change it in a job of its own.",
        )
