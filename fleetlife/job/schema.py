"""The whole job."""

from typing import Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from fleetlife.errors import suggest
from fleetlife.job.assessment import GAUGE_SECTION, Extrapolation, Fatigue, Group, Life, build_curve
from fleetlife.job.fields import Name, Section
from fleetlife.job.instruments import Tower
from fleetlife.job.sources import Leader, Scada
from fleetlife.job.studies import Studies
from fleetlife.locations import parent, resolve
from fleetlife.signals.units import UNITS


class Job(Section):
    """One farm's assessment. Paths are relative to the job file, or fsspec URLs."""

    farm: Name
    """The farm's name."""
    store: Annotated[str, Field(min_length=1)]
    """The Zarr store, made by the first run and kept for later ones."""
    output: Annotated[str, Field(min_length=1)] = "results"
    """The folder for results."""
    layout: Annotated[str, Field(min_length=1)] | None = None
    """A table of turbine, and east and north in metres or latitude and longitude, for the map."""
    tower: Tower = Tower()
    """The section at the gauges."""
    leaders: dict[Name, Leader] = Field(min_length=1)
    """The turbines with measured loads, by their names in SCADA."""
    scada: Scada | None = None
    """Without it a run ends after the damage stage."""
    fatigue: Fatigue
    """From stress to damage."""
    extrapolation: Extrapolation = Extrapolation()
    """From the leaders to every turbine."""
    groups: dict[Name, Group] = {}
    """Turbines by type. Those in no group form one of their own."""
    life: Life | None = None
    """Without it the life columns are empty."""
    studies: Studies = Studies()
    """Optional studies."""
    span_windows: Annotated[int, Field(ge=1, le=1008)] | None = None
    """Windows in one stored chunk and one task of a new archive. It changes no result."""

    _url: str = PrivateAttr("")

    @model_validator(mode="after")
    def _sections_known(self) -> Self:
        for name, leader in self.leaders.items():
            tower = self.tower_of(name)
            inner = leader.gauges is not None and leader.gauges.surface == "inner"
            moments = any(UNITS[s.unit][0] == "moment" for s in leader.signals.values())
            if (inner or moments) and not (tower.outer_diameter_m and tower.wall_thickness_mm):
                raise ValueError(
                    f"leader {name} needs tower.outer_diameter_m and tower.wall_thickness_mm to "
                    "turn its readings into stress at the outer fibre."
                )
        return self

    @model_validator(mode="after")
    def _dimensions_known(self) -> Self:
        known = ["turbulence", *self.scada.quantities] if self.scada else None
        for name in (self.extrapolation.by or ()) if known else ():
            if known and name not in known:
                raise ValueError(
                    f"extrapolation.by: unknown dimension {name!r}. {suggest(name, known)} Other "
                    "SCADA columns need an entry under scada.extra_columns."
                )
        return self

    @model_validator(mode="after")
    def _groups_apart(self) -> Self:
        members = [turbine for group in self.groups.values() for turbine in group.turbines]
        if twice := {turbine for turbine in members if members.count(turbine) > 1}:
            raise ValueError(f"groups: {min(twice)} is listed twice. Keep it in one group.")
        return self

    @model_validator(mode="after")
    def _details_placed(self) -> Self:
        for name, detail in self.life.details.items() if self.life else ():
            if name == GAUGE_SECTION:
                raise ValueError(f"life.details: {name!r} is the gauges' own section. Rename it.")
            build_curve(detail.curve or self.fatigue.curve, detail.thickness_mm)
            for tower in map(self.tower_of, self.leaders) if detail.height_m is not None else ():
                heights = detail.height_m, tower.gauge_height_m
                below_hub = all(z is not None and z < (tower.hub_height_m or z) for z in heights)
                if not (below_hub and tower.outer_diameter_m and tower.wall_thickness_mm):
                    raise ValueError(
                        f"life.details.{name} needs the tower's section, gauge_height_m and "
                        "hub_height_m, and both heights must lie below the hub."
                    )
        return self

    def tower_of(self, leader: str) -> Tower:
        """The farm's tower with the leader's own keys over it."""
        own = self.leaders[leader].tower
        return Tower(
            **self.tower.model_dump() | (own.model_dump(exclude_unset=True) if own else {})
        )

    @property
    def url(self) -> str:
        """Where the job file is."""
        return self._url

    @property
    def folder(self) -> str:
        return parent(self._url)

    @property
    def store_url(self) -> str:
        return resolve(self.folder, self.store)

    @property
    def output_url(self) -> str:
        return resolve(self.folder, self.output)

    @property
    def input_paths(self) -> list[str]:
        """Every file and glob that the job reads, as written."""
        sources = [*self.leaders.values(), self.scada, self.scada and self.scada.events]
        tests = self.studies.concrete.tests if self.studies.concrete else None
        tables = filter(None, [self.extrapolation.design_table, self.layout, tests])
        return [*(pattern for source in sources if source for pattern in source.files), *tables]
