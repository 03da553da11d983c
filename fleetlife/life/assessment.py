"""Every group and detail extrapolated, and the tables of life that follow."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import JobKeyError, require_known
from fleetlife.findings import Finding
from fleetlife.leader.climates import DESIGN, Climates, weibull_speeds
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.extrapolation import extrapolate_fleet
from fleetlife.leader.hindcast import Reference
from fleetlife.leader.model.fit import Method
from fleetlife.leader.training import DamageRecord, Fleet
from fleetlife.life.details import details_of
from fleetlife.life.findings import (
    design_findings,
    doubt_findings,
    factor_findings,
    held_back_findings,
    life_doubts,
    life_findings,
    mild_detail_findings,
    no_details_finding,
    no_leader_finding,
    record_findings,
    route_findings,
    section_findings,
    spent_since_findings,
    standstill_findings,
)
from fleetlife.life.reference import WindSeries, against_farm
from fleetlife.life.remaining import RemainingLife, governing_place, low_end, remaining_life
from fleetlife.life.routes import (
    Route,
    design_route,
    least_draws,
    miner_route,
    reliability_route,
    route_columns,
    route_tables,
    scaled_damages,
    with_low_ends,
)
from fleetlife.life.turbine_tables import turbine_tables
from fleetlife.scada.farm import FarmConditions
from fleetlife.scada.wind_checks import widened
from fleetlife.settings.life import GAUGE_SECTION, Life
from fleetlife.settings.site import Site, group_of
from fleetlife.tables import Tables, checked_table, stack_tables
from fleetlife.tasks import Keep, MapTasks, in_memory, in_turn
from fleetlife.windows import window_number


@dataclass(frozen=True)
class Assessed:
    """The tables, each turbine's draws of its governing remaining years, and the findings."""

    tables: Tables
    remaining_draws: dict[str, Floats]
    findings: list[Finding]


@dataclass(frozen=True)
class _Place:
    """One turbine at one detail.

    `draws` are of its signals' least life, and `held_back` and `doubts` are of the worst signal.
    """

    turbine: str
    detail: str
    tables: Tables
    routes: list[Route]
    draws: Floats
    held_back: float
    doubts: dict[str, str]
    low_end: Callable[[Floats], dict[str, float | str]]


def assess_life(
    records: Mapping[str, Sequence[DamageRecord]],
    farm: FarmConditions,
    method: Method,
    life: Life | None,
    site: Site,
    map_tasks: MapTasks = in_turn,
    reference_wind: WindSeries | None = None,
    keep: Keep = in_memory,
) -> Assessed:
    """`records` has the leaders' damage at the gauges' section, and then at each other place.

    A group is assessed at the places where one of its leaders has a record. `keep` is for
    arrays that only this call's tasks need.
    """
    reference, about, findings = (
        against_farm(reference_wind, farm) if reference_wind else (None, {}, [])
    )
    climates, parts = _climates(life, farm, site, reference), [about]
    climates = replace(climates, as_published=method.settings.method == "noppe-2020")
    places: list[_Place] = []
    without_details, with_details = [], []
    for group, turbines in farm.groups.items():
        conditions = {name: farm.conditions[name] for name in turbines}
        fleets = {
            detail: Fleet(own, conditions, farm.by, method.settings.least_coverage, site)
            for detail, leaders in records.items()
            if (own := tuple(leader for leader in leaders if leader.leader in turbines))
        }
        if not fleets:
            findings.append(no_leader_finding(turbines))
            blank = pd.DataFrame({"turbine": turbines, "group": group, "role": "follower"})
            parts.append({"details": blank})
        elif len(fleets) == 1:
            without_details.append(group)
        for detail, fleet in fleets.items():
            at_gauges = detail == GAUGE_SECTION
            own_method = method if at_gauges else replace(method, design=None)
            # A detail has the gauges' windows, but a further section has a record of its own.
            listed = details_of(fleet.leaders[0].leader, site.groups, life.details if life else {})
            explain = detail not in listed
            with_details += [group] * (not explain)
            finish = _finisher(fleet, group, detail, farm, method, climates, map_tasks)
            result = extrapolate_fleet(
                fleet, own_method, climates, finish, map_tasks, keep, explain=explain
            )
            if not at_gauges:
                findings += section_findings(detail, result.findings, findings)
            else:
                findings += result.findings
                labels = {"group": group} if site.groups else {}
                capture = {"capture_matrix": result.tables.pop("capture_matrix")}
                parts.append({name: own.assign(**labels) for name, own in result.tables.items()})
                parts.append(capture)
                findings += record_findings(result.outlines, climates)
            places += [own for own in result.finished if isinstance(own, _Place)]
            parts += [own for own in result.finished if not isinstance(own, _Place)]
    if site.layout is not None:
        parts.append({"layout": site.layout[["turbine", "east_m", "north_m"]]})
    routes: dict[str, list[tuple[str, Route]]] = defaultdict(list)
    draws: dict[str, Floats] = {}
    for place in places:
        routes[place.turbine] += [(place.detail, own) for own in place.routes]
        draws[place.turbine] = np.fmin(draws.get(place.turbine, np.nan), place.draws)
    lows = {own.turbine: own.low_end(draws[own.turbine]) for own in places}
    for name, low in lows.items():
        routes[name] = with_low_ends(routes[name], float(low["remaining_years_p05"]))
    parts += [place.tables for place in places]
    tables = stack_tables(*parts, *(part for own in routes.values() for part in route_tables(own)))
    worst = _governing(tables["details"] if len(records) > 1 else tables.pop("details"), routes)
    for row, name in worst["turbine"][worst["remaining_years"].notna()].items():
        worst.loc[row, list(lows[name])] = list(lows[name].values())
    tables["life"] = worst = checked_table("life", worst)
    governing = set(zip(worst["turbine"], worst["detail"], strict=True))
    places = [place for place in places if (place.turbine, place.detail) in governing]
    findings += life_findings(worst)
    if life:
        findings += route_findings(worst, life)
        findings += spent_since_findings(worst, farm.stop_window)
        findings += doubt_findings({place.turbine: place.doubts for place in places})
        findings += design_findings(tables.get("site_against_design"), farm.by)
        findings += held_back_findings({place.turbine: place.held_back for place in places})
        findings += standstill_findings(life, farm.conditions)
        findings += mild_detail_findings(worst, with_details)
        findings += factor_findings(life, method.fatigue)
        findings += [no_details_finding(without_details)] if without_details else []
    return Assessed(tables, draws, findings)


