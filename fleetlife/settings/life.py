"""How annual damage becomes years of life."""

from datetime import date
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field, model_validator

from fleetlife.settings.fatigue import Curve
from fleetlife.settings.fields import Day, Listed, Name, Patterns, Positive, Section
from fleetlife.settings.reading import Reading, TimeColumns
from fleetlife.windows import window_number

GAUGE_SECTION = "gauges"
# The classes of IEC 61400-1: the mean wind in m/s, and the mean turbulence at 15 m/s.
_CLASS_WINDS = {"I": 10.0, "II": 8.5, "III": 7.5}
_CLASS_TURBULENCES = {"A+": 0.18, "A": 0.16, "B": 0.14, "C": 0.12}
_CLASSES = {
    speed + category: (wind, turbulence)
    for speed, wind in _CLASS_WINDS.items()
    for category, turbulence in _CLASS_TURBULENCES.items()
}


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


class ReferenceColumns(Section):
    """Column names. The usual ones are recognised, and of several heights the highest is taken."""

    time: TimeColumns | None = None
    """The stamp, or a date and a time column."""
    wind_speed: Name | None = None
    """Wind speed in m/s."""
    direction: Name | None = None
    """Where the wind comes from, in degrees clockwise from north."""
    u: Name | None = None
    """The wind's component towards the east, in place of speed and direction."""
    v: Name | None = None
    """Its component towards the north."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.u) != bool(self.v) or (self.u and (self.wind_speed or self.direction)):
            raise ValueError("give either wind_speed and direction, or both u and v.")
        return self


class ReferenceWind(Reading):
    """Many years of wind from a reanalysis or a mast, which overlap the SCADA record."""

    files: Patterns
    """A name, a glob, a folder, or a list of them."""
    columns: ReferenceColumns = ReferenceColumns()
    """Column names."""
    latitude: Annotated[float, Field(ge=-90, le=90)] | None = None
    """Of a grid, the point nearest this is taken; by default that nearest the layout."""
    longitude: Annotated[float, Field(ge=-180, le=360)] | None = None
    """In degrees east."""

    @model_validator(mode="after")
    def _placed(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude, or neither.")
        return self


def _iec_class(given: object) -> str:
    if (name := "".join(str(given).split()).upper()) not in _CLASSES:
        raise ValueError(
            f"unknown class {given!r}. Choose from {', '.join(_CLASSES)}; for class S, give "
            "mean_wind_m_s and turbulence instead."
        )
    return name


class Design(Section):
    """The wind that the turbines were designed for: a class, the design's own values, or both."""

    iec_class: Annotated[str, BeforeValidator(_iec_class)] | None = None
    """A class of IEC 61400-1, such as IIA."""
    mean_wind_m_s: Annotated[float, Field(ge=3, le=15)] | None = None
    """Mean wind speed at the hub, in place of the class's."""
    weibull_shape: Annotated[float, Field(ge=1, le=10)] = 2
    """Shape of its Weibull distribution."""
    turbulence: Annotated[float, Field(ge=0.03, le=0.4)] | None = None
    """I_ref, the mean turbulence at 15 m/s and not its 90 % quantile, in place of the class's."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not (self.iec_class or (self.mean_wind_m_s and self.turbulence)):
            raise ValueError("give iec_class, or both mean_wind_m_s and turbulence.")
        return self

    @property
    def climate(self) -> tuple[float, float]:
        """The mean wind in m/s, and I_ref."""
        wind, turbulence = _CLASSES.get(self.iec_class or "", (0.0, 0.0))
        return self.mean_wind_m_s or wind, self.turbulence or turbulence


class Reliability(Section):
    """The probability of fatigue failure, which takes the place of all safety factors."""

    target_index: Annotated[float, Field(ge=1, le=6)] = 3.3
    """The least annual reliability index that is accepted."""
    stress_cov: Annotated[float, Field(ge=0, le=1)] = 0.1
    """Coefficient of variation of the stress at a detail."""
    miner_cov: Annotated[float, Field(ge=0.01, le=1)] = 0.3
    """Coefficient of variation of the Miner sum at failure."""
    sn_log_std: Annotated[float, Field(ge=0, le=1)] = 0.2
    """Standard deviation of log10 N. The S-N curve is taken to lie two of them under the mean."""
    slope: Annotated[float, Field(ge=1, le=30)] = 4
    """The S-N slope, only for `fleetlife.extrapolate` without `fatigue`."""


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
    reference_wind: ReferenceWind | None = None
    """A long series of wind, which gives each past year its own damage and the future its mean."""
    design: Design | None = None
    """The design's wind, for the life relative to design."""
    reliability: Reliability | None = None
    """Adds the annual reliability index, and the years until it falls to its target."""
    period: Period = Period()
    """Only SCADA and strain within these dates are assessed, and no reference wind after them."""

    @model_validator(mode="after")
    def _one_climate(self) -> Self:
        if self.weibull and self.reference_wind:
            raise ValueError(
                "weibull and reference_wind each give the long-term wind. Choose one: the "
                "reference, if it overlaps the SCADA record."
            )
        return self
