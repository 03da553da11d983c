"""SCADA exports and event logs."""

from typing import Annotated, Literal

from pydantic import Field

from fleetlife.settings.fields import Listed, Name, Patterns, Section
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.reading import Reading, TimeColumns

# What a turbine logs of its own response to the wind and waves.
RESPONSES = ("power_std", "pitch_std", "rotor_speed_std", "nacelle_acceleration")


class ScadaColumns(Section):
    """Column names. The usual ones are recognised without being given."""

    time: TimeColumns | None = None
    """The stamp, or a date and a time column."""
    turbine: Name | None = None
    """The turbine's name, in a long table."""
    wind_speed: Name | None = None
    """Mean wind speed in m/s."""
    wind_speed_std: Name | None = None
    """Its standard deviation in m/s."""
    power: Name | None = None
    """Mean active power in kW."""
    yaw: Name | None = None
    """Nacelle bearing in degrees clockwise from north."""
    pitch: Name | None = None
    """Blade pitch in degrees."""
    rotor_speed: Name | None = None
    """Rotor speed in rpm."""
    temperature: Name | None = None
    """Air temperature in degrees Celsius."""
    power_std: Name | None = None
    """Standard deviation of power in kW."""
    pitch_std: Name | None = None
    """Standard deviation of pitch in degrees."""
    rotor_speed_std: Name | None = None
    """Standard deviation of rotor speed in rpm."""
    nacelle_acceleration: Name | None = None
    """A window's RMS of the nacelle's acceleration in m/s²."""


class EventColumns(Section):
    """Column names. The usual ones are recognised without being given."""

    turbine: Name | None = None
    """The turbine's name, unless a line such as '# Turbine: T01' gives it."""
    start: Name | None = None
    """When the event began."""
    end: Name | None = None
    """When it ended."""
    status: Name | None = None
    """Its kind. Without such a column every event is a stop."""


class Events(Reading):
    """The turbines' event log."""

    files: Patterns
    """A name, a glob, a folder, or a list of them."""
    columns: EventColumns = EventColumns()
    """Column names."""
    stop: Annotated[tuple[Name, ...], Listed, Field(min_length=1)] = ("Stop",)
    """The statuses that mean a stop."""
    curtailment: Annotated[tuple[Name, ...], Listed] = ("Curtailment",)
    """The statuses that mean curtailment."""


class Scada(Reading, ScadaRules):
    """SCADA of every turbine: 10-minute statistics, or periods of 5 minutes or less."""

    files: Patterns
    """SCADA exports: a name, a glob, a folder, or a list of them."""
    stamp: Literal["start", "end"] = "start"
    """Whether a stamp marks the start or the end of its period."""
    columns: ScadaColumns = ScadaColumns()
    """Column names."""
    extra_columns: dict[Name, Name] = {}
    """Further columns, by the name under which extrapolation.by may use them."""
    events: Events | None = None
    """An event log, which adds brief stops and curtailment to the states."""

    @property
    def quantities(self) -> dict[str, str | None]:
        """The quantities to read, each with its column if the job names one.

        This goes into the store's hash of the reading settings. RESPONSES are left out unless
        named, so that a store of version 1 is not read again for them.
        """
        unnamed = {name for name in RESPONSES if getattr(self.columns, name) is None}
        return self.columns.model_dump(exclude={"time", "turbine", *unnamed}) | self.extra_columns
