"""Which of the files that a store knows a job still names, though they may no longer exist."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence

from fsspec.utils import glob_translate

from fleetlife.locations import list_names, located, parent, relative, resolve
from fleetlife.stages.ingest.versions import is_earlier_version, present_name


def job_patterns(folder: str, patterns: Sequence[str]) -> tuple[str, ...]:
    """The job's `files` in the terms of the store's names, with their variables expanded."""
    return tuple(relative(folder, f"{resolve(folder, own)}/").rstrip("/") for own in patterns)


def _named_by(patterns: Sequence[str], files: Collection[str]) -> Callable[[str], bool]:
    """Whether a file of some name would be listed. An earlier version must be named in full.

    As in listing, a glob stands for the folders that it matches only if it matches no file.
    """
    plain = set(patterns)
    single = (re.sub(r"\*\*+(?=[^/*])|(?<=[^/*])\*\*+", "*", own) for own in plain)
    globs = [re.compile(glob_translate(own)) for own in single]
    of_folders = [own for own in globs if not any(map(own.match, files))]

    def named(name: str) -> bool:
        if name in plain or is_earlier_version(name):
            return name in plain
        name = present_name(name)
        folders = [name[: slash.start()] for slash in re.finditer("/", name)]
        if plain.intersection([name, *folders]) or ("" in plain and located("", name) != name):
            return True
        return any(own.match(name) for own in globs) or any(
            own.match(folder)
            for folder in folders
            for own in (globs if "=" in folder else of_folders)
        )

    return named


def withdrawn_and_gone(
    folder: str,
    known: Collection[str],
    listed: Collection[str],
    patterns: Sequence[str],
    earlier_patterns: Sequence[str],
) -> tuple[list[str], list[str]]:
    """The known files that the job leaves out, and those that no longer exist but still count.

    A file that has gone is left out only if the job's files were narrowed so as to exclude it. A
    job that moves on to wholly new files, with the old ones in cold storage, keeps them.
    """
    unlisted = [name for name in known if name not in listed]
    withdrawn = _still_there(folder, unlisted)
    if tuple(patterns) != tuple(earlier_patterns):
        named, was_named = _named_by(patterns, known), _named_by(earlier_patterns, known)
        if any(map(named, known)):
            withdrawn |= {name for name in unlisted if was_named(name) and not named(name)}
    withdrawn |= {name for name in unlisted if present_name(name) in withdrawn}
    return sorted(withdrawn), [name for name in unlisted if name not in withdrawn]


def named_but_gone(
    folder: str, kept: Collection[str], listed: Collection[str], patterns: Sequence[str]
) -> set[str]:
    """Those of the kept files that no longer exist, and that the job would list if they did."""
    named = _named_by(patterns, [*kept, *listed]) if kept else None
    names = {name for name in kept if named and name not in listed and named(name)}
    return names - _still_there(folder, names)


def _still_there(folder: str, names: Iterable[str]) -> set[str]:
    """One listing for each folder, since there may be years of files moved to cold storage."""
    urls = {located(folder, name): name for name in names}
    found = (f"{own}/{name}" for own in set(map(parent, urls)) for name in list_names(own))
    return {urls[url] for url in found if url in urls}
