"""The files that a job's names, globs and folders stand for."""

import glob
import os
import posixpath
import re
import stat
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any
from urllib.parse import unquote

from fsspec.utils import glob_translate

from fleetlife.errors import InputError, some_of
from fleetlife.hashing import digest
from fleetlife.locations import FileInfo, filesystem, is_url, relative, resolve
from fleetlife.readers.formats import zarr_group
from fleetlife.readers.partitions import partitions
from fleetlife.readers.series import is_channel_key, is_turbine_key
from fleetlife.settings.sources import Sources

# What Spark, Hadoop, Delta Lake, TDMS loggers and desktops leave beside data.
_MARKER = re.compile(
    r"_SUCCESS|_(common_)?metadata|_(started|committed)_.*|.*_\$folder\$|Thumbs\.db|desktop\.ini"
    r"|.*\.(crc|md5|sha1|sha256|tdms_index)"
)
_SKIPPED_FOLDER = re.compile(r"_(temporary|delta_log|spark_metadata|_MACOSX|_pycache__)|@eaDir")
_DOCUMENT = re.compile(r"(?i)(readme|licen[cs]e)(\.\w+)?|.*\.(md|pdf|png|jpe?g|docx|html|ya?ml|py)")
_VERSION_KEYS = ("ETag", "etag", "mtime", "updated", "created", "Last-Modified", "modify")
_DEEPEST_WEB_FOLDER = 8

Entries = dict[str, dict[str, Any]]  # What the file system says of each path.


def find_files(folder: str, pattern: str) -> list[FileInfo]:
    """The files that a name or glob matches. A folder stands for all in it and its subfolders.

    A Zarr group is one file. Hidden files and folders, and markers, count only where named.
    """
    url = resolve(folder, pattern)
    fs, path = filesystem(url)
    info = _info(fs, url, path)
    if info and info["type"] == "file":
        return [_described(url, info)]
    if info:
        return _in_folder(url)
    # Brackets in the job's own folder are no pattern.
    base = folder.rstrip("/") if url != relative(folder, url) else ""
    parts = url.removeprefix(f"{base}/" if base else "").split("/")
    fixed = next((place for place, part in enumerate(parts) if glob.has_magic(part)), None)
    if fixed is None:
        return []
    base, parts = "/".join([base] * bool(base) + parts[:fixed]), parts[fixed:]
    found = {name: own for name, own in _matches(base, parts).items() if _is_shown(name, parts)}
    files = {name: own for name, own in found.items() if own["type"] == "file"}
    groups = [name for name in found.keys() - files if name.endswith(".zarr")]
    groups += [posixpath.dirname(name) for name in files if name.endswith("/zarr.json")]
    # Beside files, only those folders are taken that are themselves a part of the data.
    folders = [name for name in found.keys() - files if not files or "=" in name]
    folders = _outermost([*groups, *folders])
    inside = tuple(f"{name}/" for name in folders)
    listed = [
        _described(f"{base}/{name}", own)
        for name, own in files.items()
        if not name.startswith(inside) and not _MARKER.fullmatch(posixpath.basename(name))
    ]
    return _without_sel([*listed, *(f for name in folders for f in _in_folder(f"{base}/{name}"))])


def _info(fs: Any, url: str, path: str) -> dict[str, Any] | None:
    on_web = url.startswith("http")
    if on_web and "*" in url:
        return None
    try:
        info: dict[str, Any] = fs.info(path)
    except (FileNotFoundError, NotADirectoryError):
        return {"type": "directory"} if on_web and zarr_group.is_group(url) else None
    # A console makes a folder as an empty key, and a web server shows one as a page of links.
    empty = is_url(url) and info["type"] == "file" and not info["size"] and not on_web
    if info.get("mimetype") == "text/html" or (empty and _entries(url)):
        return {"type": "directory"}
    return info


