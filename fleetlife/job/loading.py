"""Reading a job, with errors that point at a file and line."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from fleetlife.errors import InputError
from fleetlife.job.extending import extended_files, merged_keys
from fleetlife.job.files import JobFile, KeyPath, read_job_file
from fleetlife.job.given_data import save_given, with_file_names
from fleetlife.job.origins import Origins
from fleetlife.job.schema import Job
from fleetlife.locations import resolve
from fleetlife.settings.fields import Section, UnknownKeyError

JobSource = str | os.PathLike[str] | Mapping[str, Any]
Settings = TypeVar("Settings", bound=Section)


def load_job(source: JobSource, *, saving: bool = True) -> Job:
    """Read and check a job file, or a mapping whose paths are relative to the working folder.

    Without `saving`, a mapping's DataFrames are not written, so the job cannot be run.
    """
    given: dict[str, Any] = {}
    if isinstance(source, Mapping):
        own = JobFile("The job", dict(source), resolve(os.getcwd(), "."))
        bases = extended_files(own)
        store = source.get("store", merged_keys(bases).get("store"))
        keys, given = with_file_names(source, own.folder, store)
        own = replace(own, keys=_plain_values(keys))
    else:
        own = read_job_file(resolve(os.getcwd(), source), os.fspath(source))
        bases = extended_files(own)
    origins = Origins([*bases, own], merged_keys([*bases, own]))
    job = _validated(Job, origins)
    job._origins = origins
    require_own_folders(job)
    _require_own_farm(job)
    for url, data in given.items() if saving else ():
        save_given(url, data)
    return job


def whole_text(job: Job) -> str:
    """The job as one file that extends no other."""
    *bases, own = job.origins.files
    return (
        yaml.safe_dump(job.origins.keys, sort_keys=False, allow_unicode=True) if bases else own.text
    )


def validated(section: type[Settings], keys: Mapping[str, Any], name: str) -> Settings:
    """The settings, or an error that gives their first fault by key."""
    plain = _plain_values(keys)
    return _validated(section, Origins([JobFile(name, plain)], plain))


def _validated(section: type[Settings], origins: Origins) -> Settings:
    try:
        return section.model_validate(origins.keys)
    except ValidationError as error:
        fault = error.errors(include_url=False)[0]
    path = tuple(part for part in fault["loc"] if not str(part).startswith("<"))
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeyError):
        path = (*path, cause.key)
    if isinstance(cause, ValueError):
        message = str(cause)
    elif fault["type"] == "missing":
        message = "this key is required. Add it."
    elif fault["type"] in ("model_type", "dict_type"):
        message = "expected keys and values here. Check the indentation."
    else:
        message = f"{fault['msg']}, not {str(fault['input'])[:60]!r}."
    place = origins.place(path or origins.leading_key(message), message)
    raise InputError(": ".join(filter(None, [place, ".".join(map(str, path)), message])))


def _plain_values(value: Any) -> Any:
    """Python's mappings and paths as the dicts and text that YAML would give."""
    if isinstance(value, Mapping):
        return {key: _plain_values(own) for key, own in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain_values, value))
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def require_own_folders(job: Job) -> None:
    """Results replace files by name, so they must not share a folder with the store or the data."""
    store, output = (_resolved(job, path) for path in (job.store, job.output))
    if _is_within(output, store):
        place = job.origins.place(("output",))
        raise InputError(f"{place}: output must lie outside the store. Give each its own folder.")
    for path in job.input_paths:
        if _is_within(_resolved(job, path), output):
            raise InputError(
                f"{job.origins.place((), repr(path))}: {path!r} lies within the output folder, "
                "where results could overwrite it. Give them a folder of their own."
            )


def _resolved(job: Job, path: str) -> str:
    try:
        return resolve(job.folder, path)
    except InputError as error:
        raise InputError(f"{job.origins.place((), repr(path))}: {error}") from None


def _is_within(url: str, folder: str) -> bool:
    return f"{url}/".startswith(f"{folder}/")


def _require_own_farm(job: Job) -> None:
    """Stores and outputs tell farms apart by name, so two must not inherit the name as well."""
    origins = job.origins
    if not origins.is_inherited("farm"):
        return

    def nearness(path: KeyPath) -> int:
        return max(map(origins.files.index, origins.givers(path)), default=-1)

    sources: list[KeyPath] = [("scada", "files"), *(("leaders", n, "files") for n in job.leaders)]
    data = max(map(nearness, sources))
    # A relative path names other data in each job's folder.
    by_folder = any(resolve(job.folder, own) != resolve("/", own) for own in job.input_paths)
    for key, url in (("store", job.store_url), ("output", job.output_url)):
        own = nearness((key,))
        has_other_data = data > max(nearness(("farm",)), own)
        is_shared = origins.files[own].folder != job.folder and not _is_within(url, job.folder)
        if has_other_data or (is_shared and by_folder):
            raise InputError(
                f"{origins.files[-1].name}: farm: it inherits the name {job.farm!r} from "
                f"{origins.place(('farm',))}, but has data of its own and no {key} of its own, so "
                "two farms could overwrite each other. Name the farm in this file."
            )
