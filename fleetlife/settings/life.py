"""How annual damage becomes years of life."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from fleetlife.settings.fatigue import Curve
from fleetlife.settings.fields import Day, Listed, Name, Positive, Section

GAUGE_SECTION = "gauges"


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
    """Its stress factor, in place of the job's. The job's safety_factor applies on top."""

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
