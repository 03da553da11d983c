"""How stress becomes damage: the S-N curve, its factors, and what is counted."""

from typing import Annotated, Any, Self

from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from fleetlife.fatigue.catalogue import sn_curve
from fleetlife.fatigue.curves import SNCurve
from fleetlife.fatigue.mean_stress import MeanStressMethod
from fleetlife.settings.fields import Listed, NotNegative, Positive, Section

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
    """A factor on stress at the gauges' section, such as a weld's concentration."""
    safety_factor: Annotated[float, Field(ge=1, le=3)] = 1.0
    """The partial safety factor on stress. It applies at every place, on top of stress_factor."""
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
    def total_factor(self) -> float:
        """What multiplies stress before the S-N look-up, apart from the thickness correction."""
        return self.stress_factor * self.safety_factor

    @property
    def sn_curve(self) -> SNCurve:
        return build_curve(self.curve, self.thickness_mm)
