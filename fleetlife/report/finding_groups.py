"""Findings by severity and code, so that many alike are one line."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from fleetlife.errors import some_of
from fleetlife.findings import SEVERITIES, Entry, finding_codes


@dataclass(frozen=True)
class FindingGroup:
    """`open_at` has the turbines where it is not acknowledged; a blank one is the whole farm."""

    code: str
    severity: str
    turbines: list[str]
    open_at: list[str]
    messages: list[str]
    acknowledgements: list[str]

    @property
    def title(self) -> str:
        return code_in_words(self.code)

    @property
    def entry(self) -> Entry:
        return finding_codes()[self.code]

    @property
    def text(self) -> str:
        """Its one message, or else what the catalogue says of all."""
        general = f"{self.entry.meaning} {self.entry.effect} {self.entry.remedy}"
        return self.messages[0] if len(self.messages) == 1 else general


def code_in_words(code: str) -> str:
    return code.replace("-", " ").replace("scada", "SCADA")


def finding_groups(rows: Iterable[Any], worst_first: Iterable[str] = ()) -> list[FindingGroup]:
    """From rows of findings.csv. Alarms come first, and in each group the worst turbines."""
    rank = {name: place for place, name in enumerate(worst_first)}
    alike = defaultdict(list)
    for row in rows:
        alike[row.severity, row.code].append(row)
    groups = []
    for (severity, code), own in alike.items():
        own.sort(key=lambda row: rank.get(row.turbine, len(rank)))
        reasons = defaultdict(list)
        for row in own:
            reasons[row.acknowledged].append(row.turbine)
        still_open = _once(reasons.pop("", []))
        accepted = [
            f"Acknowledged{f' for {some_of(_once(names))}' if names[0] else ''}: {reason}"
            for reason, names in reasons.items()
        ]
        turbines = _once(row.turbine for row in own if row.turbine)
        messages = _once(row.message for row in own)
        groups.append(FindingGroup(code, severity, turbines, still_open, messages, accepted))
    return sorted(groups, key=lambda group: SEVERITIES.index(group.entry.severity))


def _once(texts: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(texts))
