"""How damage is carried from the leaders to the other turbines."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from fleetlife.settings.fields import Listed, Name, Section, Share
from fleetlife.settings.reading import SmallTable


class Extrapolation(Section):
    """From the leaders to every turbine."""

    method: Literal["smooth", "noppe-2020"] = "smooth"
    """A smooth table with intervals from blocks of time, or the method as published."""
    by: Annotated[tuple[Name, ...], Listed, Field(max_length=4)] | None = None
    """Dimensions of the damage table. By default wind speed, and turbulence if SCADA has it."""
    percentile: Annotated[float, Field(gt=0, lt=100)] | None = None
    """Fill the table with this percentile of each bin instead of its mean; noppe-2020 only."""
    design_table: SmallTable | None = None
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
