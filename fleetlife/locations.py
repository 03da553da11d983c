"""Files by local path or fsspec URL. Credentials and endpoints come from the environment."""

import os
import posixpath
import re
import shutil
import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import fsspec
from fsspec.implementations.local import LocalFileSystem

from fleetlife.errors import InputError
from fleetlife.tasks import Result

REQUESTS_AT_ONCE = 32
_S3_ATTEMPTS = 8
_SERVICES = {"s3": "s3", "s3a": "s3", "gs": "gcs", "gcs": "gcs"}
_SERVICES |= dict.fromkeys(("az", "abfs", "abfss"), "azure")
_CONNECTING = threading.RLock()  # Threads that start together share one client.
_URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]+://")
_VARIABLE = re.compile(r"\$\{([A-Za-z_][^}]*)\}|\$([A-Z_][A-Z0-9_]*)\b", re.ASCII)
_PASSWORD = re.compile(r"(?<=://)[^/@]*:[^/]*@")


@dataclass(frozen=True, slots=True)
class FileInfo:
    """A file as listed. `version` changes when its content does."""

    url: str
    size: int
    version: str


def batches(files: Sequence[FileInfo], most_bytes: int, most: int) -> Iterator[list[FileInfo]]:
    """Runs of up to so many bytes and files. A larger file is a run by itself."""
    batch: list[FileInfo] = []
    size = 0
    for file in files:
        if batch and (size + file.size > most_bytes or len(batch) == most):
            yield batch
            batch, size = [], 0
        batch.append(file)
        size += file.size
    if batch:
        yield batch


def is_url(location: str) -> bool:
    return "://" in location and bool(_URL.match(location))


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
        fault = f"the variable {name} is not set, or is empty. Set it in the environment"
        if not name.isidentifier():
            fault = "a variable can have no default or other shell syntax. Write it as ${NAME}"
        raise InputError(f"{_PASSWORD.sub('***@', path)}: {fault}, or write the path out.")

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


def service(url: str) -> str | None:
    """Which object store a URL is in, if any."""
    return _SERVICES.get(url.partition("://")[0]) if is_url(url) else None


def at_once(
    url: str, calls: Iterable[Callable[[], Result]], most: int = REQUESTS_AT_ONCE
) -> list[Result]:
    """The calls' results. If they go to an object store, their waits overlap."""
    calls = list(calls)
    if min(len(calls), most) < 2 or not service(url):
        return [call() for call in calls]
    with ThreadPoolExecutor(min(len(calls), most)) as pool:
        return list(pool.map(lambda call: call(), calls))


def filesystem(url: str) -> tuple[Any, str]:
    """The file system of a location, and the path within it."""
    if not is_url(url):
        return LocalFileSystem(auto_mkdir=True), url
    scheme, _, rest = url.partition("://")
    try:
        kind = fsspec.get_filesystem_class(scheme)
        # The host, port, user or account. Cached listings would hide what others have written.
        options = kind._get_kwargs_from_urls(f"{scheme}://{rest.partition('/')[0]}/")
        options["use_listings_cache"] = False
        if service(url) == "s3":
            options |= _s3_options()
        elif service(url) == "gcs" and os.getenv("STORAGE_EMULATOR_HOST", "") not in (
            "",
            "default",
        ):
            # As Google's own clients do: an emulator needs no credentials, and has no gRPC.
            kind, options["token"] = import_module("gcsfs.core").GCSFileSystem, "anon"
        with _CONNECTING:
            fs = kind(**options)
    except (ImportError, ValueError, TypeError) as error:
        extra = isinstance(error, ImportError) and service(url) in ("azure", "gcs")
        remedy = f"Install fleetlife[{service(url)}]." if extra else error
        raise InputError(f"{url}: cannot open {scheme}:// locations. {remedy}") from None
    if (account := options.get("account_name")) and account != fs.service_client.account_name:
        raise InputError(
            f"{url}: names the account {account}, but AZURE_STORAGE_CONNECTION_STRING is for "
            f"{fs.service_client.account_name}. Make them agree."
        )
    return fs, fs._strip_protocol(url)


