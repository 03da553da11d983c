"""SCADA exports and event logs, and how operating states are told from them."""

from typing import Annotated, Literal

from pydantic import Field

from fleetlife.settings.fields import Listed, Name, Patterns, Positive, Section
from fleetlife.settings.reading import Reading, TimeColumns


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


class ScadaRules(Section):
    """How operating states and true wind are told from SCADA."""

    production_above_kw: float = 0
    """A window with more mean power than this is production."""
    cut_in_m_s: Positive = 4
    """Cut-in wind speed. Standing still well above it is parked, and below it idling."""
    cut_out_m_s: Positive = 25
    """Cut-out wind speed, for climates other than the recorded one."""
    anemometer_correction: Literal["none", "power_curve"] = "none"
    """Whether to correct the anemometers that their turbines' power shows to be biased."""


class Scada(Reading, ScadaRules):
    """10-minute SCADA of every turbine."""

    files: Patterns
    """SCADA exports: a name, a glob, a folder, or a list of them."""
    stamp: Literal["start", "end"] = "start"
    """Whether a stamp marks the start or the end of its 10 minutes."""
    columns: ScadaColumns = ScadaColumns()
    """Column names."""
    extra_columns: dict[Name, Name] = {}
    """Further columns, by the name under which extrapolation.by may use them."""
    events: Events | None = None
    """An event log, which adds brief stops and curtailment to the states."""

    @property
    def quantities(self) -> dict[str, str | None]:
        """The quantities to read, each with its column if the job names one."""
        return self.columns.model_dump(exclude={"time", "turbine"}) | self.extra_columns
