"""The whole job."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, PrivateAttr, model_validator

from fleetlife.errors import suggest
from fleetlife.job.origins import Origins
from fleetlife.life.details import details_of
from fleetlife.locations import resolve
from fleetlife.settings.acknowledgement import Acknowledgement
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.fatigue import Fatigue, build_curve
from fleetlife.settings.fields import Listed, Name, Section
from fleetlife.settings.instruments import Tower
from fleetlife.settings.leaders import Leader
from fleetlife.settings.life import GAUGE_SECTION, Detail, Life
from fleetlife.settings.metocean import WAVES, Metocean
from fleetlife.settings.reading import SmallTable
from fleetlife.settings.scada import RESPONSES, Scada
from fleetlife.settings.site import Groups, Rotor, Turbine, group_of
from fleetlife.settings.sources import Sources, turbine_aliases
from fleetlife.settings.studies import SharedSettings, Studies
from fleetlife.signals.units import UNITS


class Job(Section):
    """One farm's assessment. Paths are relative to the job file, or fsspec URLs."""

    extends: Annotated[tuple[str, ...], Listed, Field(exclude=True)] = ()
    """Files whose keys this job [builds on](portfolio.md#shared-settings), by path or URL. Later
    ones and the job's own win, mappings merge key by key, and `null` removes an inherited key."""
    farm: Name
    """The farm's name."""
    store: Annotated[str, Field(min_length=1)] = "farm.store"
    """The Zarr store, made by the first run and kept for later ones."""
    output: Annotated[str, Field(min_length=1)] = "results"
    """The folder for results."""
    parquet: bool = False
    """Also write each result table as a Parquet file."""
    layout: SmallTable | None = None
    """A table of turbine, and east and north in metres or latitude and longitude, for the map."""
    rotor: Rotor | None = None
    """The rotor. With it and a layout, the damage model knows each window's wakes."""
    turbines: dict[Name, Turbine] = {}
    """What single turbines have of their own, by name."""
    tower: Tower = Tower()
    """The section at the gauges."""
    leaders: dict[Name, Leader] = {}
    """The turbines with measured loads, by their names in SCADA."""
    scada: Scada | None = None
    """Without it a run ends after the damage stage."""
    metocean: Metocean | None = None
    """The sea state, for an offshore farm."""
    fatigue: Fatigue = Fatigue(curve="DNV-RP-C203:2016/D/air")
    """From stress to damage. It is required wherever a leader measures stress."""
    extrapolation: Extrapolation = Extrapolation()
    """From the leaders to every turbine."""
    groups: Groups = {}
    """Turbines by type. Those in no group form one of their own."""
    life: Life | None = None
    """Without it the life columns are empty."""
    studies: Studies = Studies()
    """Optional studies."""
    acknowledged: Annotated[tuple[Acknowledgement, ...], Listed] = ()
    """Findings that have been looked into, each with `code`, `turbine` and `reason`."""
    span_windows: Annotated[int, Field(ge=1, le=1008)] | None = None
    """Windows in one stored chunk and one task of a new archive. It changes no result."""

    _origins: Origins = PrivateAttr()

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if not (self.leaders or self.studies.chosen or (self.scada and self.layout)):
            raise ValueError(
                "a job needs leaders, or studies that run without them, or scada and a layout to "
                "choose leaders from."
            )
        stressed = any(leader.gauges or leader.signals for leader in self.leaders.values())
        if stressed and "fatigue" not in self.model_fields_set:
            raise ValueError(
                "fatigue: this key is required, with the S-N curve of your detail. Add it."
            )
        return self

    @model_validator(mode="after")
    def _sections_known(self) -> Self:
        for name, leader in self.leaders.items():
            tower = self.tower_of(name)
            inner = leader.gauges is not None and leader.gauges.surface == "inner"
            moments = any(UNITS[s.unit][0] == "moment" for s in leader.signals.values())
            if (inner or moments) and not (tower.outer_diameter_m and tower.wall_thickness_mm):
                raise ValueError(
                    f"leaders.{name} needs tower.outer_diameter_m and tower.wall_thickness_mm to "
                    "turn its readings into stress at the outer fibre."
                )
        return self

    @model_validator(mode="after")
    def _aliases_distinct(self) -> Self:
        turbine_aliases(self.turbines, self.leaders)
        return self

    @model_validator(mode="after")
    def _dimensions_known(self) -> Self:
        if not self.scada:
            return self
        known = [
            "turbulence",
            *self.scada.quantities,
            *RESPONSES,
            *(WAVES if self.metocean else ()),
        ]
        for name in self.extrapolation.by or ():
            if name not in known:
                raise ValueError(
                    f"extrapolation.by: unknown dimension {name!r}. {suggest(name, known)} Other "
                    "SCADA columns need an entry under scada.extra_columns."
                )
        return self

    @model_validator(mode="after")
    def _details_placed(self) -> Self:
        sections: dict[str, Mapping[str, Detail]] = {"life": self.details}
        sections |= {f"groups.{name}": group.details or {} for name, group in self.groups.items()}
        for key, details in sections.items():
            if GAUGE_SECTION in details:
                raise ValueError(
                    f"{key}.details: {GAUGE_SECTION!r} is the gauges' own section. Rename it."
                )
            for detail in details.values():
                build_curve(detail.curve or self.fatigue.curve, detail.thickness_mm)
        for leader, tower in self.towers.items():
            details = details_of(leader, self.groups, self.details)
            key = next((key for key, own in sections.items() if own is details), "life")
            for name in (name for name, own in details.items() if own.height_m is not None):
                heights = details[name].height_m, tower.gauge_height_m
                below_hub = all(z is not None and z < (tower.hub_height_m or z) for z in heights)
                if not (below_hub and tower.outer_diameter_m and tower.wall_thickness_mm):
                    raise ValueError(
                        f"{key}.details.{name} needs the tower's section, gauge_height_m and "
                        "hub_height_m, and both heights must lie below the hub."
                    )
        return self

    def tower_of(self, leader: str) -> Tower:
        """The farm's tower, with the keys of the leader's group and then its own over it."""
        keys = self.tower.model_dump()
        for owner in (group_of(self.groups, leader), self.leaders[leader]):
            keys |= owner.tower.model_dump(exclude_unset=True) if owner and owner.tower else {}
        return Tower(**keys)

    @property
    def details(self) -> dict[str, Detail]:
        return self.life.details if self.life else {}

    @property
    def url(self) -> str:
        """Where the job file is, or what messages call a job that has no file."""
        return self._origins.files[-1].url or self._origins.files[-1].name

    @property
    def folder(self) -> str:
        return self._origins.files[-1].folder

    @property
    def origins(self) -> Origins:
        return self._origins

    @property
    def store_url(self) -> str:
        return resolve(self.folder, self.store)

    @property
    def output_url(self) -> str:
        return resolve(self.folder, self.output)

    @property
    def input_paths(self) -> list[str]:
        """Every file and glob that the job reads, as written."""
        sources = [
            *self.leaders.values(),
            self.scada,
            self.scada and self.scada.events,
            self.metocean,
            self.life and self.life.reference_wind,
        ]
        tables = filter(None, [self.extrapolation.design_table, self.layout, *self.studies.tables])
        return [
            *(pattern for source in sources if source for pattern in source.files),
            *map(str, tables),
        ]

    @property
    def sources(self) -> Sources:
        places = self.url, self.folder, self.store_url, self.output_url
        aliases = turbine_aliases(self.turbines, self.leaders)
        names = self.farm, aliases, tuple(self.turbines)
        return Sources(*places, self.leaders, self.scada, self.span_windows, *names)

    @property
    def towers(self) -> dict[str, Tower]:
        return {name: self.tower_of(name) for name in self.leaders}

    @property
    def shared_with_studies(self) -> SharedSettings:
        structure = self.leaders, self.tower, self.towers, self.fatigue, self.groups, self.life
        return SharedSettings(
            self.url,
            self.folder,
            *structure,
            self.scada is not None,
            self.extrapolation.seed,
            self.turbines,
        )
