"""The part of a job that ingest needs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from fleetlife.settings.leaders import Leader
from fleetlife.settings.scada import Scada
from fleetlife.settings.site import Turbine


@dataclass(frozen=True)
class TurbineNames:
    """A leader's name, and in lower case all that stand for it and for the job's other turbines."""

    leader: str
    own: tuple[str, ...]
    others: tuple[str, ...]


@dataclass(frozen=True)
class Sources:
    """Where a job's files are and how to read them. Paths are relative to `folder`.

    `job_url` names the job in messages. `aliases` gives the turbine for each of its other names,
    and `turbines` are those that the job lists.
    """

    job_url: str
    folder: str
    store_url: str
    output_url: str
    leaders: dict[str, Leader]
    scada: Scada | None
    span_windows: int | None
    farm: str = ""
    aliases: dict[str, str] = field(default_factory=dict)
    turbines: tuple[str, ...] = ()

    def turbine(self, name: str) -> str:
        """The turbine that a name in a file stands for. An alias matches in any case."""
        folded = name.casefold()
        return next(
            (own for alias, own in self.aliases.items() if alias.casefold() == folded), name
        )

    def names_of(self, leader: str) -> TurbineNames:
        known = {name: name for name in (*self.turbines, *self.leaders)} | self.aliases
        own = {name.casefold() for name, turbine in known.items() if turbine == leader}
        others = set(map(str.casefold, known)) - own
        return TurbineNames(leader, tuple(sorted(own)), tuple(sorted(others)))


def turbine_aliases(turbines: Mapping[str, Turbine], leaders: Iterable[str]) -> dict[str, str]:
    """The turbine for each alias. Raises ValueError if a name would stand for two."""
    owners = {name.casefold(): name for name in (*leaders, *turbines)}
    aliases = {}
    for name, own in turbines.items():
        for alias in own.aliases:
            if (other := owners.setdefault(alias.casefold(), name)) != name:
                raise ValueError(
                    f"turbines.{name}.aliases: {alias!r} already stands for the turbine {other}. "
                    "Give each name to one turbine, and use the turbine's own name in the job."
                )
            aliases[alias] = name
    return aliases