def _climates(
    life: Life | None, farm: FarmConditions, site: Site, reference: Reference | None
) -> Climates:
    if not life:
        return Climates(rules=farm.rules)
    named = [turbine for regime in life.regimes for turbine in regime.turbines]
    require_known(named, farm.conditions, "life.regimes: SCADA has no turbine", JobKeyError)
    began, designs = {}, {}
    for name in farm.conditions:
        began[name] = window_number(site.commissioned(name) or life.commissioned)
        group = group_of(site.groups, name)
        if design := (group.design if group else None) or life.design:
            designs[name] = design
    recorded = farm.wind_speeds, farm.wind_shares
    given = weibull_speeds(life.weibull, *recorded) if life.weibull else None
    return Climates(life, farm.rules, began, farm.wind_speeds, given, reference, designs)


@dataclass(frozen=True)
class _AtDetail:
    """What a task needs to take a turbine's estimate at one detail on to its life."""

    group: str
    detail: str
    climates: Climates
    method: Method
    commissioned: dict[str, date | None]
    stop_window: int
    damage_doubt: dict[str, float]
    by_scale: Callable[[str], Floats]

    def __call__(self, estimate: Estimate) -> "_Place | Tables":
        """Just the tables of damage, if the job has no `life`."""
        turbine, life = estimate.turbine, self.climates.life
        if doubt := self.damage_doubt.get(turbine):
            estimate = replace(estimate, draws=widened(estimate.draws, doubt))
        if not life:
            return turbine_tables(estimate, estimate.governing, self.group, self.detail)
        began = self.commissioned[turbine] or life.commissioned
        left = remaining_life(estimate, life, began, self.stop_window, self.method.settings.seed)
        worst = governing_place(estimate, left.remaining)
        routes = [miner_route(estimate, left, worst), *self._further_routes(estimate, left, life)]
        tables = turbine_tables(estimate, worst, self.group, self.detail, life, left)
        tables["details"] = tables["details"].assign(**route_columns(routes))
        return _Place(
            turbine,
            self.detail,
            tables,
            routes,
            least_draws(estimate, left.draws),
            left.held_back[worst],
            life_doubts(estimate, left, worst),
            partial(low_end, left.projection.assessed, left.target),
        )

    def _further_routes(
        self, estimate: Estimate, left: RemainingLife, life: Life
    ) -> Iterator[Route]:
        climates, method = self.climates, self.method
        if DESIGN in estimate.climates:
            design = climates.designs[estimate.turbine]
            yield design_route(estimate, left, life, design, climates.rules, method.settings.seed)
        if life.reliability and estimate.places:
            safety_factor = method.fatigue.safety_factor if method.fatigue else 1
            yield reliability_route(estimate, left, self.by_scale, safety_factor, life.reliability)


def _finisher(
    fleet: Fleet,
    group: str,
    detail: str,
    farm: FarmConditions,
    method: Method,
    climates: Climates,
    map_tasks: MapTasks,
) -> _AtDetail:
    life, site = climates.life, fleet.site
    own = details_of(fleet.leaders[0].leader, site.groups, life.details if life else {}).get(detail)
    reliability = life.reliability if life else None
    by_scale = scaled_damages(fleet.leaders, method.fatigue, own, reliability, map_tasks)
    began = {name: site.commissioned(name) for name in fleet.conditions}
    given = began, farm.stop_window, farm.damage_doubt, by_scale
    return _AtDetail(group, detail, climates, method, *given)


def _governing(
    details: pd.DataFrame, routes: Mapping[str, Sequence[tuple[str, Route]]]
) -> pd.DataFrame:
    """Each turbine's worst detail, worst turbine first. Every route has its own worst detail."""
    ordered = details.sort_values(["remaining_years", "annual_damage"], ascending=[True, False])
    worst = ordered.drop_duplicates("turbine").reset_index(drop=True)
    rows = [route_columns(own for _, own in routes.get(name, ())) for name in worst["turbine"]]
    return worst.assign(**dict(pd.DataFrame(rows).items()))
