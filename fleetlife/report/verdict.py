"""A run's result in plain words."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import finding_codes
from fleetlife.life.remaining import design_years_left
from fleetlife.report.governing import governing_lives
from fleetlife.report.summary import figure, interval, place, years
from fleetlife.tables import Tables

_PARTS = {"foundation": "the foundation", "blade": "the blades"}
_OTHER_ROUTES = {
    "design_relative": "relative to its design",
    "reliability": "by its target reliability",
}
_NEVER = "bolts, the drive train, and corrosion"


def verdict(tables: Tables, job: Mapping[str, Any]) -> tuple[str, str]:
    """One sentence, and a few that support it. An alarm takes the sentence."""
    alarms = tables["findings"].query("severity == 'alarm'")
    headline, support = assessment(tables, job)
    if alarms.empty:
        return headline, support
    kinds = [
        code.replace("-", " ") + (f" at {some_of(names)}" if any(names := own.unique()) else "")
        for code, own in alarms.groupby("code", sort=False)["turbine"]
    ]
    label = "Acknowledged alarm" if (alarms["acknowledged"] != "").all() else "Alarm"
    return f"{label}: {'; '.join(kinds)}.", f"{headline} {support}"


def assessment(tables: Tables, job: Mapping[str, Any]) -> tuple[str, str]:
    """The verdict without its alarms, under which it does not reassure."""
    if "life" in tables:
        return _life(tables, job, may_reassure(tables))
    return _measured_only(tables["measured"], job.get("studies", ()))


def may_reassure(tables: Tables) -> bool:
    """Not under an alarm, nor if the life may be far too long."""
    entries = (finding_codes()[code] for code in tables["findings"]["code"].unique())
    return not any(own.severity == "alarm" or own.may_be_far_too_long for own in entries)


def _life(tables: Tables, job: Mapping[str, Any], reassure: bool) -> tuple[str, str]:
    everyone = tables["life"]
    life = everyone[everyone["annual_damage"].notna()]
    blank = (
        f" There is no result for {some_of(everyone['turbine'][len(life) :])}."
        if len(life) < len(everyone)
        else ""
    )
    if life.empty:
        return "No turbine has a result.", "The findings say why."
    worst = next(life.itertuples())
    if pd.isna(worst.remaining_years):
        headline = (
            f"{worst.turbine} wears fastest, with a damage of {figure(worst.annual_damage)} a year "
            f"({place(worst)})."
        )
        return (
            headline,
            "Life ends at a damage of 1. Give the job a commissioning date to have it in "
            f"years.{blank}",
        )
    # From here on each turbine is taken by the route that gives it the fewest years.
    routes = tables["routes"].query("governs")
    by_route, miner = next(routes.nsmallest(1, "remaining_years").itertuples()), worst
    support = (
        f"The 90 % interval is {interval(miner)} years from {miner.assessed} ({place(miner)})."
    )
    basis, least, worst = factors(job), by_route, by_route
    if worst.route != "miner":
        support = f"By Miner's sum {basis}, {miner.turbine} has {years_left(miner)}. {support}"
        basis = _OTHER_ROUTES[worst.route] + (f" ({interval(worst)})" if interval(worst) else "")
    where = f"in the tower {places_assessed(tables)}, {basis}"
    parts = tables["components"].query("status in ['assessed', 'spent'] and component != 'tower'")
    if (parts["remaining_years"] < worst.remaining_years).any():
        least, reassure = next(parts.nsmallest(1, "remaining_years").itertuples()), False
        support = f"{worst.turbine} has {years_left(worst)} {where}. {support}"
        where = f"in its {least.component}"
    design = against_design(governing_lives(tables), reassure)
    sentences = support, design, f"Not covered: {not_covered(tables)}."
    return f"{least.turbine} governs, with {years_left(least)} {where}.", " ".join(
        sentences
    ) + blank


def years_left(row: Any) -> str:
    left = f"{years(row.remaining_years)} years of fatigue life left"
    return left if row.remaining_years > 0 else "its fatigue life used up"


def places_assessed(tables: Tables) -> str:
    counts = tables.get("details", tables["life"]).groupby("turbine")["detail"].nunique()
    least, most = counts[counts > 0].agg(["min", "max"])  # Groups have their own.
    places = most if least == most else f"{least} to {most}"
    return "at the gauges' section only" if most == 1 else f"at the worst of {places} places"


def factors(job: Mapping[str, Any]) -> str:
    fatigue, on_damage = job["fatigue"], job["life"]["design_fatigue_factor"]
    given = [f"a design fatigue factor of {on_damage:g}"] * (on_damage > 1)
    if fatigue and fatigue["safety_factor"] > 1:
        given.insert(0, f"a safety factor of {fatigue['safety_factor']:g}")
    elif fatigue and fatigue["stress_factor"] > 1:  # It may hold one.
        given.insert(0, f"a stress factor of {fatigue['stress_factor']:g}")
    none = "no safety factor" if fatigue else "no safety factor beyond any in the given damage"
    return f"with {' and '.join(given) or none}"


def regime_in_words(regime: Mapping[str, Any]) -> str:
    depth = f" by {100 * regime['curtailment_depth']:g} %" if regime["curtailment_depth"] else ""
    start = f" from {regime['start']}" if regime["start"] else ""
    end = f" until {regime['end']}" if regime["end"] else " with no end"
    who = some_of(regime["turbines"], 3) or "all turbines"
    return f"{who} {regime['operation'].replace('_', ' ')}{depth}{start}{end}"


def regimes_ahead(job: Mapping[str, Any], assessed: str) -> list[Mapping[str, Any]]:
    """The dated regimes that the years left count on."""
    return [own for own in job["life"]["regimes"] if str(own["end"] or "9999") > assessed]


def not_covered(tables: Tables) -> str:
    """What a reader might take the life to hold for, though nothing was worked out for it."""
    assessed = " ".join(tables["components"].query("status in ['assessed', 'spent']")["component"])
    others = [text for part, text in _PARTS.items() if part not in assessed]
    return f"other places on the tower, {''.join(f'{text}, ' for text in others)}{_NEVER}"


def against_design(lives: pd.DataFrame, reassure: bool) -> str:
    """For rows of `governing_lives`. It does not reassure if a turbine has no result."""
    life = lives.dropna(subset="remaining_years")
    reassure = reassure and len(life) == len(lives)
    needed = design_years_left(life).clip(lower=0)
    short = life["remaining_years"] < needed
    doubtful = ~short & (life["low_end"] < needed)
    ahead = (needed > 0).any()
    design = f"The design life {'ends' if ahead else 'ended'} on {life['design_end'].max()}."
    fail, hold = (
        ("fall short of it", "outlasts it") if ahead else ("have no life left", "has life left")
    )
    sentences = []
    if short.any():
        sentences.append(f"Expected to {fail}: {some_of(life['turbine'][short])}.")
    if doubtful.any():
        sentences.append(
            f"At the low end of their intervals, these {'also ' if short.any() else ''}{fail}: "
            f"{some_of(life['turbine'][doubtful])}."
        )
    if reassure and not sentences:
        sentences.append(f"Every turbine {hold}, even at the low end of its interval.")
    return " ".join([design, *sentences])


def _measured_only(measured: pd.DataFrame, studies: Iterable[str]) -> tuple[str, str]:
    support = "The job has no SCADA, so nothing is carried to other turbines or turned into years."
    rows = measured.dropna(subset="damage_continuous")
    if measured.empty:
        return (
            f"Studies: {', '.join(studies)}." if studies else "The job has no leader yet.",
            "No leader measures the tower's stress, so its life is not assessed.",
        )
    if rows.empty:
        return "No damage could be measured.", "The findings say why."
    worst = rows.loc[rows["damage_continuous"].idxmax()]
    return (
        f"The most damage measured is {figure(worst['damage_continuous'])}, on {worst['turbine']} "
        f"({worst['signal']}) in {worst['windows']:,} ten-minute windows.",
        f"Life ends at a damage of 1. {support}",
    )
