"""fleetlife submit: the manifest for a job file."""

import os
import re
from collections.abc import Iterable
from dataclasses import replace

from fleetlife.errors import InputError
from fleetlife.job.loading import load_job, whole_text
from fleetlife.locations import is_url, resolve
from fleetlife.runtime.daskjob import Manifest, Pods, dask_job, fits_annotations, unique_name
from fleetlife.runtime.journal import log


def given_variables(options: Iterable[str]) -> dict[str, str]:
    """The variables of --env NAME=VALUE, and of --env NAME with its value here."""
    variables = {}
    for name, equals, value in (option.partition("=") for option in options):
        if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
            raise InputError("--env: write NAME=VALUE or NAME, with letters, digits and _ in NAME.")
        if not equals and name not in os.environ:
            raise InputError(f"--env {name}: it is not set here. Write {name}=VALUE.")
        variables[name] = value if equals else os.environ[name]
    return variables


def job_manifest(location: str, pods: Pods, *, dry_run: bool) -> Manifest:
    """A job at a URL is read by the runner, so submitting it needs no storage credentials."""
    os.environ.update(pods.variables)  # Paths must mean here what they will mean in the pods.
    if is_url(url := resolve(os.getcwd(), location)):
        *_, folder, name = url.split("/")
        return dask_job(unique_name(f"{folder}-{name.partition('.')[0]}"), pods, job_url=url)
    job = load_job(location)
    paths = job.store, job.output, *job.input_paths
    if local := next((path for path in paths if not is_url(resolve(job.folder, path))), None):
        problem = (
            f"{location}: pods cannot reach {local!r}. Use URLs, or put the job beside its data."
        )
        if not dry_run:
            raise InputError(problem)
        log.warning("%s", problem)
    pods = replace(pods, variables={**_variables_in(paths), **pods.variables})
    manifest = dask_job(unique_name(job.farm), pods, job_text=whole_text(job))
    if not fits_annotations(manifest):
        raise InputError(
            f"{location}: too large to travel in a manifest, which takes about 120 kB. Copy it to "
            "object storage and submit its URL, or use globs instead of listing files."
        )
    return manifest


def _variables_in(paths: Iterable[str]) -> dict[str, str]:
    """Only those that the paths name: the rest of the environment may hold secrets."""
    names = sorted(set(re.findall(r"\$\{?(\w+)", "\n".join(paths), re.ASCII)))
    return {name: os.environ[name] for name in names if name in os.environ}