def _matches(base: str, parts: list[str]) -> Entries:
    """The files and folders under `base` that a glob matches, by their paths from there."""
    pattern = "/".join(parts)
    if not is_url(base):
        paths = glob.iglob(pattern, root_dir=base or "/", recursive=True)
        found = {name.replace(os.sep, "/"): _on_disk(f"{base}/{name}") for name in paths}
        return {name: own for name, own in found.items() if own}
    pattern = re.sub(r"\*\*+(?=[^/*])|(?<=[^/*])\*\*+", "*", pattern)
    if base.startswith("http"):
        wanted = re.compile(glob_translate(pattern))
        links = _links(base, _DEEPEST_WEB_FOLDER if "**" in pattern else len(parts))
        fs = filesystem(base)[0]
        return {
            name: {"type": "directory"} if is_folder else fs.info(f"{base}/{name}")
            for name, is_folder in links
            if wanted.match(unquote(name))
        }
    fs, path = filesystem(base)
    return _below(path, fs.glob(f"{glob.escape(path)}/{pattern}", detail=True))


def _on_disk(path: str) -> dict[str, Any]:
    """As much of fsspec's `info` as is used, in far less time; nothing for a broken link."""
    try:
        found = os.stat(path)
    except OSError:
        return {}
    kinds = {stat.S_IFREG: "file", stat.S_IFDIR: "directory"}
    kind = kinds.get(stat.S_IFMT(found.st_mode), "other")
    return {"type": kind, "size": found.st_size, "mtime": found.st_mtime}


def _entries(url: str) -> Entries:
    """Every file in a folder and its subfolders, by its path from there."""
    fs, path = filesystem(url)
    if url.startswith("http"):
        links = _links(url, _DEEPEST_WEB_FOLDER)
        names = [name for name, is_folder in links if not is_folder]
        marks = (mark for mark in zarr_group.MARKS if not names and fs.exists(f"{url}/{mark}"))
        return {name: fs.info(f"{url}/{name}") for name in names or marks}
    if is_url(url):
        found = _below(path, fs.find(path, detail=True))
        return {name: own for name, own in found.items() if own["type"] == "file"}
    files, visited = {}, set()
    for root, folders, names in os.walk(path, followlinks=True):
        visited.add(os.path.realpath(root))
        folders[:] = [
            name
            for name in sorted(folders)
            if _is_shown(f"{name}/", []) and os.path.realpath(f"{root}/{name}") not in visited
        ]
        for name in filter(os.path.isfile, (f"{root}/{name}" for name in names)):
            files[os.path.relpath(name, path).replace(os.sep, "/")] = fs.info(name)
    return files


def _below(path: str, found: Entries) -> Entries:
    """Without the folder itself, and with the empty keys that stand for folders marked as such."""
    top = path.strip("/")
    names = {name.lstrip("/").removeprefix(top).lstrip("/"): own for name, own in found.items()}
    parents = {posixpath.dirname(name) for name in names}
    return {
        name.rstrip("/"): {"type": "directory"}
        if name.endswith("/") or (name in parents and not own.get("size"))
        else own
        for name, own in names.items()
        if name
    }


def _links(url: str, depth: int) -> Iterator[tuple[str, bool]]:
    """What a web server's index pages show below a folder, and whether each is a folder."""
    try:
        links = filesystem(url)[0].ls(f"{url}/", detail=False) if depth else []
    except FileNotFoundError:
        return
    for link in sorted(set(links)):
        name = link.removeprefix(f"{url}/").removeprefix("./")
        if re.fullmatch(r"[^/?#]+/?", name) and name.strip("./"):
            yield name.rstrip("/"), name.endswith("/")
            below = _links(f"{url}/{name[:-1]}", depth - 1) if name.endswith("/") else ()
            yield from ((name + own, is_folder) for own, is_folder in below)


def _is_shown(name: str, parts: Sequence[str]) -> bool:
    """Whether each hidden step of a path is one that the glob's `parts` ask for as such."""
    steps = name.split("/")
    hidden = (s for s in steps if s.startswith(".") or _SKIPPED_FOLDER.fullmatch(s))
    return all(any(p[:1] == step[0] and fnmatchcase(step, p) for p in parts) for step in hidden)


