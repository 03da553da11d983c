"""Every group and detail extrapolated, and the tables of life that follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats, ratio
from fleetlife.findings import Finding
from fleetlife.leader.climates import LONG_TERM, future_climates
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.extrapolation import extrapolate_fleet
from fleetlife.leader.model.fit import Method
from fleetlife.leader.training import DamageRecord, Fleet
from fleetlife.life.findings import (
    layout_findings,
    life_findings,
    no_leader_finding,
    season_findings,
)
from fleetlife.life.remaining import RemainingLife, dates, remaining_life, signal_rows
from fleetlife.scada.farm import FarmConditions
from fleetlife.settings.life import GAUGE_SECTION, Life
from fleetlife.settings.site import Site
from fleetlife.tables import Tables, checked_table, stack_tables
from fleetlife.tasks import MapTasks, in_turn
from fleetlife.windows import WINDOWS_PER_YEAR

_LENGTHS = 24


@dataclass(frozen=True)
class Assessed:
    """The tables, each turbine's draws of its governing remaining years, and the findings."""

    tables: Tables
    remaining_draws: dict[str, Floats]
    findings: list[Finding]


def assess_life(
    records: Mapping[str, Sequence[DamageRecord]],
    farm: FarmConditions,
    method: Method,
    life: Life | None,
    site: Site,
    map_tasks: MapTasks = in_turn,
) -> Assessed:
    """`records` has the leaders' damage at the gauges' section, and then at each detail."""
    settings, groups, layout = method.settings, site.groups, site.layout
    climates = future_climates(life, farm.rules, farm.wind_speeds, farm.wind_shares)
    parts: list[Tables] = []
    findings: list[Finding] = []
    draws: dict[tuple[str, str], Floats] = {}
    for group, turbines in farm.groups.items():
        conditions = {name: farm.conditions[name] for name in turbines}
        for detail, leaders in records.items():
            if not (own := tuple(leader for leader in leaders if leader.leader in turbines)):
                findings.append(no_leader_finding(turbines))
                blank = pd.DataFrame({"turbine": turbines, "group": group, "role": "follower"})
                parts.append({"details": blank})
                break
            fleet = Fleet(own, conditions, farm.by, settings.least_coverage, site)
            at_gauges = detail == GAUGE_SECTION
            own_method = method if at_gauges else replace(method, design=None)
            result = extrapolate_fleet(fleet, own_method, climates, map_tasks, explain=at_gauges)
            findings += result.findings
            labels = {"group": group} if groups else {}
            parts.append({name: table.assign(**labels) for name, table in result.tables.items()})
            for estimate in result.estimates:
                left = None
                if life:
                    began = (groups[group].commissioned if group else None) or life.commissioned
                    left = remaining_life(estimate, life, began, farm.stop_window, settings.seed)
                    draws[estimate.turbine, detail] = left.draws[:, estimate.governing]
                parts.append(_turbine_tables(life, estimate, left, group, detail))
            if at_gauges and life and not life.weibull:
                findings += season_findings(result.estimates)
    if layout is not None:
        parts.append({"layout": layout})
        findings += layout_findings(layout, farm.conditions)
    tables = stack_tables(*parts)
    worst = _governing(tables["details"] if len(records) > 1 else tables.pop("details"))
    tables["life"] = worst = checked_table("life", worst)
    places = zip(worst["turbine"], worst["detail"], strict=True)
    governing = {place[0]: draws[place] for place in places if place in draws}
    return Assessed(tables, governing, [*findings, *life_findings(worst)])


def _turbine_tables(
    life: Life | None, estimate: Estimate, left: RemainingLife | None, group: str, detail: str
) -> dict[str, pd.DataFrame]:
    rows = signal_rows(estimate, left)
    governing = rows.iloc[[estimate.governing]].copy()
    governing.insert(1, "detail", detail)
    ends = [left.assessed, left.design_end] if left else [np.nan] * 2
    assessed, design_end = dates(0, np.array(ends) / WINDOWS_PER_YEAR)
    tables = {"details": governing.assign(group=group, assessed=assessed, design_end=design_end)}
    if left and life and life.wind_scenarios:
        tables["scenarios"] = _scenarios(estimate, left, life.wind_scenarios).assign(detail=detail)
    if detail == GAUGE_SECTION:
        spreads = estimate.spreads | ({"future_wind": left.climate} if left else {})
        tables |= {"turbines": rows, "uncertainty": rows[["turbine", "signal"]].assign(**spreads)}
        tables["convergence"] = _convergence(estimate)
    return tables


def _scenarios(estimate: Estimate, left: RemainingLife, factors: Sequence[float]) -> pd.DataFrame:
    s = estimate.governing
    base = estimate.climates[LONG_TERM][s] if LONG_TERM in estimate.climates else 1
    growth = np.array([estimate.climates[factor][s] / base for factor in factors])
    columns = {"turbine": estimate.turbine, "signal": estimate.signals[s], "wind_factor": factors}
    # Future wind cannot change how long ago a life ended.
    remaining = left.remaining[s] / (growth if left.remaining[s] > 0 else 1)
    return pd.DataFrame(columns).assign(
        annual_damage=left.long_term[s] * growth, remaining_years=remaining
    )


def _convergence(estimate: Estimate) -> pd.DataFrame:
    """What the whole life would have been put at, had the record ended on each of some days."""
    timeline, s = estimate.timeline, estimate.governing
    rows = np.unique(
        np.linspace(0, len(timeline.days) - 1, _LENGTHS if len(timeline.days) else 0).astype(int)
    )
    windows, damage = (np.cumsum(x[:, s])[rows] for x in (timeline.windows, timeline.damage))
    annual = ratio(damage, windows, np.nan) * WINDOWS_PER_YEAR
    columns = {
        "turbine": estimate.turbine,
        "signal": estimate.signals[s],
        "days": timeline.days[rows] - timeline.days[:1] + 1,
        "annual_damage": annual,
        "total_life_years": ratio(np.ones(1), annual, np.inf),
    }
    return pd.DataFrame(columns)


def _governing(details: pd.DataFrame) -> pd.DataFrame:
    """Each turbine's worst detail, worst turbine first."""
    ordered = details.sort_values(["remaining_years", "annual_damage"], ascending=[True, False])
    return ordered.drop_duplicates("turbine").reset_index(drop=True)
