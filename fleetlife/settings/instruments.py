"""A leader's tower and instruments, and the corrections to their readings."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from fleetlife.settings.fields import Listed, Moment, Name, Positive, Section
from fleetlife.signals.section import bending_weights, opposite_pairs
from fleetlife.signals.units import UNITS, load_unit

LoadUnit = Annotated[str, AfterValidator(load_unit)]
Slope = Annotated[float, Field(ge=1, le=30)]


class Tower(Section):
    """The tower's section at the gauges."""

    outer_diameter_m: Annotated[float, Field(gt=0, le=30)] | None = None
    """Outer diameter."""
    wall_thickness_mm: Annotated[float, Field(ge=1)] | None = None
    """Wall thickness."""
    youngs_modulus_gpa: Annotated[float, Field(ge=1, le=1000)] = 210
    """Young's modulus."""
    gauge_height_m: float | None = None
    """Height of the gauges, for details at other heights."""
    hub_height_m: Positive | None = None
    """Height of the hub, from the same level."""

    @model_validator(mode="after")
    def _is_a_tube(self) -> Self:
        if (self.wall_thickness_mm or 0) >= 500 * (self.outer_diameter_m or float("inf")):
            raise ValueError("the wall is thicker than the radius. Check metres and millimetres.")
        return self


class ThermalOutput(Section):
    """The gauge maker's curve of apparent strain against temperature."""

    coefficients: Annotated[tuple[float, ...], Field(min_length=1, max_length=8)]
    """Microstrain = c0 + c1 T + c2 T**2 and so on, for T in degrees Celsius."""
    temperatures: dict[Name, Name]
    """The temperature column of each gauge."""


class Fibre(Section):
    """Fibre Bragg gratings, logged as wavelengths in nm."""

    wavelengths_nm: dict[Name, Annotated[float, Field(ge=400, le=2500)]]
    """The wavelength at rest of each grating, references included."""
    references: dict[Name, Name] = {}
    """The unstrained grating that gives each gauge's temperature."""
    strain_coefficient: Positive = 0.78
    """Relative change of wavelength for a unit of strain."""
    temperature_ratio: Positive = 1
    """A mounted gauge's sensitivity to temperature over its reference's."""
    transfer: Annotated[float, Field(gt=0, le=1.5)] = 1
    """Strain in the grating over strain in the structure."""


def _gauge_unit(text: str) -> str:
    return text if text == "nm" else load_unit(text)


class Gauges(Section):
    """Axial strain gauges round one section."""

    unit: Annotated[str, AfterValidator(_gauge_unit)]
    """Unit of the readings: a strain, a stress, or nm for fibre."""
    surface: Literal["inner", "outer"] = "inner"
    """The wall that the gauges sit on. Stress is reported at the outer fibre."""
    bearings_deg: dict[Name, Annotated[float, Field(ge=-360, le=360)]] = Field(max_length=60)
    """Column of each gauge, and its bearing clockwise from north."""
    zero: Literal["auto", "yaw_turns", "none"] = "auto"
    """Where zero comes from: the mean load as the nacelle moves, turns in calms, or the log."""
    gain: Literal["yaw_turns", "none"] = "none"
    """Whether to even out the gauges' gains from full turns in calms."""
    drift: Literal["common", "pairs"] = "common"
    """Whether drift is shared by all the gauges, or only within each opposite pair."""
    thermal_output: ThermalOutput | None = None
    """Apparent strain to subtract."""
    fibre: Fibre | None = None
    """How wavelengths become strain."""

    @model_validator(mode="after")
    def _see_bending(self) -> Self:
        if self.unit in UNITS and UNITS[self.unit][0] == "moment":
            raise ValueError("gauges read strain or stress. List a moment under signals instead.")
        bearings_deg = list(self.bearings_deg.values())
        if bending_weights(bearings_deg) is None:
            raise ValueError(
                "bearings_deg needs at least two gauges that are neither together nor opposite "
                "each other. List a lone gauge under signals instead."
            )
        if self.drift == "pairs" and 2 * len(opposite_pairs(bearings_deg)) < len(bearings_deg):
            raise ValueError("drift: pairs needs another gauge opposite each one.")
        return self

    @model_validator(mode="after")
    def _corrections_complete(self) -> Self:
        if (self.unit == "nm") != (self.fibre is not None):
            raise ValueError("unit: nm and the section fibre go together. Give both or neither.")
        if self.fibre and self.thermal_output:
            raise ValueError("fibre takes its temperature from references. Remove thermal_output.")
        gauges = set(self.bearings_deg)
        if self.thermal_output and set(self.thermal_output.temperatures) != gauges:
            raise ValueError("thermal_output.temperatures needs one entry for each gauge.")
        if self.fibre and self.fibre.references and set(self.fibre.references) != gauges:
            raise ValueError("fibre.references needs one entry for each gauge, or none at all.")
        if self.fibre and (missing := set(self.columns) - set(self.fibre.wavelengths_nm)):
            raise ValueError(f"fibre.wavelengths_nm lacks {', '.join(sorted(missing))}.")
        return self

    @property
    def companions(self) -> dict[str, str]:
        """Each gauge's temperature or reference column, if it has one."""
        if self.thermal_output:
            return self.thermal_output.temperatures
        return self.fibre.references if self.fibre else {}

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.bearings_deg, *self.companions.values()]))


