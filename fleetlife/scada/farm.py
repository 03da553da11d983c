"""A farm's SCADA cleaned, checked against itself, filled, and classified into states."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, JobKeyError, require_known
from fleetlife.findings import Finding
from fleetlife.scada.anemometers import LEAST_TURBINES, GainPeriod, anemometer_gains
from fleetlife.scada.conditions import Conditions
from fleetlife.scada.curtailment import PowerCurve, best_curve
from fleetlife.scada.filling import Sums
from fleetlife.scada.findings import (
    anemometer_findings,
    anemometer_table,
    dropped_table,
    operation_findings,
    rating_findings,
    record_findings,
    yaw_findings,
)
from fleetlife.scada.metocean import with_waves
from fleetlife.scada.record import ScadaSource
from fleetlife.scada.turbine import (
    WIND_STEP_M_S,
    FarmSettings,
    ScadaSummary,
    TurbineInputs,
    summarise_turbines,
    turbine_conditions,
)
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.site import Group, Site
from fleetlife.tables import Tables
from fleetlife.tasks import Keep, MapTasks, in_memory, in_turn
from fleetlife.windows import WINDOWS_PER_YEAR

_TURBINES_PER_TASK = 8


@dataclass(frozen=True)
class FarmConditions:
    """How to get each turbine's conditions, and what is known of the farm as a whole.

    `wind_shares` is the share of all windows below each of `wind_speeds`.
    """

    conditions: dict[str, Callable[[], Conditions]]
    groups: dict[str, list[str]]
    rules: ScadaRules
    by: tuple[str, ...]
    stop_window: int
    wind_speeds: Floats
    wind_shares: Floats
    tables: Tables
    findings: list[Finding]


def farm_conditions(
    sources: Mapping[str, ScadaSource],
    events: pd.DataFrame,
    rules: ScadaRules,
    settings: Extrapolation,
    site: Site,
    *,
    uses_yaw: bool,
    map_tasks: MapTasks = in_turn,
    keep: Keep = in_memory,
) -> FarmConditions:
    """`uses_yaw` says that damage is carried round the section, so that the yaw is checked too."""
    members = _group_members(site.groups, list(sources))
    require_known(site.turbines, sources, "turbines: SCADA has no turbine", JobKeyError)
    require_known(events["turbine"], sources, "scada.events: SCADA has no turbine", JobKeyError)
    extents = [source.windows for source in sources.values() if source.windows]
    if not extents:
        raise InputError("SCADA has no row with a usable stamp. Check its time column.")
    windows = range(min(own.start for own in extents), max(own.stop for own in extents))
    sources, wave_findings = with_waves(sources, site.metocean, windows, keep)
    published = settings.method != "smooth"
    farm = FarmSettings(rules, windows, settings.by or (), published, settings.seed)
    summaries, sums = _summaries(farm, sources, map_tasks)
    recorded = {name for own in summaries.values() for name in own.quantities}
    farm = replace(farm, dimensions=_dimensions(settings, recorded))

    gains: dict[str, list[GainPeriod]] = {}
    best: dict[str, PowerCurve | None] = {}
    larger: list[str] = []
    for turbines in members.values():
        curve, odd = best_curve({name: c for name in turbines if (c := summaries[name].curve)})
        best |= dict.fromkeys(turbines, curve)
        larger += odd
        profiles = {name: own for name in turbines if (own := summaries[name].profile)}
        gains |= anemometer_gains(profiles) if len(profiles) >= LEAST_TURBINES else {}
    correct = rules.anemometer_correction == "power_curve"
    inputs = [
        TurbineInputs(
            name,
            source,
            gains.get(name, []) if correct else [],
            events[events["turbine"] == name],
            best[name],
        )
        for name, source in sources.items()
    ]
    task = partial(turbine_conditions, farm, keep("", sums), keep)  # No turbine has a blank name.
    prepared = map_tasks(task, inputs, "conditions")

    scada = pd.DataFrame([own.row for own in prepared])
    scada["filled_share"] = scada["filled"] / scada["usable"]
    scada["stops_per_year"] = scada["stops"] / scada["usable"] * WINDOWS_PER_YEAR
    tables = {
        "scada": scada,
        "availability": pd.concat([own.weeks for own in prepared]),
        "dropped": dropped_table(sources, summaries),
        "anemometers": anemometer_table(gains),
    }
    unchecked = [name for name in sources if not gains.get(name)] if correct else []
    findings = [
        *wave_findings,
        *record_findings(tables, summaries, recorded, sum(own.rows for own in sources.values())),
        *anemometer_findings(gains, correct, unchecked),
        *operation_findings(scada),
        *rating_findings(scada, larger),
        *(yaw_findings(scada, summaries) if uses_yaw else ()),
    ]
    wind = np.cumsum([0, *np.sum([own.wind for own in prepared], axis=0)])
    climate = np.arange(len(wind), dtype=float) * WIND_STEP_M_S, wind / max(wind[-1], 1)
    loaders = {name: own.load for name, own in zip(sources, prepared, strict=True)}
    return FarmConditions(
        loaders, members, rules, farm.dimensions, windows.stop, *climate, tables, findings
    )


def _group_members(groups: Mapping[str, Group], turbines: list[str]) -> dict[str, list[str]]:
    """Each group's turbines, and under a blank name those in none."""
    members = {name: list(group.turbines) for name, group in groups.items()}
    for name, own in members.items():
        require_known(own, turbines, f"groups.{name}: SCADA has no turbine", JobKeyError)
    grouped = {turbine for own in members.values() for turbine in own}
    rest = [turbine for turbine in turbines if turbine not in grouped]
    return members | ({"": rest} if rest else {})


def _summaries(
    farm: FarmSettings, sources: Mapping[str, ScadaSource], map_tasks: MapTasks
) -> tuple[dict[str, ScadaSummary], Sums]:
    listed = list(sources.values())
    batches = [
        listed[i : i + _TURBINES_PER_TASK] for i in range(0, len(listed), _TURBINES_PER_TASK)
    ]
    summaries: list[ScadaSummary] = []
    sums: Sums = {}
    for own, part in map_tasks(partial(summarise_turbines, farm), batches, "survey"):
        summaries += own
        sums |= {name: sums.get(name, 0) + column for name, column in part.items()}
    return dict(zip(sources, summaries, strict=True)), sums


def _dimensions(settings: Extrapolation, recorded: set[str]) -> tuple[str, ...]:
    by = settings.by or ("wind_speed", *sorted(recorded & {"turbulence"}))
    if name := next((name for name in by if name not in recorded), None):
        column = "wind_speed_std" if name == "turbulence" else name
        raise JobKeyError(
            f"extrapolation.by has {name}, but SCADA has no values for it. Name the column as "
            f"scada.columns.{column}, or leave {name} out."
        )
    return by
