"""A farm's SCADA cleaned, checked against itself, filled, and classified into states."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, JobKeyError, require_known
from fleetlife.findings import Finding
from fleetlife.scada.aggregation import aggregation_findings
from fleetlife.scada.conditions import Conditions
from fleetlife.scada.curtailment import PowerCurve, best_curve, up_to_rated
from fleetlife.scada.filling import Sums
from fleetlife.scada.findings import (
    dropped_table,
    operation_findings,
    rating_findings,
    record_findings,
    top_power_findings,
)
from fleetlife.scada.gaps import storm_gaps
from fleetlife.scada.metocean import with_waves
from fleetlife.scada.neighbours import neighbourhoods
from fleetlife.scada.period import within
from fleetlife.scada.record import ScadaSource
from fleetlife.scada.sensor_findings import clock_findings, gain_table, wind_findings, yaw_findings
from fleetlife.scada.turbine import (
    WIND_STEP_M_S,
    FarmSettings,
    ScadaSummary,
    TurbineInputs,
    summarise_turbines,
    turbine_conditions,
)
from fleetlife.scada.wind_checks import WindCheck, check_wind
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.site import Group, Site
from fleetlife.tables import Tables
from fleetlife.tasks import Keep, MapTasks, in_memory, in_turn
from fleetlife.windows import WINDOWS_PER_YEAR


@dataclass(frozen=True)
class FarmConditions:
    """How to get each turbine's conditions, and what is known of the farm as a whole.

    `wind_shares` is the share of all windows below each of `wind_speeds`. `damage_doubt` is the
    most by which uncorrected anemometers and shared gaps make a turbine's damage too low.
    `top_power_kw` is the top of its group's best power curve, or of its own if that is higher.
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
    damage_doubt: dict[str, float] = field(default_factory=dict)
    top_power_kw: dict[str, float] = field(default_factory=dict)


def farm_conditions(
    sources: Mapping[str, ScadaSource],
    events: pd.DataFrame,
    rules: ScadaRules,
    settings: Extrapolation,
    site: Site,
    *,
    uses_yaw: bool,
    leaders: Collection[str] = (),
    map_tasks: MapTasks = in_turn,
    keep: Keep = in_memory,
) -> FarmConditions:
    """`uses_yaw` says that damage is carried round the section, so that the yaw's north matters.

    An anemometer's error moves damage the other way if it is one of the `leaders`.
    """
    members = _group_members(site.groups, list(sources))
    require_known(site.turbines, sources, "turbines: SCADA has no turbine", JobKeyError)
    require_known(events["turbine"], sources, "scada.events: SCADA has no turbine", JobKeyError)
    sources = within(sources, site.period.windows)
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

    correct = rules.anemometer_correction == "power_curve"
    facing = sums["yaw"][farm.sampled - windows.start] if "yaw" in sums else 0 * farm.sampled
    direction_deg = np.where(facing != 0, np.angle(facing, deg=True), np.nan).astype(np.float32)
    checks: dict[str, WindCheck] = {}
    best: dict[str, PowerCurve | None] = {}
    larger: list[str] = []
    doubted: list[Finding] = []
    for group_name, turbines in members.items():
        curves = {name: c for name in turbines if (c := summaries[name].curve)}
        (curve, odd), rotor = best_curve(curves), site.rotor_of(group_name)
        if curve:
            doubted += top_power_findings(curves, curve.top_kw, rotor)
            curve = up_to_rated(curve, rotor.rated_kw) if rotor and rotor.rated_kw else curve
        best |= dict.fromkeys(turbines, curve)
        larger += odd
        group = {name: summaries[name] for name in turbines}
        checks |= check_wind(group, farm.sampled, direction_deg, leaders, correct=correct)
    inputs = [
        TurbineInputs(
            name,
            source,
            checks[name].wind,
            checks[name].corrected_wind,
            checks[name].corrected_deviation,
            summaries[name].beside.yaw,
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
        "anemometers": gain_table({name: own.wind for name, own in checks.items()}),
        "wind_deviations": gain_table({name: own.deviation for name, own in checks.items()}),
    }
    gap_doubt, gap_findings = storm_gaps(sums)
    findings = [
        *wave_findings,
        *gap_findings,
        *aggregation_findings(sources),
        *record_findings(tables, summaries, recorded, sum(own.rows for own in sources.values())),
        *wind_findings(checks, leaders, correct=correct),
        *operation_findings(scada),
        *rating_findings(scada, larger),
        *doubted,
        *clock_findings(summaries),
        *yaw_findings(summaries, uses_yaw=uses_yaw),
    ]
    wind = np.cumsum([0, *np.sum([own.wind for own in prepared], axis=0)])
    climate = np.arange(len(wind), dtype=float) * WIND_STEP_M_S, wind / max(wind[-1], 1)
    loaders = {name: own.load for name, own in zip(sources, prepared, strict=True)}
    doubt = {name: own.damage_doubt * gap_doubt for name, own in checks.items()}
    doubt = {name: own for name, own in doubt.items() if own > 1.001}
    tops: dict[str, float] = {
        name: round(max(own.top_kw for own in (curve, summaries[name].curve) if own))
        for name, curve in best.items()
        if curve
    }
    record = farm.dimensions, windows.stop, *climate
    return FarmConditions(loaders, members, rules, *record, tables, findings, doubt, tops)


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
    batches = [{name: sources[name] for name in own} for own in neighbourhoods(sources)]
    summaries: dict[str, ScadaSummary] = {}
    sums: Sums = {}
    for own, part in map_tasks(partial(summarise_turbines, farm), batches, "survey"):
        summaries |= own
        sums |= {name: sums.get(name, 0) + column for name, column in part.items()}
    return {name: summaries[name] for name in sources}, sums


def _dimensions(settings: Extrapolation, recorded: set[str]) -> tuple[str, ...]:
    by = settings.by or ("wind_speed", *sorted(recorded & {"turbulence"}))
    if name := next((name for name in by if name not in recorded), None):
        column = "wind_speed_std" if name == "turbulence" else name
        raise JobKeyError(
            f"extrapolation.by has {name}, but SCADA has no values for it. Name the column as "
            f"scada.columns.{column}, or leave {name} out."
        )
    return by
