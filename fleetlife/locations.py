"""Files by local path or fsspec URL. Credentials and endpoints come from the environment."""

import glob
import os
import posixpath
import re
import shutil
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from fleetlife.errors import InputError

_S3_ATTEMPTS = 8
_URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+://")
_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}|\$([A-Z_][A-Z0-9_]*)\b", re.ASCII)
_PASSWORD = re.compile(r"(?<=://)[^/@]*:[^/]*@")


@dataclass(frozen=True, slots=True)
class FileInfo:
    """A file as listed. `version` changes when its content does."""

    url: str
    size: int
    version: str


def is_url(location: str) -> bool:
    return bool(_URL.match(location))


def resolve(folder: str, path: str | os.PathLike[str]) -> str:
    """An absolute path or URL for what a user wrote, which may be relative to `folder`."""
    return _absolute(folder, _expanded(folder, os.fspath(path)))


def _expanded(folder: str, path: str) -> str:
    """The path with the environment's values for ${NAME} and $NAME.

    A dollar stands for itself where the name exists as written, as in a share called $DATA, and
    within a name such as cost$EUR unless that variable is set. A set ${NAME} is always expanded.
    """

    def value(match: re.Match[str]) -> str:
        name = match[1] or match[2]
        if folder and path.startswith(f"{folder}/") and match.start() < len(folder):
            return match[0]
        found = os.getenv(name)
        if found and match[1]:
            return found
        written = path[: match.end()] + re.split(r"[/\\]", path[match.end() :])[0]
        if exists(
            _absolute(folder, _expanded(folder, path[: match.start()]) + written[match.start() :])
        ):
            return match[0]
        if found or (match[2] and path[: match.start()][-1:] not in "/\\"):
            return found or match[0]
        raise InputError(
            f"{_PASSWORD.sub('***@', path)}: the variable {name} is not set, or is empty. Set it "
            "in the environment, or write the path out."
        )

    return _VARIABLE.sub(value, path)


def _absolute(folder: str, path: str) -> str:
    path = path.removeprefix("file://")
    if _PASSWORD.search(path):
        raise InputError(
            f"{_PASSWORD.sub('***@', path)}: a URL must not hold a password, since it reaches "
            "logs and results. Put credentials in the environment."
        )
    if is_url(path):
        return path.rstrip("/")
    path = os.path.expanduser(path.replace("\\", "/"))
    if is_url(folder) and not os.path.isabs(path):
        scheme, _, rest = folder.partition("://")
        return f"{scheme}://{posixpath.normpath(f'{rest}/{path}')}"
    return Path(os.path.abspath(os.path.join(folder, path))).as_posix()


def parent(url: str) -> str:
    return posixpath.dirname(url)


def relative(folder: str, url: str) -> str:
    """The name of a file that stays the same when the whole folder moves."""
    return url.removeprefix(folder.rstrip("/") + "/")


def located(folder: str, name: str) -> str:
    """The inverse of `relative`. The name is a file's own, so nothing in it is expanded."""
    return name if is_url(name) or os.path.isabs(name) else f"{folder.rstrip('/')}/{name}"


def storage_options(url: str) -> dict[str, Any]:
    # Cached listings would hide what other processes have written.
    options: dict[str, Any] = {"use_listings_cache": False}
    if url.startswith("s3://"):
        # botocore backs off, with jitter, from throttling, 5xx replies and broken connections.
        attempts = int(os.getenv("AWS_MAX_ATTEMPTS", _S3_ATTEMPTS))
        options["config_kwargs"] = {"retries": {"mode": "standard", "total_max_attempts": attempts}}
    return options


def filesystem(url: str) -> tuple[Any, str]:
    """The file system of a location, and the path within it."""
    if not is_url(url):
        return LocalFileSystem(auto_mkdir=True), url
    scheme = url.partition("://")[0]
    try:
        fs = fsspec.filesystem(scheme, **storage_options(url))
    except (ImportError, ValueError) as error:
        raise InputError(f"{url}: cannot open {scheme}:// locations. {error}") from None
    return fs, fs._strip_protocol(url)


def exists(url: str) -> bool:
    fs, path = filesystem(url)
    return bool(fs.exists(path))


def list_names(folder: str) -> list[str]:
    """What a folder holds; nothing if it does not exist."""
    fs, path = filesystem(folder)
    try:
        return [posixpath.basename(name.rstrip("/")) for name in fs.ls(path, detail=False)]
    except FileNotFoundError:
        return []


def read_bytes(url: str) -> bytes:
    fs, path = filesystem(url)
    return bytes(fs.cat_file(path))


def write_bytes(url: str, data: bytes) -> None:
    """Write a file so that readers see all of it or none."""
    fs, path = filesystem(url)
    if is_url(url):
        fs.pipe_file(path, data)
        return
    partial = f"{parent(url)}/.{uuid.uuid4().hex}.partial"
    try:
        fs.pipe_file(partial, data)
        os.replace(partial, path)
    finally:
        with suppress(FileNotFoundError):
            os.remove(partial)


def create_bytes(url: str, data: bytes) -> bool:
    """Write a file unless it exists. Of several rivals, one alone gets True."""
    fs, path = filesystem(url)
    try:
        if is_url(url):
            fs.pipe_file(path, data, mode="create")
        else:
            write_bytes(partial := f"{parent(url)}/.{uuid.uuid4().hex}.partial", data)
            try:
                os.link(partial, path)
            finally:
                os.remove(partial)
    except OSError as error:
        # S3 servers differ in how they say that another writer was first.
        refusal = f"{error} {error.__cause__}"
        if isinstance(error, FileExistsError) or re.search(
            "Precondition|ConditionalRequest", refusal
        ):
            return False
        raise
    return True


def remove(url: str) -> None:
    """Delete a file, or a folder with all it holds, if it exists."""
    fs, path = filesystem(url)
    with suppress(FileNotFoundError):
        if not is_url(url):
            fs.rm(path, recursive=True)
        elif names := fs.find(path):
            # rm deletes many at once, but would take brackets in a name for a pattern.
            for name in filter(glob.has_magic, names):
                fs.rm_file(name)
            if plain := [name for name in names if not glob.has_magic(name)]:
                fs.rm(plain)


def move(source: str, target: str) -> None:
    """Move a file over another, or a folder over a copy of it or to where there is none."""
    (fs, path), (target_fs, target_path) = filesystem(source), filesystem(target)
    if not (is_url(source) or is_url(target)):
        os.makedirs(parent(target), exist_ok=True)
        if os.path.isdir(path):
            remove(target)
        (shutil.move if os.path.isdir(path) else os.replace)(path, target_path)
        return
    for name in fs.find(path):
        if fs is target_fs:
            fs.cp_file(name, target_path + name.removeprefix(path))
        else:
            write_bytes(target + name.removeprefix(path), fs.cat_file(name))
    remove(source)