def _s3_options() -> dict[str, Any]:
    # botocore backs off, with jitter, from throttling, 5xx replies and broken connections.
    attempts = int(os.getenv("AWS_MAX_ATTEMPTS", _S3_ATTEMPTS))
    retries = {"mode": "standard", "total_max_attempts": attempts}
    config = {"retries": retries, "max_pool_connections": 2 * REQUESTS_AT_ONCE}
    # With more concurrency, s3fs asks for each object's size before it reads it.
    return {"config_kwargs": config, "max_concurrency": 1}


def exists(url: str) -> bool:
    fs, path = filesystem(url)
    if url.startswith(("http://", "https://")):  # fsspec's own check asks for the whole file.
        try:
            return bool(fs.info(path))
        except FileNotFoundError:
            return False
    return bool(fs.exists(path))


def list_names(folder: str, *, deep: bool = False) -> list[str]:
    """What a folder holds, or with `deep` the path of every file in it; nothing if it is absent."""
    return [name.rstrip("/") for name in _keys(folder, deep=deep) if name.rstrip("/")]


def _keys(folder: str, *, deep: bool) -> list[str]:
    """As `list_names`, but with the empty keys by which a console marks folders."""
    fs, path = filesystem(folder)
    if service(folder) == "s3":  # s3fs would also list the parent of an empty folder.
        bucket, _, prefix = f"{path}/".partition("/")
        asked, keys = {"Bucket": bucket, "Prefix": prefix, "Delimiter": "" if deep else "/"}, []
        with suppress(FileNotFoundError):
            while page := fs.call_s3("list_objects_v2", **asked):
                keys += [own["Key"] for own in page.get("Contents", ())]
                keys += [own["Prefix"] for own in page.get("CommonPrefixes", ())]
                if not page.get("IsTruncated"):
                    break
                asked["ContinuationToken"] = page["NextContinuationToken"]
        return [key.removeprefix(prefix) for key in keys]
    try:
        found = fs.find(path) if deep else fs.ls(path, detail=False)
    except FileNotFoundError:
        return []
    if not (deep or service(folder)):
        return [posixpath.basename(name.rstrip("/")) for name in found]
    top = f"{fs._strip_protocol(path).strip('/')}/"
    return [name.lstrip("/")[len(top) :] for name in found if name.lstrip("/").startswith(top)]


def read_bytes(url: str, most: int | None = None) -> bytes:
    """A file's bytes, or its first so many."""
    if not is_url(url):
        with open(url, "rb") as file:
            return file.read(most or -1)
    fs, path = filesystem(url)
    return bytes(fs.cat_file(path, start=0, end=most) if most else fs.cat_file(path))


def write_bytes(url: str, data: bytes) -> None:
    """Write a file so that readers see all of it or none."""
    if is_url(url):
        _put(url, data)
        return
    with _aside(url, data) as partial_url:
        os.replace(partial_url, url)


def write_all(folder: str, files: Mapping[str, bytes]) -> None:
    at_once(folder, (partial(write_bytes, f"{folder}/{name}", own) for name, own in files.items()))


def _put(url: str, data: bytes, **options: str) -> None:
    fs, path = filesystem(url)
    try:
        fs.pipe_file(path, data, **options)
    except Exception as error:
        if getattr(error, "error_code", None) == "ContainerNotFound":
            raise FileNotFoundError(f"{url}: the container does not exist") from None
        raise


@contextmanager
def _aside(path: str, data: bytes) -> Iterator[str]:
    """The data in a hidden local file beside the path."""
    hidden = f"{parent(path)}/.{uuid.uuid4().hex}.partial"
    try:
        if not os.path.isdir(parent(hidden)):
            os.makedirs(parent(hidden), exist_ok=True)
        with open(hidden, "wb") as file:
            file.write(data)
        yield hidden
    finally:
        with suppress(FileNotFoundError):
            os.remove(hidden)


