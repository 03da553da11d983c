"""How annual damage becomes years of life."""

from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fleetlife.settings.fatigue import Curve
from fleetlife.settings.fields import Day, Listed, Name, Positive, Section
from fleetlife.windows import window_number

GAUGE_SECTION = "gauges"


class Weibull(Section):
    """The long-term distribution of 10-minute wind speed, as the turbines' anemometers read it."""

    scale_m_s: Annotated[float, Field(ge=1, le=20)]
    """Scale."""
    shape: Annotated[float, Field(ge=1, le=10)]
    """Shape."""
    uncertainty: Annotated[float, Field(ge=0, le=0.3)] = 0.04
    """Relative standard deviation of its mean wind speed."""


class Period(Section):
    """From the start of one day to the start of another, in UTC."""

    start: Day | None = None
    """The first day; by default there is no limit."""
    end: Day | None = None
    """The first day that is left out; by default there is no limit."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.end <= self.start:
            raise ValueError(f"end, {self.end}, must be after start, {self.start}.")
        return self

    @property
    def windows(self) -> range:
        first, stop = self.start or date(1970, 1, 1), self.end or date(2260, 1, 1)
        return range(window_number(first), window_number(stop))

    def holds(self, windows: NDArray[np.int64]) -> NDArray[np.bool_]:
        return (windows >= self.windows.start) & (windows < self.windows.stop)


class Regime(Period):
    """Dates on which turbines did not, or will not, run normally."""

    operation: Literal["curtailed", "stopped", "as_recorded"]
    """How they run. `as_recorded` is as they do in the part of these dates that has SCADA."""
    curtailment_depth: Annotated[float, Field(gt=0, lt=1)] | None = None
    """For `curtailed`, the share of the available power that is given up."""
    turbines: Annotated[tuple[Name, ...], Listed] = ()
    """Which turbines; by default all."""

    @model_validator(mode="after")
    def _depth_given(self) -> Self:
        if (self.operation == "curtailed") != (self.curtailment_depth is not None):
            raise ValueError("give curtailment_depth with operation: curtailed, and only then.")
        return self

    def covers(self, turbine: str) -> bool:
        return not self.turbines or turbine in self.turbines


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
    regimes: Annotated[tuple[Regime, ...], Listed] = ()
    """Operation other than normal, past or future. Of two that overlap, the last listed holds."""
