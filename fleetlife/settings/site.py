"""What is known of the turbines and their site, apart from their measurements."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from fleetlife.settings.fields import Day, Listed, Name, Section
from fleetlife.settings.instruments import Tower
from fleetlife.settings.life import Design, Detail, Period

if TYPE_CHECKING:
    import pandas as pd


class Rotor(Section):
    """With a layout, the rotor gives each turbine's wakes."""

    diameter_m: Annotated[float, Field(ge=5, le=400)]
    """Rotor diameter."""
    rated_kw: Annotated[float, Field(ge=25, le=30_000)] | None = None
    """Rated power. Turbines that level off under it are derated. By default, their best's power."""


class Turbine(Section):
    """What one turbine has of its own."""

    stress_ratio: Annotated[float, Field(ge=0.2, le=5)] = 1
    """Its stress over that of its type's usual structure, under the same loads."""
    commissioned: Day | None = None
    """When it began to run, if not with its group."""
    aliases: Annotated[tuple[Name, ...], Listed] = ()
    """Other names that it has in SCADA, events or the layout."""


class Group(Section):
    """Turbines of one type. A leader speaks only for its own group."""

    turbines: Annotated[tuple[Name, ...], Listed, Field(min_length=1)]
    """Their names in SCADA."""
    commissioned: Day | None = None
    """When they began to run, if not with the rest."""
    rotor: Rotor | None = None
    """Their rotor, if not the farm's."""
    tower: Tower | None = None
    """Keys that differ from the farm's tower."""
    details: dict[Name, Detail] | None = None
    """Their details, in place of those under `life`."""
    design: Design | None = None
    """The wind that they were designed for, in place of `life.design`."""


def _apart(groups: dict[str, Group]) -> dict[str, Group]:
    members = [turbine for group in groups.values() for turbine in group.turbines]
    if twice := {turbine for turbine in members if members.count(turbine) > 1}:
        raise ValueError(f"{min(twice)} is listed twice. Keep it in one group.")
    return groups


Groups = Annotated[dict[Name, Group], AfterValidator(_apart)]


def group_of(groups: Mapping[str, Group], turbine: str) -> Group | None:
    return next((group for group in groups.values() if turbine in group.turbines), None)


@dataclass(frozen=True)
class Site:
    """`layout` has the columns turbine, east_m and north_m, and `metocean` time_ns and waves.

    Only SCADA within `period` is assessed.
    """

    groups: Mapping[str, Group] = field(default_factory=dict)
    turbines: Mapping[str, Turbine] = field(default_factory=dict)
    rotor: Rotor | None = None
    layout: "pd.DataFrame | None" = None
    metocean: "pd.DataFrame | None" = None
    period: Period = field(default_factory=Period)

    def rotor_of(self, group: str) -> Rotor | None:
        """A group's own rotor, or else the farm's."""
        return (self.groups[group].rotor if group in self.groups else None) or self.rotor

    def commissioned(self, turbine: str) -> date | None:
        """The turbine's own date, or else its group's."""
        owners = self.turbines.get(turbine), group_of(self.groups, turbine)
        return next((own.commissioned for own in owners if own and own.commissioned), None)
