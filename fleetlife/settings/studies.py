"""The settings of the optional studies."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from fleetlife.settings.economics import Economics
from fleetlife.settings.fatigue import Curve, Fatigue, build_curve
from fleetlife.settings.fields import Listed, NotNegative, Positive, Section, Share
from fleetlife.settings.instruments import Tower
from fleetlife.settings.leaders import Leader
from fleetlife.settings.life import Detail, Life
from fleetlife.settings.reading import SmallTable
from fleetlife.settings.site import Group, Turbine


class DesignCycles(Section):
    """One line of a design spectrum of overturning moment."""

    range_mnm: Positive
    """Range in MN*m."""
    mean_mnm: float = 0
    """Mean in MN*m."""
    cycles: Positive
    """Cycles in the design life."""


class Foundation(Section):
    """Rotational stiffness, moment fatigue and embedded bars."""

    minimum_stiffness_gnm_per_rad: Positive | None = None
    """The turbine maker's minimum."""
    alarm_loss: Share = 0.05
    """A fall in stiffness by this share since the start of the record raises the alarm."""
    slope: Annotated[float, Field(ge=1, le=15)] = 4
    """Slope of the moment's equivalent load."""
    n_eq: Positive = 1e7
    """Its number of cycles."""
    ultimate_moment_mnm: Positive | None = None
    """The ultimate design moment, for the Goodman correction. Without it there is none."""
    reference_mean_mnm: float = 0
    """The mean that cycles are corrected to."""
    design_spectrum: tuple[DesignCycles, ...] = ()
    """Lines of range_mnm, mean_mnm and cycles for the whole design life."""
    bar_curve: Curve = "EN1992-1-1:2004/bar"
    """The S-N curve of the reinforcement."""
    route: Literal["fleet_leader", "power"] = "fleet_leader"
    """How the moment reaches each turbine. The published power route does not see wakes."""

    @model_validator(mode="after")
    def _means_within_the_ultimate(self) -> Self:
        build_curve(self.bar_curve)
        means = [self.reference_mean_mnm, *(line.mean_mnm for line in self.design_spectrum)]
        if self.ultimate_moment_mnm and max(map(abs, means)) >= self.ultimate_moment_mnm:
            raise ValueError("a mean reaches ultimate_moment_mnm. Check that all are in MN*m.")
        return self


class Campaign(Section):
    """What fewer gauges, lower rates and shorter records would have cost in accuracy."""

    tolerance: Share = 0.05
    """The largest error to accept in DEL, damage, peak strain and stiffness."""
    rates_hz: Annotated[tuple[Positive, ...], Listed] = (10, 5, 2, 1)
    """Rates to try."""


class Frequency(Section):
    """The first tower frequency over time."""

    band_hz: tuple[Positive, Positive] = (0.15, 0.7)
    """Where to look for it."""
    alarm_shift: Share = 0.015
    """A shift by this share since the start of the record raises the alarm."""

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.band_hz[1] < self.band_hz[0] + 0.05:
            raise ValueError("band_hz runs from low to high, and must be 0.05 Hz wide or more.")
        return self


class Extremes(Section):
    """Return loads, the strength check, the 50-year wind and ice."""

    yield_mpa: Positive = 355
    """Yield strength."""
    stress_ratio: Positive = 1
    """Stress at the critical section over that at the gauges. A detail's is used if higher."""
    threshold_mpa: Positive | None = None
    """The threshold for peaks; by default from a scan."""
    ice_lever_m: Positive = 4.6
    """From the tower's axis to ice on the blades."""


class Concrete(Section):
    """Compression fatigue of a concrete or UHPFRC tower."""

    material: Literal["concrete", "uhpfrc"] = "concrete"
    """Which model to use."""
    strength_mpa: Annotated[float, Field(gt=0, lt=400)]
    """Characteristic cylinder strength; for UHPFRC, its compressive strength."""
    prestress_mpa: NotNegative
    """Compression from prestress."""
    dead_load_mpa: NotNegative = 0
    """Compression from dead load."""
    stress_ratio: Positive = 1
    """Bending stress in the concrete over that at the gauges, load factor included."""
    strength_factor: Positive = 1
    """Partial safety factor on strength."""
    age_days: Positive = 28
    """Age of ordinary concrete when loading began."""
    cement_coefficient: Annotated[float, Field(ge=0, le=0.5)] = 0.25
    """0.20, 0.25 or 0.38 for rapid, normal or slow cement."""
    tests: SmallTable | None = None
    """A table of s_max, cycles and runout, whose fitted line replaces UHPFRC's published one."""

    @model_validator(mode="after")
    def _tests_give_a_line(self) -> Self:
        if self.tests and self.material != "uhpfrc":
            raise ValueError("tests replace the UHPFRC line. Add material: uhpfrc.")
        return self


