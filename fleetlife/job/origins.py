"""Which file and line each of a job's keys comes from, for errors to point at."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from fleetlife.errors import InputError, JobKeyError
from fleetlife.job.files import JobFile, KeyPath


class Origins:
    """`files` has the job's own last, and `keys` are theirs, merged."""

    def __init__(self, files: Sequence[JobFile], keys: dict[str, Any]) -> None:
        self.files, self.keys = list(files), keys

    @cached_property
    def values(self) -> dict[KeyPath, Any]:
        """Every key of the job, however deep, with its value."""
        return dict(_walk(self.keys, ()))

    def givers(self, path: KeyPath) -> list[JobFile]:
        """The files that a key's value comes from, nearest first. Only a mapping has several."""
        if path and path not in self.values:
            return []
        files = []
        for file in reversed(self.files):
            value, depth = file.keys, 0
            while depth < len(path) and isinstance(value, dict) and path[depth] in value:
                value, depth = value[path[depth]], depth + 1  # type: ignore[index]
            if not isinstance(value, dict):  # It replaces whatever the further files have.
                return files or [file]
            if depth == len(path):
                files.append(file)
        return files

    def is_inherited(self, key: str) -> bool:
        return self.givers((key,)) not in ([], self.files[-1:])

    def place(self, path: KeyPath, message: str = "") -> str:
        """Where a fault at a key lies. A name or value that the message quotes narrows it down."""
        while path and path not in self.values:
            path = path[:-1]
        if quoted := re.search(r"(?<!\w)'([^']+)'", message.partition(" Did you mean")[0]):
            named = [
                own
                for own, value in self.values.items()
                if own[: len(path)] == path
                and quoted[1] in (own[-1], value if isinstance(value, str) else None)
            ]
            path = named[0] if len(named) == 1 else path
        first, *others = (file.place(path) for file in self.givers(path) or self.files[-1:])
        return f"{first} (with {'; '.join(others)})" if others else first

    def leading_key(self, message: str) -> KeyPath:
        """The longest key of the job that the message starts with."""
        starts = ((own, tuple(_dotted(own) + end for end in ".: ")) for own in self.values)
        keys = (own for own, start in starts if message.startswith(start))
        return max(keys, key=len, default=())

    @contextmanager
    def in_errors(self) -> Iterator[None]:
        """Put the file and line before the errors that the stages raise about the job's keys."""
        try:
            yield
        except InputError as error:
            own = self.files[-1]
            text = str(error).removeprefix(f"{own.url or own.name}: ")
            path = self.leading_key(text)
            is_of_job = isinstance(error, JobKeyError) or text != str(error)
            # A file's name, such as scada.txt, starts with a key but goes on as none does.
            is_key = len(path) > 1 and text[len(_dotted(path))] in ": "
            if not (is_key or (is_of_job and (path or text == str(error)))):
                raise
            raise InputError(f"{self.place(path, text)}: {text}") from None


def _dotted(path: KeyPath) -> str:
    return ".".join(map(str, path))


def _walk(value: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    if isinstance(value, dict | list):
        for key, own in value.items() if isinstance(value, dict) else enumerate(value):
            yield (*path, key), own
            yield from _walk(own, (*path, key))
