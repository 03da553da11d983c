"""Every group and detail extrapolated, and the tables of life that follow."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats, ratio
from fleetlife.errors import JobKeyError, require_known
from fleetlife.findings import Finding
from fleetlife.leader.climates import Climates, weibull_speeds
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.extrapolation import extrapolate_fleet
from fleetlife.leader.model.fit import Method
from fleetlife.leader.training import DamageRecord, Fleet
from fleetlife.life.findings import (
    factor_findings,
    held_back_findings,
    layout_findings,
    life_findings,
    no_details_finding,
    no_leader_finding,
    season_findings,
)
from fleetlife.life.remaining import (
    RemainingLife,
    dates,
    governing_place,
    remaining_life,
    signal_rows,
)
from fleetlife.scada.farm import FarmConditions
from fleetlife.settings.life import GAUGE_SECTION, Life
from fleetlife.settings.site import Site
from fleetlife.tables import Tables, checked_table, stack_tables
from fleetlife.tasks import MapTasks, in_turn
from fleetlife.windows import WINDOWS_PER_YEAR, window_number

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
    """`records` has the leaders' damage at the gauges' section, and then at each other place.

    A group is assessed at the places where one of its leaders has a record.
    """
    settings, groups, layout = method.settings, site.groups, site.layout
    climates = _climates(life, farm, site)
    parts: list[Tables] = []
    findings: list[Finding] = []
    draws: dict[tuple[str, str], Floats] = {}
    held_back: dict[str, float] = {}
    without_details = []
    for group, turbines in farm.groups.items():
        conditions = {name: farm.conditions[name] for name in turbines}
        places = {
            detail: own
            for detail, leaders in records.items()
            if (own := tuple(leader for leader in leaders if leader.leader in turbines))
        }
        if not places:
            findings.append(no_leader_finding(turbines))
            blank = pd.DataFrame({"turbine": turbines, "group": group, "role": "follower"})
            parts.append({"details": blank})
        elif len(places) == 1:
            without_details.append(group)
        for detail, own in places.items():
            fleet = Fleet(own, conditions, farm.by, settings.least_coverage, site)
            at_gauges = detail == GAUGE_SECTION
            own_method = method if at_gauges else replace(method, design=None)
            result = extrapolate_fleet(fleet, own_method, climates, map_tasks, explain=at_gauges)
            findings += result.findings
            labels = {"group": group} if groups else {}
            parts.append({name: table.assign(**labels) for name, table in result.tables.items()})
            for estimate in result.estimates:
                left, worst = None, estimate.governing
                if life:
                    began = site.commissioned(estimate.turbine) or life.commissioned
                    left = remaining_life(estimate, life, began, farm.stop_window, settings.seed)
                    worst = governing_place(estimate, left.remaining)
                    draws[estimate.turbine, detail] = left.draws[:, worst]
                    held_back.setdefault(estimate.turbine, left.held_back[worst])
                parts.append(_turbine_tables(life, estimate, left, worst, group, detail))
            if at_gauges and life and not life.weibull:
                findings += season_findings(result.estimates)
    if life:
        findings += [*factor_findings(life, method.fatigue), *held_back_findings(held_back)]
        findings += [no_details_finding(without_details)] if without_details else []
    if layout is not None:
        parts.append({"layout": layout[["turbine", "east_m", "north_m"]]})
        findings += layout_findings(layout, farm.conditions)
    tables = stack_tables(*parts)
    worst = _governing(tables["details"] if len(records) > 1 else tables.pop("details"))
    tables["life"] = worst = checked_table("life", worst)
    rows = zip(worst["turbine"], worst["detail"], strict=True)
    governing = {place[0]: draws[place] for place in rows if place in draws}
    return Assessed(tables, governing, [*findings, *life_findings(worst)])


def _climates(life: Life | None, farm: FarmConditions, site: Site) -> Climates:
    if not life:
        return Climates()
    named = [turbine for regime in life.regimes for turbine in regime.turbines]
    require_known(named, farm.conditions, "life.regimes: SCADA has no turbine", JobKeyError)
    began = {
        name: window_number(site.commissioned(name) or life.commissioned)
        for name in farm.conditions
    }
    recorded = farm.wind_speeds, farm.wind_shares
    given = weibull_speeds(life.weibull, *recorded) if life.weibull else None
    return Climates(life, farm.rules, began, farm.wind_speeds, given)


def _turbine_tables(
    life: Life | None,
    estimate: Estimate,
    left: RemainingLife | None,
    worst: int,
    group: str,
    detail: str,
) -> dict[str, pd.DataFrame]:
    rows = signal_rows(estimate, left)
    governing = rows.iloc[[worst]].copy()
    governing.insert(1, "detail", detail)
    ends = [left.projection.assessed, left.design_end] if left else [np.nan] * 2
    assessed, design_end = dates(0, np.array(ends) / WINDOWS_PER_YEAR)
    tables = {"details": governing.assign(group=group, assessed=assessed, design_end=design_end)}
    if left and life and life.wind_scenarios:
        tables["scenarios"] = _scenarios(estimate, left, worst, life).assign(detail=detail)
    if detail == GAUGE_SECTION:
        spreads = estimate.spreads | ({"future_wind": left.climate} if left else {})
        tables |= {"turbines": rows, "uncertainty": rows[["turbine", "signal"]].assign(**spreads)}
        tables["convergence"] = _convergence(estimate, worst)
    return tables


def _scenarios(estimate: Estimate, left: RemainingLife, s: int, life: Life) -> pd.DataFrame:
    own, factors = left.projection, life.wind_scenarios
    unknown = np.full(len(own.rate), np.nan)
    rates = own.rate * np.array([estimate.climates.get(factor, unknown) for factor in factors])
    years = ratio(1 / life.design_fatigue_factor - own.consumed, rates, np.inf)
    remaining = own.schedule.calendar_years(own.assessed, years)[:, s]
    columns = {"turbine": estimate.turbine, "signal": estimate.signals[s], "wind_factor": factors}
    # Future wind cannot change how long ago a life ended.
    return pd.DataFrame(columns).assign(
        annual_damage=rates[:, s],
        remaining_years=remaining if left.remaining[s] > 0 else left.remaining[s],
    )


def _convergence(estimate: Estimate, s: int) -> pd.DataFrame:
    """What the whole life would have been put at, had the record ended on each of some days."""
    timeline = estimate.timeline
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