def _outermost(folders: Sequence[str]) -> list[str]:
    kept: list[str] = []
    for name in sorted(set(folders), key=lambda name: name.split("/")):
        if not kept or not name.startswith(f"{kept[-1]}/" if kept[-1] else ""):
            kept.append(name)
    return kept


def _in_folder(url: str) -> list[FileInfo]:
    entries = _entries(url)
    marked = [posixpath.dirname(n) for n in entries if posixpath.basename(n) in zarr_group.MARKS]
    groups = _outermost(marked)
    members, files = defaultdict(list), []
    for name, info in sorted(entries.items()):
        group = next((own for own in groups if name.startswith(f"{own}/" if own else "")), None)
        last = posixpath.basename(name)
        if group is not None:
            members[group].append(_described(name, info))
        elif _is_shown(name, []) and not (_MARKER.fullmatch(last) or _DOCUMENT.fullmatch(last)):
            files.append(_described(f"{url}/{name}", info))
    for group, own in members.items():
        if _is_shown(group, []):
            version = digest([[file.url, file.size, file.version] for file in own])
            size = sum(file.size for file in own)
            files.append(FileInfo(f"{url}/{group}".rstrip("/"), size, version))
    return _without_sel(files)


def _without_sel(files: list[FileInfo]) -> list[FileInfo]:
    """HAWC2's two files are one record."""
    values = {file.url[:-4] for file in files if file.url.lower().endswith(".dat")}
    return [
        file
        for file in files
        if not (file.url.lower().endswith(".sel") and file.url[:-4] in values)
    ]


def _described(url: str, info: dict[str, Any]) -> FileInfo:
    marks = (info.get(key) for key in (*_VERSION_KEYS, "last_modified"))
    return FileInfo(url, int(info["size"] or 0), str(next((m for m in marks if m is not None), "")))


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
        others = _others_subfolders(sources, patterns, pattern)
        files |= {file.url: file for file in found if not file.url.startswith(others)}
    files.pop(sources.job_url, None)
    own = (sources.store_url + "/", sources.output_url + "/")
    listed = [files[url] for url in sorted(files) if not f"{url}/".startswith(own)]
    for name, leader in sources.leaders.items():
        if key == f"leaders.{name}.files":
            turbines = set().union(*_partition_values(listed, is_turbine_key))
            own_names = [
                other for other in turbines if sources.turbine(other).casefold() == name.casefold()
            ]
            listed = _of_partitions(listed, is_turbine_key, own_names)
            if len(turbines) > 1 and not own_names:
                raise InputError(
                    f"{sources.job_url}: {key} holds the turbines {some_of(sorted(turbines))}, but "
                    f"not {name}. Name that turbine's folder, or give it an alias under turbines."
                )
            listed = _of_partitions(listed, is_channel_key, leader.channels)
    return listed


def _others_subfolders(sources: Sources, patterns: Sequence[str], pattern: str) -> tuple[str, ...]:
    """The subfolders of a named folder in which another of the job's sources has its files."""
    every = [*sources.leaders.values(), sources.scada, sources.scada and sources.scada.events]
    top = resolve(sources.folder, pattern) + "/"
    urls = (resolve(sources.folder, p) for own in every if own for p in own.files)
    below = (url.removeprefix(top) for url in urls if url.startswith(top))
    own = {resolve(sources.folder, own) for own in patterns}
    return tuple(f"{top}{name.partition('/')[0]}/" for name in below if top + name not in own)


def _partition_values(files: list[FileInfo], is_key: Callable[[str], bool]) -> list[set[str]]:
    return [{value for key, value in partitions(f.url).items() if is_key(key)} for f in files]


def _of_partitions(
    files: list[FileInfo], is_key: Callable[[str], bool], wanted: Sequence[str]
) -> list[FileInfo]:
    """In a lake of several turbines or channels, the partitions of those that are wanted."""
    names = {name.casefold() for name in wanted}
    found = [set(map(str.casefold, own)) for own in _partition_values(files, is_key)]
    if not any(own & names for own in found):
        return files
    return [file for file, own in zip(files, found, strict=True) if not own or own & names]
