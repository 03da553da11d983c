"""Each turbine's assessed components, and the one whose life is least."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.life.remaining import design_years_left
from fleetlife.settings.life import Life
from fleetlife.settings.studies import Studies
from fleetlife.studies.results import StudyResult, declared_table
from fleetlife.studies.tower_scaling import long_term_over_measured
from fleetlife.tables import Tables

TOWER = "tower"
_Row = dict[str, Any]
_UNASSESSED = {"status": "unassessed", "reason": "No measurement stands for it."}
_UNUSABLE_STRAIN = ("wrong-unit", "gain-step-large", "slow-sample-rate")
_SHOWN = {
    "Turbine": "turbine",
    "Component": "component",
    "Where": "place",
    "Status": "status",
    "Years left": "remaining_years",
    "Low end": "remaining_years_p05",
    "Governs": "governs",
}


def component_table(
    tables: Tables, life: Life | None, studies: Studies, findings: Iterable[Finding] = ()
) -> pd.DataFrame:
    """components.csv, from `life` and the studies' tables. Without a life: cracks and alarms."""
    rows = [*_cracks(tables, studies), *_alarms(tables), *_strain_alarms(tables, findings)]
    if life and "life" in tables:
        towers = tables["life"].set_index("turbine")
        rows = [
            *_towers(towers, tables.get("routes")),
            *_miner_lives(tables, towers, life, studies),
            *rows,
        ]
    table = pd.DataFrame(rows).reindex(columns=declared_table("components").columns)
    # An alarm leaves no years to count on. Those that inspections renew end no life.
    years = table["remaining_years"].mask(table["status"] == "alarm", 0).astype(float)
    table = table.loc[years.sort_values(kind="stable").index]
    table = table.assign(
        governs=~table["turbine"].duplicated(), place=table["place"].astype(object).fillna("")
    )
    worst_first = pd.factorize(table["turbine"])[0]
    return table.iloc[np.argsort(worst_first, kind="stable")].reset_index(drop=True)


def _years(years: float, least: float, basis: str) -> _Row:
    if np.isnan(years):
        return _UNASSESSED
    status = "spent" if years <= 0 else "assessed"
    return {
        "status": status,
        "remaining_years": years,
        "remaining_years_p05": least,
        "reason": basis,
    }


def route_limit_years(life_row: pd.Series) -> float:
    """A tower's years at the low end of the routes beside Miner's sum; infinite without any."""
    columns = ["design_relative_years_p05", "years_to_target_index"]
    return float(np.fmin.reduce(life_row.reindex(columns).to_numpy(float), initial=np.inf))


def _towers(towers: pd.DataFrame, routes: pd.DataFrame | None) -> Iterator[_Row]:
    governing = [] if routes is None else routes[routes["governs"]].itertuples()
    places = {own.turbine: f"{own.detail}, {own.signal}" for own in governing}
    for name, own in towers.iterrows():
        place = ", ".join(own[["detail", "signal"]].dropna())
        basis = "Miner's sum on the S-N curve, by the fleet-leader model."
        left = own["remaining_years"]
        least = min(own["remaining_years_p05"], route_limit_years(own))
        if own.get("governing_years", np.nan) < left:
            left, place = own["governing_years"], places.get(name, place)
            basis = f"The {own['governing_route']} route, which gives less than Miner's sum."
        years = _years(left, least, basis)
        yield {"turbine": name, "component": TOWER, "place": place} | years


def _rates(tables: Tables, life: Life, studies: Studies) -> Iterator[tuple[str, pd.DataFrame, str]]:
    """Each component's name, its `share` of life used in a year by turbine, and the basis."""
    factor = life.design_fatigue_factor
    if (own := tables.get("concrete")) is not None:
        place = [f"bearing {bearing:g}°" for bearing in own["bearing_deg"]]
        basis = "Miner's sum in compression, raised to the long term as the tower's is."
        raised = own["turbine"].map(long_term_over_measured(tables)).fillna(1).clip(lower=1)
        share = factor * raised * own["annual_damage"]
        yield "concrete", own.assign(share=share, place=place), basis
    if (own := tables.get("foundation")) is not None and studies.foundation:
        own = own.reindex(columns=["turbine", "annual_design_share", "bar_annual_damage", "bar"])
        if studies.foundation.design_spectrum:
            route = studies.foundation.route.replace("_", "-")
            basis = f"The share of the design spectrum that is used, by the {route} route."
            yield "foundation moment", own.assign(share=own["annual_design_share"]), basis
        if "foundation_bars" in tables:
            basis = "Miner's sum of the leaders' worst bar, scaled as the tower's stress is."
            share = factor * own["bar_annual_damage"]
            yield "foundation bars", own.assign(share=share, place=own["bar"]), basis
    if (own := tables.get("blade")) is not None and studies.blade:
        towers = tables["life"].set_index("turbine")
        raised = own["turbine"].map(towers["long_term_annual_damage"] / towers["annual_damage"])
        share = raised.fillna(1).clip(lower=1) * own["annual_damage"]
        share /= studies.blade.critical_damage
        if (own["basis"] == "calibrated").any():
            basis = "Calibrated flapwise Miner's sum, raised to the long term as the tower's is."
            yield "blade", own.assign(share=share, place="root"), basis


