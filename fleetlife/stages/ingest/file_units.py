"""Readings in the unit that the job gives them, where a file declares another."""

import re
from math import degrees

from fleetlife.settings.leaders import Leader
from fleetlife.signals.units import UNITS, declared_unit

_SIZES: dict[str, tuple[str, float]] = {
    **UNITS,
    "deg": ("angle", 1.0),
    **{
        unit: ("angle", degrees(size))
        for unit, size in (("rad", 1), ("mrad", 1e-3), ("urad", 1e-6))
    },
}
_CONVERTED = re.compile(
    r": (.+): converted from \S+, as the file has it, to the job's (\S+)\.$", re.M
)
_DOUBTED = re.compile(r": (.+) is in \S+ by the file, but in (\S+) by the job\.")


class Converter:
    """Gives the factor for each of a table's channels, and the notes on them."""

    def __init__(self, name: str, leader: Leader) -> None:
        self.name, self.leader, self.units = name, leader, leader.units
        self._converted: dict[tuple[str, str], set[str]] = {}
        self._doubts: dict[str, None] = {}
        self.declared: set[str] = set()

    def factor(self, channel: str, written: str) -> float:
        unit, declared = self.units.get(channel), declared_unit(written)
        if not unit or not declared:
            return 1.0
        if declared == unit:
            self.declared.add(channel)
            return 1.0
        alike = declared in _SIZES and _SIZES[declared][0] == _SIZES[unit][0]
        if alike:
            self.declared.add(channel)
            self._converted.setdefault((declared, unit), set()).add(channel)
            return float(f"{_SIZES[declared][1] / _SIZES[unit][1]:.15g}")
        if None not in _calibrations(self.leader, channel):
            note = (
                f"{self.name}: {channel} is in {declared} by the file, but in {unit} by the job. "
                "The job's unit was used; correct it if the file is right."
            )
            self._doubts[note] = None
        return 1.0

    @property
    def notes(self) -> list[str]:
        converted = (
            f"{self.name}: {', '.join(sorted(channels))}: converted from {declared}, as the file "
            f"has it, to the job's {unit}."
            for (declared, unit), channels in self._converted.items()
        )
        return [*converted, *self._doubts]


def _calibrations(leader: Leader, channel: str) -> list[object]:
    """The dates of the job's own scales for a channel."""
    entries = (e for e in leader.calibration if channel in (e.columns or leader.load_columns))
    return [entry.since for entry in entries if entry.scale != 1]


def is_conversion(note: str) -> bool:
    return bool(_CONVERTED.search(note))


def doubted_otherwise(notes: str, leader: Leader) -> bool:
    """Whether the job has changed what a note on a file's unit doubted."""
    return any(
        leader.units.get(channel) != unit or None in _calibrations(leader, channel)
        for channel, unit in _DOUBTED.findall(notes)
        if channel in leader.channels
    )