class EquivalentLoad(Section):
    """How a column of 10-minute damage-equivalent ranges (DELs) was made."""

    slope: Slope
    """The S-N slope m of the column."""
    n_eq: Positive
    """Equivalent cycles in each 10 minutes: 600 for a 1 Hz DEL."""
    other_columns: dict[Name, Slope] = {}
    """Columns of the same load at other slopes, each with its slope. They share unit and n_eq."""
    low_frequency_factor: Annotated[float, Field(ge=1, le=100)] | None = None
    """Damage with the cycles that span windows, over damage without them."""
    counted_at_hz: Annotated[float, Field(ge=1, le=10_000)] = 100
    """The most that the sample rate was. It bounds damage on a curve of a lower slope."""

    @model_validator(mode="after")
    def _slopes_differ(self) -> Self:
        if len({self.slope, *self.other_columns.values()}) <= len(self.other_columns):
            raise ValueError("two columns have the same slope. Give each slope once.")
        return self


class Signal(Section):
    """A channel that already is a moment, a stress or a strain."""

    column: Name
    """Its column in the files."""
    unit: LoadUnit
    """Its unit. A moment becomes stress through the tower's section."""
    equivalent_load: EquivalentLoad | None = None
    """Given if the column holds 10-minute DELs instead of samples."""

    @property
    def columns(self) -> tuple[str, ...]:
        return self.column, *(self.equivalent_load.other_columns if self.equivalent_load else ())


class Scaling(Section):
    """From a date on, scale * reading + offset is the value in the sensor's `unit`."""

    columns: Annotated[tuple[Name, ...], Listed] = ()
    """The columns that it applies to; by default every gauge and signal."""
    since: Moment | None = None
    """When it takes the place of a column's earlier entry; by default, from the start."""
    scale: float = 1
    """The factor, such as microstrain for each mV/V. A negative one reverses the sign."""
    offset: float = 0
    """Added after scaling."""

    @model_validator(mode="after")
    def _keeps_the_signal(self) -> Self:
        if not self.scale:
            raise ValueError("a scale of 0 would leave no load. Take the sensor out instead.")
        return self


class Screening(Section):
    """Masking of spikes, overflows, and stuck or saturated gauges."""

    enabled: bool = True
    """False counts every reading as logged."""
    spike_steps: Annotated[float, Field(ge=3)] = 10
    """A spike leaps by more than this many of the window's mean steps."""
    spike_mpa: Positive = 1
    """A spike also leaps by more than this."""
    stuck_s: Annotated[float, Field(ge=1, le=600)] = 60
    """A gauge that repeats one reading for this long is stuck."""


class Tilt(Section):
    """A two-axis tilt sensor on the foundation."""

    x: Name
    """The column of tilt towards north, or towards bearing_deg."""
    y: Name
    """The column of tilt 90 degrees clockwise from that."""
    unit: Literal["deg", "rad", "mrad", "urad"]
    """Their unit."""
    bearing_deg: Annotated[float, Field(ge=-360, le=360)] = 0
    """The bearing of x."""


class Bar(Section):
    """A sensor on a reinforcing bar in the foundation."""

    column: Name
    """Its column in the files."""
    unit: LoadUnit
    """Its unit: a strain or a stress."""
    bearing_deg: Annotated[float, Field(ge=-360, le=360)]
    """The bearing of the tower stress to compare it with."""

    @model_validator(mode="after")
    def _no_moment(self) -> Self:
        if UNITS[self.unit][0] == "moment":
            raise ValueError("a bar reads strain or stress, not a moment.")
        return self
