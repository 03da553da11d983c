"""The job's settings for fatigue, extrapolation and life."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from fleetlife.fatigue.catalogue import sn_curve
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.mean_stress import MeanStressMethod
from fleetlife.job.fields import Day, Listed, Name, NotNegative, Positive, Section, Share

GAUGE_SECTION = "gauges"

Slopes = Annotated[tuple[Annotated[float, Field(ge=1, le=30)], ...], Listed, Field(min_length=1)]


class CustomCurve(Section):
    """log N = log_a - slope * log S, for ranges S in MPa, from large ranges to small."""

    slopes: Slopes
    """Slope of each branch."""
    log_a: Annotated[tuple[float, ...], Listed]
    """Intercept of each branch."""
    cutoff_mpa: NotNegative = 0
    """Smaller ranges do no damage."""


def _curve_kind(value: Any) -> str:
    return "<name>" if isinstance(value, str) else "<custom>"


Curve = Annotated[
    Annotated[str, Tag("<name>")] | Annotated[CustomCurve, Tag("<custom>")],
    Discriminator(_curve_kind),
]


def build_curve(curve: str | CustomCurve, thickness_mm: float | None = None) -> SNCurve:
    """The curve that a job names or spells out."""
    if isinstance(curve, str):
        return sn_curve(curve, thickness_mm=thickness_mm)
    if thickness_mm is not None:
        raise ValueError("a custom curve has no thickness exponent. Use stress_factor instead.")
    return SNCurve(curve.slopes, curve.log_a, curve.cutoff_mpa)


class MeanStress(Section):
    """A correction of each cycle for its mean. It needs zeroed signals."""

    method: MeanStressMethod
    """The rule."""
    strength_mpa: Positive
    """Ultimate strength; for Soderberg, yield strength."""


class Fatigue(Section):
    """From stress to damage."""

    curve: Curve
    """A name from the catalogue, or slopes and log_a."""
    thickness_mm: Positive | None = None
    """Plate thickness for the curve's thickness correction. None is applied if not given."""
    stress_factor: Positive = 1.0
    """Stress concentration and safety factors, applied before the S-N look-up."""
    del_slopes: Slopes = (3, 4, 5)
    """Slopes of the damage-equivalent loads."""
    gate_mpa: NotNegative = 0
    """Smaller ranges are not counted."""
    mean_stress: MeanStress | None = None
    """Mean-stress correction. Welded steel usually has none."""
    bearing_step_deg: Annotated[int, Field(ge=0, le=90)] = 10
    """Step between counted bearings, a divisor of 180; 0 counts none."""
    longest_gap_minutes: Annotated[float, Field(ge=10)] = 60
    """The unbroken count joins across gaps up to this long, and starts afresh after longer."""

    @field_validator("curve")
    @classmethod
    def _known_curve(cls, curve: str | CustomCurve) -> str | CustomCurve:
        build_curve(curve)
        return curve

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        build_curve(self.curve, self.thickness_mm)
        if self.bearing_step_deg and 180 % self.bearing_step_deg:
            raise ValueError("bearing_step_deg must divide 180, as 5, 10 and 15 do.")
        if len(set(self.del_slopes)) < len(self.del_slopes):
            raise ValueError("del_slopes names a slope twice.")
        return self

    @property
    def sn_curve(self) -> SNCurve:
        return build_curve(self.curve, self.thickness_mm)


