"""The errors that users are meant to see."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_MOST_LISTED = 20


class InputError(ValueError):
    """Bad input or a bad job. The message names the file, the place, the cause and the remedy.

    Examples
    --------
    >>> try:
    ...     fleetlife.run("absent.yaml")
    ... except fleetlife.InputError as error:
    ...     print(error)
    absent.yaml: no such job file. Check the path.
    """


class JobKeyError(InputError):
    """A key of the job does not fit the data. The message starts with the key, not the file."""


@contextmanager
def naming_job(name: str) -> Iterator[None]:
    """Put the job's name before the errors that the methods raise about its keys."""
    try:
        yield
    except JobKeyError as error:
        raise InputError(f"{name}: {error}") from None


class RunError(Exception):
    """The job is sound, but the store or the cluster stands in its way. The message says how."""


def suggest(wrong: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists the names if none is near."""
    names = {name.casefold(): name for name in known}
    if nearest := get_close_matches(wrong.casefold(), names, n=1):
        return f"Did you mean {names[nearest[0]]!r}?"
    return f"Choose from: {some_of(names.values(), _MOST_LISTED)}."


def require_known(
    names: Iterable[str], known: Collection[str], problem: str, error: type[InputError] = InputError
) -> None:
    """Refuse the first name that is not known: the problem, the name, and a suggestion."""
    if unknown := sorted(set(names) - set(known)):
        raise error(f"{problem} {unknown[0]!r}. {suggest(unknown[0], known)}")


def some_of(names: Iterable[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    listed = list(names)
    if len(listed) <= most + 1:  # One more name is no longer than saying that there is one.
        return ", ".join(listed)
    return f"{', '.join(listed[:most])} and {len(listed) - most:,} more"


def require_rows(name: str, sound: "pd.Series", remedy: str) -> None:
    """Refuse the first row of a table that is not sound."""
    if not sound.all():
        raise InputError(f"{name}, data row {int(sound.argmin()) + 1}: {remedy}")
