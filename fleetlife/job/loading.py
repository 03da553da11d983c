"""Reading a job file, with errors that point at a line."""

import os
from collections.abc import Mapping
from typing import Any, TypeVar

import yaml
from pydantic import ValidationError

from fleetlife.decoding import decode
from fleetlife.errors import InputError
from fleetlife.job.given_data import save_given, with_file_names
from fleetlife.job.schema import Job
from fleetlife.locations import filesystem, parent, resolve
from fleetlife.settings.fields import Section, UnknownKeyError

LARGEST_JOB_BYTES = 1_000_000
DEEPEST_NESTING = 20
MOST_VALUES = 200_000  # After aliases are expanded.

_Path = tuple[str | int, ...]
_PARSER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


JobSource = str | os.PathLike[str] | Mapping[str, Any]
Settings = TypeVar("Settings", bound=Section)


def load_job(source: JobSource) -> Job:
    """Read and check a job file, or a mapping whose paths are relative to the working folder."""
    if isinstance(source, Mapping):
        folder = resolve(os.getcwd(), ".")
        keys, given = with_file_names(source, folder)
        job = validated(Job, keys, "The job")
        job._url, job._folder = "The job", folder
    else:
        url, name = resolve(os.getcwd(), source), os.fspath(source)
        document = _Document(name)
        settings = document.read(_text(url, name))
        if not isinstance(settings, dict):
            raise InputError(
                f"{name}: not a job file. It needs keys such as farm, store and leaders."
            )
        job = validated(Job, settings, name, document.lines)
        job._url, job._folder, given = url, parent(url), {}
    require_own_folders(job)
    for url, data in given.items():
        save_given(url, data)
    return job


def validated(
    section: type[Settings], keys: Mapping[str, Any], name: str, lines: Mapping[_Path, int] = {}
) -> Settings:
    """The settings, or an error that gives their first fault by line and key."""
    try:
        return section.model_validate(_plain_values(keys))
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
    line = next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), None)
    place = f"{name}, line {line}" if line else name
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
    if f"{job.output_url}/".startswith(f"{job.store_url}/"):
        raise InputError(f"{job.url}: output must lie outside the store. Give each its own folder.")
    for path in job.input_paths:
        if f"{resolve(job.folder, path)}/".startswith(f"{job.output_url}/"):
            raise InputError(
                f"{job.url}: {path!r} lies within the output folder, where results could overwrite "
                "it. Give them a folder of their own."
            )


def _text(url: str, name: str) -> str:
    fs, path = filesystem(url)
    try:
        with fs.open(path, "rb") as file:
            data = file.read(LARGEST_JOB_BYTES + 1)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        raise InputError(f"{name}: no such job file. Check the path.") from None
    if len(data) > LARGEST_JOB_BYTES:
        raise InputError(f"{name}: a job file may hold 1 MB. Use globs instead of listing files.")
    return decode(data).replace("\xa0", " ").rstrip("\x1a")


class _Document:
    """YAML whose scalars stay text, so that a turbine named 010 or NO keeps its name."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.lines: dict[_Path, int] = {}
        self.values = 0

    def read(self, text: str) -> Any:
        try:
            self._check_nesting(text)
            root = yaml.compose(text, _PARSER)
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            place = f", line {mark.line + 1}" if mark else ""
            cause = getattr(error, "problem", None) or getattr(error, "reason", "")
            raise InputError(
                f"{self.name}{place}: not valid YAML: {cause}. Indent with spaces, not tabs, and "
                "put single quotes round values that start with * or hold a colon."
            ) from None
        return root and self._plain(root, ())

    def _check_nesting(self, text: str) -> None:
        depth = 0
        for event in yaml.parse(text, _PARSER):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > DEEPEST_NESTING:
                raise self._too_deep()

    def _too_deep(self) -> InputError:
        return InputError(
            f"{self.name}: nested more than {DEEPEST_NESTING} deep, or more than {MOST_VALUES:,} "
            "values once aliases are expanded. Write the job out plainly."
        )

    def _plain(self, node: yaml.Node, path: _Path, merges: int = 0) -> Any:
        self.values += 1
        if len(path) + merges > DEEPEST_NESTING or self.values > MOST_VALUES:
            raise self._too_deep()
        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self._plain(item, (*path, i), merges) for i, item in enumerate(node.value)]
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode) or key.value in own:
                what = f"{key.value!r} is given twice" if isinstance(key.value, str) else "bad key"
                raise InputError(f"{self.name}, line {line}: {what}. Keep one plain key.")
            if key.tag.endswith(":merge"):
                bases = value.value if isinstance(value, yaml.SequenceNode) else [value]
                for base in bases:
                    if isinstance(base, yaml.MappingNode):
                        merged = self._plain(base, path, merges + 1) | merged
            else:
                self.lines[*path, key.value] = line
                own[key.value] = self._plain(value, (*path, key.value), merges)
        return merged | own
