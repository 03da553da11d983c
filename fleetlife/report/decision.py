"""The governing life as the first screen and a turbine's view state it."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Any

import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import finding_codes
from fleetlife.report.governing import TOWER, where
from fleetlife.report.results import Results
from fleetlife.report.summary import figure, interval, place, years
from fleetlife.report.verdict import (
    against_design,
    factors,
    may_reassure,
    not_covered,
    places_assessed,
    regime_in_words,
    regimes_ahead,
    years_left,
)

_LONGEST_YEARS = 200
_ROUTES = {
    "miner": "Miner's sum, {factors}",
    "design_relative": "Relative to the damage of its design life",
    "reliability": "Reliability, to an annual index of {target:g}",
}


def headline(worst: Any) -> str:
    """For a row of `governing_lives`."""
    return f"{worst.turbine} governs, with {years_left(worst)} as of {worst.assessed}"


def life_facts(life: Any, miner: Any, job: dict[str, Any]) -> dict[str, str]:
    """`life` is a turbine's row of `governing_lives`, and `miner` its row of life.csv."""
    target = (job["life"]["reliability"] or {}).get("target_index", 0)
    route = _ROUTES[life.route].format(factors=factors(job), target=target)
    stated = life.remaining_years_p05
    ahead = [
        own
        for own in regimes_ahead(job, life.assessed)
        if life.turbine in (own["turbines"] or [life.turbine])
    ]
    if life.component != TOWER:
        route, ends = (
            "Miner's sum, with its own study's factors",
            f"From {years(stated)} years; it has no high end",
        )
    elif life.route == "reliability":
        stated = min(miner.remaining_years_p05, life.remaining_years)
        ends = f"{interval(miner)} years, by Miner's sum; the reliability route gives no interval"
    else:
        ends = f"{interval(life)} years"
    if years(life.low_end) != years(stated):
        ends += f". By another route or component it starts at {years(life.low_end)}"
    return {
        "90 % interval": ends,
        "Component": ", ".join(filter(None, (life.component.capitalize(), where(life)))),
        "Route": route,
        **_end(life),
        **({"Assumes": some_of(map(regime_in_words, ahead), 2)} if ahead else {}),
    }


def _end(life: Any) -> dict[str, str]:
    if abs(life.remaining_years) > _LONGEST_YEARS:
        return {}
    end = date.fromisoformat(life.assessed) + timedelta(days=365.25 * life.remaining_years)
    return {"Life ends" if life.remaining_years > 0 else "Life ended": f"{end:%Y-%m}"}


def damage_facts(tower: Any) -> dict[str, str]:
    """For a row of life.csv from a job without a life."""
    ends = f"{figure(tower.annual_damage_p05)} to {figure(tower.annual_damage_p95)} a year"
    return {"90 % interval": ends, "Component": f"Tower, {place(tower)}"}


def farm_facts(results: Results, lives: pd.DataFrame) -> dict[str, str]:
    tables, (worst, *_) = results.tables, lives.head(1).itertuples()
    miner = next(tables["life"][tables["life"]["turbine"] == worst.turbine].itertuples())
    facts = life_facts(worst, miner, results.run["job"])
    if worst.component == TOWER:
        facts["Component"] += f", {places_assessed(tables)}"
    if years((lowest := lives.loc[lives["low_end"].idxmin()])["low_end"]) != years(worst.low_end):
        facts["90 % interval"] += (
            f". That of {lowest['turbine']} starts at {years(lowest['low_end'])}"
        )
    calm = may_reassure(tables)
    facts["Design life"] = against_design(lives, calm).replace("The design life e", "E", 1)
    if len(blank := lives["turbine"][lives["remaining_years"].isna()]):
        facts["No result"] = f"{some_of(blank)}, which may be worse"
    uncovered = not_covered(tables)
    parts = tables["components"]
    if len(left_out := parts[(parts["status"] == "unassessed") & (parts["component"] != TOWER)]):
        for component, own in left_out.groupby("component")["turbine"]:
            uncovered += f"; the {component} of {some_of(own, 3)}"
    return facts | {"Not covered": uncovered[0].upper() + uncovered[1:]}


def caution(lives: pd.DataFrame) -> str:
    """That an alarm on a component leaves no years to count on, whatever the fatigue life."""
    if (alarmed := lives[lives["alarm"] != ""]).empty:
        return ""
    causes = ", ".join(dict.fromkeys(", ".join(alarmed["alarm"]).split(", ")))
    who = "any turbine" if len(alarmed) == len(lives) > 1 else some_of(alarmed["turbine"], 3)
    return f"Count on no years for {who} while the alarm stands ({causes})."


def grave_doubts(codes: Iterable[str]) -> list[str]:
    """What to say beside a life, for those of the open warnings by which it may be far too long."""
    entries = (finding_codes()[code] for code in dict.fromkeys(codes))
    return [f"{own.meaning} {own.effect}" for own in entries if own.may_be_far_too_long]
