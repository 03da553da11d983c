"""The files that a job's names, globs and folders stand for."""

import glob
import os
import posixpath
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fleetlife.errors import InputError
from fleetlife.locations import FileInfo, filesystem, is_url, relative, resolve
from fleetlife.settings.sources import Sources


def find_files(folder: str, pattern: str) -> list[FileInfo]:
    """The files that a name or glob matches. A folder stands for the files in it."""
    url = resolve(folder, pattern)
    fs, path = filesystem(url)
    if fs.isfile(path):
        return [_described(url, fs.info(path))]
    if fs.isdir(path):
        path = f"{glob.escape(path)}/*"
    elif url != relative(folder, url):  # Brackets in the job's own folder are no pattern.
        path = f"{glob.escape(filesystem(folder)[1])}/{relative(folder, url)}"
    if not is_url(url):
        names = (Path(name).as_posix() for name in glob.iglob(path, recursive=True))
        return [_described(name, fs.info(name)) for name in names if os.path.isfile(name)]
    scheme = url.partition("://")[0]
    return [
        _described(f"{scheme}://{name}", info)
        for name, info in fs.glob(path, detail=True).items()
        if info["type"] == "file" and not posixpath.basename(name).startswith(".")
    ]


def _described(url: str, info: dict[str, Any]) -> FileInfo:
    marks = (info.get(key) for key in ("ETag", "etag", "mtime", "updated", "created"))
    return FileInfo(url, int(info["size"]), str(next((m for m in marks if m is not None), "")))


def list_files(
    sources: Sources, patterns: Sequence[str], key: str, *, required: bool
) -> list[FileInfo]:
    """The files that the patterns match, in order of name."""
    files: dict[str, FileInfo] = {}
    for pattern in patterns:
        found = find_files(sources.folder, pattern)
        if required and not found:
            raise InputError(
                f"{sources.job_url}: {key}: no file matches {pattern!r}. Paths are relative to "
                f"the job file; looked for {resolve(sources.folder, pattern)}."
            )
        files |= {file.url: file for file in found}
    files.pop(sources.job_url, None)
    own = (sources.store_url + "/", sources.output_url + "/")
    return [files[url] for url in sorted(files) if not url.startswith(own)]
