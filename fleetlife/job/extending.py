"""`extends`: the files that a job builds on, and their keys merged into one job."""

import os
import posixpath
from collections.abc import Sequence
from typing import Any

from fleetlife.errors import InputError
from fleetlife.job.files import JobFile, KeyPath, read_job_file
from fleetlife.locations import is_url, resolve

MOST_FILES = 50


def extended_files(job: JobFile) -> list[JobFile]:
    """All that a job extends, each after those that it extends itself.

    A file that is reached twice counts once, where it comes first. So it cannot undo the changes
    of a file that builds on it.
    """
    done: dict[str, JobFile] = {}

    def visit(chain: list[JobFile]) -> None:
        for at, url, name in _bases(chain[-1]):
            urls = [identity(file.url) for file in chain]
            if (own := identity(url)) in urls:
                circle = " → ".join([*(file.name for file in chain[urls.index(own) :]), name])
                raise InputError(f"{at}these files form a circle: {circle}. Take one link out.")
            if own not in done:
                if len(done) + len(chain) > MOST_FILES:
                    raise InputError(f"{at}a job may extend {MOST_FILES} files. Join some of them.")
                visit([*chain, base := read_job_file(url, name, at)])
                done[own] = base

    visit([job])
    return list(done.values())


def _bases(file: JobFile) -> list[tuple[str, str, str]]:
    """For each file that this one names: where it does so, its URL, and its name for messages."""
    given, bases = file.keys.get("extends"), []
    listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
    for number, written in enumerate(listed):
        at = f"{file.place(('extends', number))}: extends: "
        if not (isinstance(written, str | os.PathLike) and os.fspath(written).strip()):
            raise InputError(f"{at}expected a file's path or URL, or a list of them.")
        try:
            url = resolve(file.folder, written)
        except InputError as error:
            raise InputError(f"{at}{error}") from None
        beside = posixpath.join(posixpath.dirname(file.name), os.fspath(written))
        short = posixpath.normpath(beside)
        bases.append((at, url, short if os.path.abspath(short) == url else url))
    return bases


def identity(url: str) -> str:
    """Equal for two names of one place, also through symbolic links."""
    return os.path.realpath(url) if url and not is_url(url) else url


def merged_keys(files: Sequence[JobFile]) -> dict[str, Any]:
    """Later files over earlier ones: mappings key by key, and null takes an inherited key out."""
    removed: set[KeyPath] = set()

    def merged(base: dict[str, Any], own: dict[str, Any], file: JobFile, at: KeyPath) -> Any:
        keys = dict(base)
        for key, value in own.items():
            path = (*at, key)
            if value is None and (key in keys or path in removed):
                # Commenting out a section's last line must not drop its inherited safety factor.
                if keys.pop(key, None) is not None and path in file.blank:
                    raise InputError(
                        f"{file.place(path)}: {'.'.join(map(str, path))}: it is blank, but has an "
                        "inherited value. Write null to remove that, or delete the line to keep it."
                    )
                removed.add(path)
            elif isinstance(value, dict):
                inherited = keys.get(key)
                keys[key] = merged(
                    inherited if isinstance(inherited, dict) else {}, value, file, path
                )
            else:
                keys[key] = value
        return keys

    keys: dict[str, Any] = {}
    for file in files:
        keys = merged(keys, {k: v for k, v in file.keys.items() if k != "extends"}, file, ())
    return keys