class Blade(Section):
    """Blade-root damage from SCADA. docs/studies/blade.md says where each default comes from."""

    moment_curve: SmallTable | None = None
    """A table of wind_speed and moment_knm: a steady curve, or measured 10-minute means."""
    rotor_radius_m: Annotated[float, Field(ge=5, le=200)] = 63
    """For the default curve and wall."""
    root_diameter_m: Annotated[float, Field(ge=0.5, le=10)] = 3.54
    """Outer diameter of the root."""
    root_wall_mm: Annotated[float, Field(ge=1, le=240)] | None = None
    """Its wall; by default 80 times the square root of the radius over 40 m."""
    modulus_gpa: Positive = 20
    """The laminate's modulus."""
    tensile_strain: Annotated[float, Field(gt=0, lt=0.1)] = 0.024
    """Strain at failure in tension."""
    compressive_strain: Annotated[float, Field(gt=0, lt=0.1)] = 0.02
    """Strain at failure in compression, as a magnitude."""
    slope: Annotated[float, Field(ge=3, le=15)] = 10
    """The S-N slope."""
    mean_factor: Positive = 2.2
    """Partial factor on the mean."""
    amplitude_factor: Positive = 1.6
    """Partial factor on the amplitude."""
    critical_damage: Positive = 1
    """The damage whose probability is given by year."""


class Crack(Section):
    """Growth of a detectable crack in the tower wall, by Paris's law."""

    detectable_length_mm: Positive | None = None
    """The longest crack that an inspection could miss, from tip to tip."""
    initial_crack_mm: Positive | None = None
    """Or its half-length, from centre to tip; by default twice the wall's thickness."""
    paris_c: Annotated[float, Field(gt=0, lt=1e-8)] = 1.65e-11
    """Metres a cycle, for a stress intensity range of 1 MPa m^0.5."""
    paris_m: Annotated[float, Field(ge=1, le=8)] = 3
    """Paris's exponent."""
    toughness_mpa_root_m: Positive = 100
    """Fracture toughness."""
    toughness_ratio: Annotated[float, Field(gt=0, le=1)] = 0.707
    """The share of it at which the crack runs."""
    inspection_months: Positive = 6
    """The interval between inspections."""
    largest_stress_mpa: Positive | None = None
    """The stress that breaks it; by default the largest measured, plus 5 %."""
    equivalent_range_mpa: Positive | None = None
    """A DEL at paris_m, to use instead of measurements."""
    cycles_per_year: Positive | None = None
    """That DEL's cycles in a year."""

    @model_validator(mode="after")
    def _load_is_whole(self) -> Self:
        given = (self.equivalent_range_mpa, self.cycles_per_year)
        if any(given) and not (all(given) and self.largest_stress_mpa):
            raise ValueError(
                "equivalent_range_mpa, cycles_per_year and largest_stress_mpa go together."
            )
        if self.detectable_length_mm and self.initial_crack_mm:
            raise ValueError("give detectable_length_mm or its half, initial_crack_mm, not both.")
        return self

    @property
    def half_length_mm(self) -> float | None:
        """The detectable crack's half-length, if the job gives the crack."""
        return self.detectable_length_mm / 2 if self.detectable_length_mm else self.initial_crack_mm


class Studies(Section):
    """Each study runs if its key is there."""

    foundation: Foundation | None = None
    """Foundation health and fatigue."""
    campaign: Campaign | None = None
    """Design of a cheaper campaign."""
    frequency: Frequency | None = None
    """The first tower frequency."""
    extremes: Extremes | None = None
    """Extreme loads."""
    concrete: Concrete | None = None
    """Concrete and UHPFRC towers."""
    blade: Blade | None = None
    """Blade roots, from SCADA."""
    crack: Crack | None = None
    """Crack growth."""
    economics: Economics | None = None
    """The economics of extension."""

    @field_validator("*", mode="before")
    @classmethod
    def _bare_key_is_on(cls, settings: Any) -> Any:
        return {} if settings is None else settings

    @model_serializer(mode="wrap")
    def _only_those_chosen(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """So that the job in run.json means the same when it is read again."""
        return {name: settings for name, settings in dump(self).items() if settings is not None}

    @property
    def chosen(self) -> dict[str, Any]:
        return {name: settings for name, settings in self if settings is not None}

    @property
    def tables(self) -> list[str]:
        """The files that the studies read for themselves."""
        named = self.concrete and self.concrete.tests, self.blade and self.blade.moment_curve
        return [str(file) for file in named if file]


@dataclass(frozen=True)
class SharedSettings:
    """The settings outside `studies` that the studies read. `towers` has each leader's own."""

    job_url: str
    folder: str
    leaders: dict[str, Leader]
    tower: Tower
    towers: dict[str, Tower]
    fatigue: Fatigue
    groups: dict[str, Group]
    life: Life | None
    has_scada: bool
    seed: int
    turbines: dict[str, Turbine] = field(default_factory=dict)

    @property
    def details(self) -> dict[str, Detail]:
        """The details of every group that has none of its own."""
        return self.life.details if self.life else {}

    def group_of(self, turbine: str) -> str:
        """The name of the turbine's group; blank if it is in none."""
        return next((name for name, own in self.groups.items() if turbine in own.turbines), "")

    def leaders_for(self, turbine: str, leaders: Collection[str]) -> list[str]:
        """Which of the leaders stand for a turbine: itself, or else those of its group."""
        if turbine in leaders:
            return [turbine]
        return [name for name in leaders if self.group_of(name) == self.group_of(turbine)]