def create_bytes(url: str, data: bytes) -> bool:
    """Write a file unless it exists. Of several rivals, one alone gets True."""
    try:
        if is_url(url):
            _put(url, data, mode="create")
            return True
        with _aside(url, data) as hidden:
            try:
                os.link(hidden, url)
            except OSError:  # It exists, or there are no hard links and it is empty for a moment.
                os.close(os.open(url, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o666))
                os.replace(hidden, url)
    except Exception as error:
        # Servers differ in how they say that another writer was first.
        refusal = f"{error} {error.__cause__}"
        if isinstance(error, FileExistsError) or re.search(
            "Precondition|ConditionalRequest", refusal
        ):
            return False
        raise
    return True


def remove(url: str) -> None:
    """Delete a file, or a folder with all it holds, if it exists."""
    if service(url):
        _remove_whole(url, _keys(url, deep=True))
        return
    fs, path = filesystem(url)
    with suppress(FileNotFoundError):
        fs.rm(path, recursive=True)


def _remove_whole(url: str, keys: list[str]) -> None:
    paths = [f"{posixpath.basename(url)}/{key}" for key in keys or [""]]
    names = paths if keys else [posixpath.basename(url)]
    if service(url) == "s3":  # Some servers have real folders, and go on listing the empty ones.
        folders = {path[: slash.end()] for path in paths for slash in re.finditer("/", path)}
        names = [*names, *sorted(folders.difference(names), reverse=True)]
    remove_files(parent(url), names)


def remove_files(folder: str, names: Iterable[str]) -> None:
    """Delete those of a folder's files that exist. One that cannot be deleted is an error."""
    fs, path = filesystem(folder)

    def one(name: str) -> None:
        with suppress(FileNotFoundError):
            fs.rm_file(f"{path}/{name}")

    def batch(names: list[str]) -> None:
        # S3 answers 200 and lists what it refused, which s3fs passes over.
        bucket, _, prefix = f"{path}/".partition("/")
        keys = {"Objects": [{"Key": prefix + name} for name in names], "Quiet": True}
        errors = fs.call_s3("delete_objects", Bucket=bucket, Delete=keys).get("Errors", ())
        if error := next((own for own in errors if own.get("Code") != "NoSuchKey"), None):
            raise PermissionError(
                f"s3://{bucket}/{error.get('Key')} could not be deleted ({error.get('Code')}). A "
                "run needs the right to delete in its store and output"
            )

    names = list(names)
    if service(folder) == "s3":
        at_once(folder, (partial(batch, names[i : i + 1000]) for i in range(0, len(names), 1000)))
    else:
        at_once(folder, (partial(one, name) for name in names))


def copy(source: str, target: str, names: Iterable[str]) -> None:
    """Copy files from one folder to another."""
    (fs, path), (target_fs, target_path) = filesystem(source), filesystem(target)

    def one(name: str) -> None:
        if service(source) == "s3" and fs is target_fs:  # cp_file would first ask for the size.
            origin = dict(zip(("Bucket", "Key"), f"{path}/{name}".split("/", 1), strict=True))
            bucket, key = f"{target_path}/{name}".split("/", 1)
            fs.call_s3("copy_object", Bucket=bucket, Key=key, CopySource=origin)
        else:
            write_bytes(f"{target}/{name}", read_bytes(f"{source}/{name}"))

    at_once(target, (partial(one, name) for name in names))


def move(source: str, target: str) -> None:
    """Move a folder. Where the target exists, its other files stay."""
    if is_url(source) or is_url(target) or os.path.exists(target):
        copy(source, target, names := list_names(source, deep=True))
        _remove_whole(source, names) if service(source) else remove(source)
    else:
        os.makedirs(parent(target), exist_ok=True)
        shutil.move(source, target)