class Extrapolation(Section):
    """From the leaders to every turbine."""

    method: Literal["smooth", "noppe-2020"] = "smooth"
    """A smooth table with intervals from blocks of time, or the method as published."""
    by: Annotated[tuple[Name, ...], Listed, Field(max_length=4)] | None = None
    """Dimensions of the damage table. By default wind speed, and turbulence if SCADA has it."""
    percentile: Annotated[float, Field(gt=0, lt=100)] | None = None
    """Fill the table with this percentile of each bin instead of its mean; noppe-2020 only."""
    design_table: Name | None = None
    """A file of design damage per 10 minutes by wind speed, for bins without measurements."""
    least_coverage: Annotated[float, Field(gt=0, le=1)] = 0.9
    """A window with a smaller share of its samples does not train the table."""
    block_days: Annotated[int, Field(ge=1, le=366)] = 7
    """Length of the blocks of time that are resampled."""
    single_leader_scatter: Share = 0.1
    """Relative standard deviation of damage between turbines, where no two leaders show it."""
    turbine_scatter: Share | None = None
    """That standard deviation, to use whatever the leaders show."""
    draws: Annotated[int, Field(ge=100, le=100_000)] = 10_000
    """Bootstrap draws."""
    seed: Annotated[int, Field(ge=0)] = 0
    """Seed of the draws."""
    reconstruction: bool = False
    """Also write the reconstruction of Loraux 2018."""

    @field_validator("by")
    @classmethod
    def _wind_first(cls, by: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if by is not None and ("wind_speed" not in by or len(set(by)) < len(by)):
            raise ValueError("must hold wind_speed, and nothing twice.")
        return by

    @model_validator(mode="after")
    def _percentile_needs_bins(self) -> Self:
        if self.percentile and self.method == "smooth":
            raise ValueError("percentile belongs to the published table. Add method: noppe-2020.")
        return self


class Group(Section):
    """Turbines of one type. A leader speaks only for its own group."""

    turbines: Annotated[tuple[Name, ...], Listed, Field(min_length=1)]
    """Their names in SCADA."""
    commissioned: Day | None = None
    """When they began to run, if not with the rest."""


class Weibull(Section):
    """The long-term distribution of 10-minute wind speed, as the turbines' anemometers read it."""

    scale_m_s: Annotated[float, Field(ge=1, le=20)]
    """Scale."""
    shape: Annotated[float, Field(ge=1, le=10)]
    """Shape."""


class Detail(Section):
    """Another place on the tower, by its stress ratio or by its height and section."""

    stress_ratio: Positive | None = None
    """Nominal stress there over that at the gauges."""
    height_m: float | None = None
    """Its height, from the same level as the tower's."""
    outer_diameter_m: Annotated[float, Field(gt=0, le=30)] | None = None
    """Outer diameter there."""
    wall_thickness_mm: Annotated[float, Field(ge=1, le=500)] | None = None
    """Wall thickness there."""
    curve: Curve | None = None
    """Its S-N curve; by default the job's."""
    thickness_mm: Positive | None = None
    """Plate thickness there. If the job gives one, by default its wall's, or else the job's."""
    stress_factor: Positive | None = None
    """Its stress factor; by default the job's."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        given = [
            x is not None for x in (self.height_m, self.outer_diameter_m, self.wall_thickness_mm)
        ]
        if any(given) if self.stress_ratio else not all(given):
            raise ValueError(
                "give either stress_ratio, or height_m, outer_diameter_m and wall_thickness_mm."
            )
        return self


class Life(Section):
    """From damage to years."""

    commissioned: Day
    """When the turbines began to run."""
    design_years: Annotated[float, Field(gt=0, le=100)] = 20
    """The design life."""
    assessed: Day | None = None
    """The date that remaining life counts from; by default the end of the SCADA record."""
    design_fatigue_factor: Annotated[float, Field(ge=1, le=20)] = 1
    """Life ends when damage reaches 1 over this."""
    target_year: Annotated[int, Field(ge=1970, le=2200)] | None = None
    """Give the chance of lasting to the start of this year; by default, the design life."""
    weibull: Weibull | None = None
    """The long-term climate; by default the SCADA record's, weighted by season."""
    annual_wind_scatter: Annotated[float, Field(ge=0, le=0.3)] | None = None
    """Relative scatter of a year's mean wind. Five years of record show it; else it is 0.06."""
    wind_scenarios: Annotated[tuple[Annotated[float, Field(ge=0.5, le=2)], ...], Listed] = ()
    """Factors on future wind speed, each of which gives a row of scenarios.csv."""
    details: dict[Name, Detail] = {}
    """Other heights and details. The worst governs."""