def _miner_lives(
    tables: Tables, towers: pd.DataFrame, life: Life, studies: Studies
) -> Iterator[_Row]:
    """Years left at a steady rate since commissioning. The low end takes the tower's doubt."""
    age = life.design_years - design_years_left(towers)
    doubt = np.fmax(
        towers["annual_damage_p95"] / towers["annual_damage"],
        (age + towers["remaining_years"]) / (age + towers["remaining_years_p05"]),
    )
    doubt = doubt.where(doubt.between(1, np.inf, "left"), 1)
    for component, rates, basis in _rates(tables, life, studies):
        own = rates.set_index("turbine").reindex(towers.index, columns=["share", "place"])
        whole = 1 / own["share"].astype(float)
        for name in towers.index:
            years = _years(whole[name] - age[name], whole[name] / doubt[name] - age[name], basis)
            yield {"turbine": name, "component": component, "place": own["place"][name]} | years


def _cracks(tables: Tables, studies: Studies) -> Iterator[_Row]:
    """A crack's years run from one that was just missed, so each timely inspection renews them."""
    if "crack" not in tables or not studies.crack:
        return
    every = f"inspection every {studies.crack.inspection_months:g} months"
    for own in tables["crack"].itertuples():
        row = {"turbine": own.turbine, "component": "crack", "place": own.detail}
        years = own.years_to_fracture
        grows = f"A crack that is just missed breaks the wall in {years:.3g} years"
        if own.inspections >= 1:
            yield row | {"status": "inspected", "reason": f"{grows}; an {every} renews them."}
        else:
            yield (
                row
                | _years(years, years, f"{grows}; an {every} is too late.")
                | {"status": "alarm"}
            )
    for name in tables["life"]["turbine"] if "life" in tables else ():
        if name not in set(tables["crack"]["turbine"]):
            yield {"turbine": name, "component": "crack"} | _UNASSESSED


def _alarms(tables: Tables) -> Iterator[_Row]:
    """A loss of stiffness is one turbine's own; an overstress holds for its followers too."""
    groups = _groups(tables)
    for table, column, component, shared, what in (
        ("foundation", "alarm", "foundation stiffness", False, "Stiffness is lost or too low"),
        ("frequency", "alarm", "tower frequency", False, "The first frequency has shifted"),
        ("extremes", "yield_share", "tower strength", True, "The 50-year stress reaches yield"),
        ("concrete", "highest_level", "concrete strength", True, "Compression reaches strength"),
    ):
        if column not in (own := tables.get(table, pd.DataFrame())):
            continue
        found = {name: name for name in own["turbine"][own[column].astype(float) >= 1]}
        for leader in list(found) if shared else ():
            followers = groups.index[groups == groups.get(leader)].difference(own["turbine"])
            found |= dict.fromkeys(followers, leader)
        for name, leader in found.items():
            row = {"turbine": name, "component": component, "status": "alarm"}
            yield row | {"reason": f"{what} at {leader}."}


def _strain_alarms(tables: Tables, findings: Iterable[Finding]) -> Iterator[_Row]:
    """A leader's strain that must not be used spoils the lives of its whole group."""
    groups = _groups(tables)
    reasons: dict[str, str] = {}
    for found in (own for own in findings if own.code in _UNUSABLE_STRAIN):
        for leader in found.turbines:
            names = [leader, *groups.index[groups == groups.get(leader)]]
            reasons |= dict.fromkeys(names, f"The strain of {leader} has the alarm {found.code}.")
    for name, reason in reasons.items():
        yield {"turbine": name, "component": "strain record", "status": "alarm", "reason": reason}


def _groups(tables: Tables) -> pd.Series:
    life = tables.get("life", pd.DataFrame(columns=["turbine", "group"]))
    return life.set_index("turbine")["group"].astype(object).fillna("")


def other_limits(tables: Tables) -> pd.DataFrame:
    """The components beside the tower's fatigue, with the `years` to count on, least first.

    Those are the low end of the interval, and none under an alarm. An unassessed component takes
    the least of its kind in the group.
    """
    rows = tables["components"][tables["components"]["component"] != TOWER]
    years = rows["remaining_years_p05"].astype(float).mask(rows["status"] == "alarm", 0)
    group = rows["turbine"].map(_groups(tables)).astype(object).fillna("")
    least = years.groupby([rows["component"], group]).transform("min")
    years = years.mask(rows["status"] == "unassessed", least)
    return rows.assign(years=years).dropna(subset="years").sort_values("years", kind="stable")


def assess(table: pd.DataFrame, life_rows: pd.DataFrame) -> StudyResult:
    """The `component_table` with its findings. Those of the tower's own life are made with it."""
    others = table[table["component"] != TOWER]
    design_left = others["turbine"].map(design_years_left(life_rows.set_index("turbine")))
    text = "The least life of the assessed components governs, and an alarm leaves none."
    if others.empty:
        text = "Only the tower's fatigue is assessed."
    shown = {"components": _SHOWN} if len(others) else {}
    findings = list(_findings(others.assign(design_left=design_left)))
    return StudyResult("Components", text, {"components": table}, shown, [], findings)


def _findings(others: pd.DataFrame) -> Iterator[Finding]:
    for component, own in others.groupby("component", sort=False):
        assessed = own["status"] == "assessed"
        short = (own["remaining_years"] < own["design_left"]) | (own["remaining_years_p05"] <= 0)
        for code, rows, facts in (
            ("component-spent", own["status"] == "spent", "is used up"),
            (
                "component-life-short",
                assessed & short,
                "may be used up, or end within the design life",
            ),
            ("component-unassessed", own["status"] == "unassessed", "is not assessed"),
        ):
            if names := list(own["turbine"][rows]):
                yield advised(
                    code, names, f"{some_of(names)}: the life of the {component} {facts}."
                )
