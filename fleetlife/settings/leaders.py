"""A leader: its logger files, and what their columns measure."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from fleetlife.errors import suggest
from fleetlife.settings.fields import Listed, Moment, Name, Section
from fleetlife.settings.instruments import Bar, Gauges, Scaling, Screening, Signal, Tilt, Tower
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.settings.reading import Logger
from fleetlife.signals.section import bearing_of
from fleetlife.signals.units import UNITS


class TowerSection(Section):
    """A further measured section of a leader's tower, in the same files."""

    tower: Tower = Tower()
    """Its gauge_height_m, diameter and wall. Other keys are the leader's."""
    gauges: Gauges | None = None
    """Its ring of gauges."""
    signals: dict[Name, Signal] = {}
    """Its ready-made signals, by name."""

    @model_validator(mode="after")
    def _gives_stress(self) -> Self:
        if not (self.gauges or self.signals):
            raise ValueError("a section needs gauges or signals.")
        _check_names(self)
        inner = self.gauges is not None and self.gauges.surface == "inner"
        moments = any(UNITS[signal.unit][0] == "moment" for signal in self.signals.values())
        if (inner or moments) and not (
            self.tower.outer_diameter_m and self.tower.wall_thickness_mm
        ):
            raise ValueError(
                "a section needs its own tower.outer_diameter_m and tower.wall_thickness_mm to "
                "turn its readings into stress at the outer fibre."
            )
        return self


def _check_names(section: "TowerSection | Leader") -> None:
    for name in section.signals:
        from_gauges = name in ("fore_aft", "side_side") or bearing_of(name) is not None
        if name == "hot_spot" or (section.gauges and from_gauges):
            raise ValueError(f"the signal {name!r} comes from gauges. Give it another name.")


def load_columns(section: "TowerSection | Leader") -> tuple[str, ...]:
    """The columns of one section's gauges and signals."""
    direct = (column for signal in section.signals.values() for column in signal.columns)
    return *(section.gauges.bearings_deg if section.gauges else ()), *direct


class Leader(Logger):
    """A turbine with measured loads."""

    tower: Tower | None = None
    """Keys that differ from the farm's tower."""
    gauges: Gauges | None = None
    """Gauges, which give fore_aft, side_side and the bearings."""
    signals: dict[Name, Signal] = {}
    """Ready-made signals, by the name to report them under."""
    sections: dict[Name, TowerSection] = {}
    """Sections at other heights, by name. Each is assessed on its own, and the worst governs."""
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
    calibration: Annotated[tuple[Scaling, ...], Listed] = ()
    """Dated scales and offsets of gauges and signals, as for mV/V or a swapped logger."""
    stamp: Literal["start", "end"] = "start"
    """Whether the stamp of a 10-minute DEL marks the start or the end of its window."""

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
        _check_names(self)
        return self

    @model_validator(mode="after")
    def _sections_apart(self) -> Self:
        if self.sections and not (self.gauges or self.signals):
            raise ValueError("give the main section as the leader's own gauges or signals.")
        if GAUGE_SECTION in self.sections:
            raise ValueError(f"sections: {GAUGE_SECTION!r} is the main section. Rename it.")
        rings = [
            column for own in self._sections if own.gauges for column in own.gauges.bearings_deg
        ]
        if twice := [column for column in rings if rings.count(column) > 1]:
            raise ValueError(f"the gauge {twice[0]} is in two sections. List it in one.")
        return self

    @model_validator(mode="after")
    def _dels_or_samples(self) -> Self:
        if self.flapwise and self.flapwise.equivalent_load:
            raise ValueError("flapwise needs samples, not DELs. Take it out.")
        sampled = any(own.gauges for own in self._sections) or not all(
            signal.equivalent_load for signal in self._signals
        )
        if self.has_dels and (sampled or self.accelerometers or self.flapwise):
            raise ValueError(
                "a leader has either samples or 10-minute DELs. Give every signal its "
                "equivalent_load, and take out the sensors that need samples."
            )
        if self.stamp == "end" and not self.has_dels:
            raise ValueError("stamp: end is for 10-minute DELs. A sample's stamp is its own time.")
        return self

    @model_validator(mode="after")
    def _calibration_clear(self) -> Self:
        seen = set()
        for entry in self.calibration:
            for column in entry.columns or self.load_columns:
                if column not in self.load_columns:
                    raise ValueError(
                        f"calibration: {column!r} is no gauge or signal of this leader. "
                        f"{suggest(column, self.load_columns)}"
                    )
                if (column, entry.since) in seen:
                    raise ValueError(f"calibration: {column} has two entries for the same date.")
                seen.add((column, entry.since))
        return self

    @property
    def _sections(self) -> "tuple[Leader | TowerSection, ...]":
        return self, *self.sections.values()

    @property
    def _signals(self) -> list[Signal]:
        return [signal for own in self._sections for signal in own.signals.values()]

    @property
    def has_dels(self) -> bool:
        """Whether its files hold 10-minute DELs instead of samples."""
        return any(signal.equivalent_load for signal in self._signals)

    @property
    def load_columns(self) -> tuple[str, ...]:
        """The columns of its gauges and signals, in every section."""
        return tuple(dict.fromkeys(c for own in self._sections for c in load_columns(own)))

    @property
    def units(self) -> dict[str, str]:
        """The unit of each column that the job gives one."""
        sensors: list[Signal | Bar | None] = [*self.bars.values(), self.flapwise]
        units = {column: own.unit for own in self._signals for column in own.columns}
        units |= {sensor.column: sensor.unit for sensor in sensors if sensor}
        for gauges in (own.gauges for own in self._sections if own.gauges):
            units |= dict.fromkeys(gauges.bearings_deg, gauges.unit)
        if self.tilt:
            units |= dict.fromkeys((self.tilt.x, self.tilt.y), self.tilt.unit)
        return units

    @property
    def channels(self) -> tuple[str, ...]:
        """The columns to archive."""
        names = set(self.load_columns)
        names |= {*(bar.column for bar in self.bars.values()), *self.accelerometers}
        names |= {self.flapwise.column} if self.flapwise else set()
        names |= {self.tilt.x, self.tilt.y} if self.tilt else set()
        return tuple(
            sorted(names.union(*(own.gauges.columns for own in self._sections if own.gauges)))
        )
