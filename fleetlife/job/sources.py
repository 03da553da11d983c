"""The job's data sources: each leader's logger files, and SCADA."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from fleetlife.job.fields import CodePage, Listed, Moment, Name, Patterns, Positive, Section, Zone
from fleetlife.job.instruments import Bar, Gauges, Screening, Signal, Tilt, Tower
from fleetlife.signals.section import bearing_of
from fleetlife.signals.units import UNITS

TimeColumns = Annotated[tuple[Name, ...], Listed, Field(min_length=1, max_length=2)]
HIGHEST_RATE_HZ = 10_000


class Reading(Section):
    """How to read what a file does not say about itself."""

    timezone: Zone = "UTC"
    """Zone of stamps that carry no offset: a name such as Europe/Paris, or +01:00."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February. Settled from the data where it can be."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. Settled from the data where it can be."""
    encoding: CodePage | None = None
    """Code page of text that is not Unicode; Windows-1252 if not given."""
    missing_values: Annotated[tuple[float, ...], Listed] = (-9999, -99999, -999999)
    """Numbers that stand for a missing value."""


class Leader(Reading):
    """A turbine with measured loads."""

    files: Patterns
    """Logger files: a name, a glob, a folder, or a list of them."""
    time: TimeColumns | None = None
    """The time column, or a date and a time column. Detected if not given."""
    start: Moment | None = None
    """Time of the first sample, for one file without absolute time."""
    time_in_name: str | None = None
    """Where file names hold the start, such as %y%m%d_%H%M. Year-first names are detected."""
    rate_hz: Annotated[Positive, Field(le=HIGHEST_RATE_HZ)] | None = None
    """Sample rate, for files without a time column."""
    tower: Tower | None = None
    """Keys that differ from the farm's tower."""
    gauges: Gauges | None = None
    """Gauges, which give fore_aft, side_side and the bearings."""
    signals: dict[Name, Signal] = {}
    """Ready-made signals, by the name to report them under."""
    tilt: Tilt | None = None
    """A tilt sensor, for the foundation study."""
    bars: dict[Name, Bar] = {}
    """Sensors on reinforcement, by name, for the foundation study."""
    accelerometers: Annotated[tuple[Name, ...], Listed] = ()
    """Columns of horizontal acceleration, for the frequency study."""
    flapwise: Signal | None = None
    """A blade root's flapwise moment, for the blade study."""
    screening: Screening = Screening()
    """Masking of faulty readings."""
    sensor_changes: Annotated[tuple[Moment, ...], Listed] = ()
    """When sensors were replaced or re-zeroed. Counting starts afresh, without that window."""

    @model_validator(mode="after")
    def _measures_something(self) -> Self:
        if not (self.gauges or self.signals or self.accelerometers or self.flapwise):
            raise ValueError("a leader needs gauges, signals, accelerometers or flapwise.")
        if self.flapwise and UNITS[self.flapwise.unit][0] != "moment":
            raise ValueError("flapwise must be a moment, such as kN*m.")
        if (self.tilt or self.bars) and not self.gauges:
            raise ValueError(
                "tilt and bars are compared with the tower's bending, so they need gauges."
            )
        for name in self.signals:
            from_gauges = name in ("fore_aft", "side_side") or bearing_of(name) is not None
            if name == "hot_spot" or (self.gauges and from_gauges):
                raise ValueError(f"the signal {name!r} comes from gauges. Give it another name.")
        return self

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column that the job gives one."""
        sensors: list[Signal | Bar | None] = [
            *self.signals.values(),
            *self.bars.values(),
            self.flapwise,
        ]
        units = {sensor.column: sensor.unit for sensor in sensors if sensor}
        if self.gauges:
            units |= dict.fromkeys(self.gauges.bearings_deg, self.gauges.unit)
        if self.tilt:
            units |= dict.fromkeys((self.tilt.x, self.tilt.y), self.tilt.unit)
        return units

    @property
    def channels(self) -> tuple[str, ...]:
        """The columns to archive."""
        names = {signal.column for signal in self.signals.values()}
        names |= {*(bar.column for bar in self.bars.values()), *self.accelerometers}
        names |= {self.flapwise.column} if self.flapwise else set()
        names |= {self.tilt.x, self.tilt.y} if self.tilt else set()
        return tuple(sorted(names.union(self.gauges.columns if self.gauges else ())))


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


class Scada(Reading):
    """10-minute SCADA of every turbine."""

    files: Patterns
    """SCADA exports: a name, a glob, a folder, or a list of them."""
    stamp: Literal["start", "end"] = "start"
    """Whether a stamp marks the start or the end of its 10 minutes."""
    columns: ScadaColumns = ScadaColumns()
    """Column names."""
    extra_columns: dict[Name, Name] = {}
    """Further columns, by the name under which extrapolation.by may use them."""
    production_above_kw: float = 0
    """A window with more mean power than this is production."""
    cut_in_m_s: Positive = 4
    """Cut-in wind speed. Standing still well above it is parked, and below it idling."""
    cut_out_m_s: Positive = 25
    """Cut-out wind speed, for climates other than the recorded one."""
    anemometer_correction: Literal["none", "power_curve"] = "none"
    """Whether to correct the anemometers that their turbines' power shows to be biased."""
    events: Events | None = None
    """An event log, which adds brief stops and curtailment to the states."""

    @property
    def quantities(self) -> dict[str, str | None]:
        """The quantities to read, each with its column if the job names one."""
        return self.columns.model_dump(exclude={"time", "turbine"}) | self.extra_columns
