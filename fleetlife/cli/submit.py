"""fleetlife submit: the manifest for a job file."""

from fleetlife.decoding import decode
from fleetlife.errors import InputError
from fleetlife.job.loading import load_job
from fleetlife.locations import is_url, read_bytes, resolve
from fleetlife.runtime.daskjob import Manifest, Pods, dask_job, unique_name
from fleetlife.runtime.journal import log

_LARGEST_JOB_BYTES = 200_000  # Kubernetes allows 256 kB of annotations.


def job_manifest(location: str, pods: Pods, *, dry_run: bool) -> Manifest:
    """A job at a URL is read by the runner, so submitting it needs no storage credentials."""
    if is_url(location) and not location.startswith("file://"):
        *_, folder, name = ["", *(url := resolve("", location)).split("/")]
        return dask_job(unique_name(f"{folder}-{name.partition('.')[0]}"), pods, job_url=url)
    job = load_job(location)
    text = read_bytes(job.url)
    problem = None
    if local := next(
        (path for path in (job.store, job.output, *job.input_paths) if not is_url(path)), None
    ):
        problem = (
            f"{location}: pods cannot reach {local!r}. Use URLs, or put the job beside its data."
        )
    elif len(text) > _LARGEST_JOB_BYTES:
        problem = f"{location}: too large to travel in a manifest. Put it in object storage."
    if problem and not dry_run:
        raise InputError(problem)
    if problem:
        log.warning("%s", problem)
    return dask_job(unique_name(job.farm), pods, job_text=decode(text))
