"""Findings: what a run has to tell its user, each with a code from the catalogue.

The catalogue is the TOML files beside this one, a file for each subject.
"""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Literal

from fleetlife.errors import require_known

Severity = Literal["alarm", "warning", "note"]
SEVERITIES: tuple[Severity, ...] = ("alarm", "warning", "note")
# The words in which an effect says that the result may be on the unsafe side.
_TOO_FAVOURABLE = re.compile(
    "too long|longer than|less margin|too low|too favourable|worst turbine|unnoticed|missed"
)


@dataclass(frozen=True)
class Entry:
    """A code's entry: what was found, which way the result is likely off, and what to do."""

    subject: str
    severity: Severity
    meaning: str
    effect: str
    remedy: str

    @property
    def may_be_too_favourable(self) -> bool:
        return bool(_TOO_FAVOURABLE.search(self.effect))

    @property
    def may_be_far_too_long(self) -> bool:
        """Such a warning is shown beside the life itself."""
        return "far too long" in self.effect


@cache
def finding_codes() -> dict[str, Entry]:
    """The catalogue, by code."""
    return {
        code: Entry(file.name.removesuffix(".toml"), **entry)
        for file in sorted(files(__name__).iterdir(), key=lambda file: file.name)
        if file.name.endswith(".toml")
        for code, entry in tomllib.loads(file.read_text("utf-8")).items()
    }


def known_code(code: str) -> str:
    require_known([code], finding_codes(), "no finding has the code")
    return code


@dataclass(frozen=True)
class Finding:
    """`message` stands on its own: the facts, which way the result is likely off, what to do."""

    code: str
    message: str
    turbines: tuple[str, ...] = ()

    @property
    def severity(self) -> Severity:
        return finding_codes()[self.code].severity


def finding(code: str, message: str, turbines: str | Iterable[str] = ()) -> Finding:
    """A finding about one turbine, several, or the farm as a whole."""
    return Finding(
        known_code(code), message, (turbines,) if isinstance(turbines, str) else tuple(turbines)
    )


def advised(code: str, turbines: str | Iterable[str], facts: str) -> Finding:
    """A finding whose message is the facts, then the effect and remedy from the catalogue."""
    entry = finding_codes()[code]
    return finding(code, f"{facts} {entry.effect} {entry.remedy}", turbines)
