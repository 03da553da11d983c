"""The sea state of an offshore farm."""

from typing import Literal

from fleetlife.settings.fields import Name, Patterns, Section
from fleetlife.settings.reading import Reading, TimeColumns

WAVES = ("wave_height", "wave_period", "wave_direction")


class MetoceanColumns(Section):
    """Column names. The usual ones are recognised without being given."""

    time: TimeColumns | None = None
    """The stamp, or a date and a time column."""
    wave_height: Name | None = None
    """Significant wave height in m."""
    wave_period: Name | None = None
    """Peak period in s."""
    wave_direction: Name | None = None
    """Where the waves come from, in degrees clockwise from north."""


class Metocean(Reading):
    """One series of waves for the whole farm, from a buoy or a hindcast, at its own time step."""

    files: Patterns
    """A name, a glob, a folder, or a list of them."""
    stamp: Literal["start", "middle", "end"] = "middle"
    """Which moment of its period a stamp marks."""
    columns: MetoceanColumns = MetoceanColumns()
    """Column names."""
