"""A leader: its logger files, and what their columns measure."""

from typing import Annotated, Self

from pydantic import model_validator

from fleetlife.settings.fields import Listed, Moment, Name
from fleetlife.settings.instruments import Bar, Gauges, Screening, Signal, Tilt, Tower
from fleetlife.settings.reading import Logger
from fleetlife.signals.section import bearing_of
from fleetlife.signals.units import UNITS


class Leader(Logger):
    """A turbine with measured loads."""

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
