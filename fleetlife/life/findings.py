"""What a life calls for, and what is doubtful in it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.leader.climates import EARLY, HINDCAST, LEAST_OVERLAP_DAYS, OVERLAP_YEARS, Climates
from fleetlife.leader.estimates import Estimate
from fleetlife.life.rates import missing_months
from fleetlife.life.remaining import RemainingLife, design_years_left
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.life import GAUGE_SECTION, Life
from fleetlife.windows import WINDOWS_PER_YEAR, window_start

NO_SCADA = advised("life-without-scada", (), "The job has life but no scada, which a life needs.")
_MUCH_HELD_BACK = 0.05
_MUCH_UNCOVERED = 0.1
_ADVISED_OVERLAP_DAYS = 330
_TRIAL_RUN_YEARS = 0.1
_LEAST_ANNUAL_DAMAGE = 1e-5
_DOUBTS = {
    "running-before-commissioning": "SCADA shows production before the date of commissioning at",
    "climate-calmer-than-record": "life.weibull gives far less damage than the record does at",
    "regime-contradicted": "The record has much more damage than life.regimes allows at",
    "regime-record-short": "An as_recorded regime rests on few days of SCADA at",
    "damage-implausibly-low": "The whole life is over 100,000 years at",
}


def factor_findings(life: Life, fatigue: Fatigue | None) -> Iterator[Finding]:
    """`fatigue` is None where damage was counted elsewhere, with factors that are not known."""
    if life.design_fatigue_factor == 1 and (not fatigue or fatigue.safety_factor == 1):
        facts = "Neither fatigue.safety_factor nor life.design_fatigue_factor is given."
        yield advised("no-safety-factor", (), facts)
    if not fatigue or fatigue.stress_factor <= 1:
        facts = "No stress concentration is given for the gauges' section."
        if fatigue and fatigue.stress_factor < 1:
            facts += f" Its stress is even lowered, by a factor of {fatigue.stress_factor:g}."
        yield advised("no-stress-concentration", (), facts)


def no_details_finding(groups: Sequence[str]) -> Finding:
    where = f" for the group {some_of(groups)}" if all(groups) else ""
    return advised("no-details", (), f"Only the gauges' section is assessed{where}.")


def mild_detail_findings(life: pd.DataFrame, detailed: Collection[str]) -> Iterator[Finding]:
    """From the rows of life.csv, and the groups that list details."""
    rows = life[life["remaining_years"].notna() & life["group"].isin(detailed)]
    for group, own in rows.groupby("group", sort=False):
        if (own["detail"] == GAUGE_SECTION).all():
            where = f" in the group {group}" if group else ""
            facts = f"The gauges' section has a shorter life than every detail{where}."
            yield advised("details-all-milder", (), facts)


def standstill_findings(life: Life, turbines: Collection[str]) -> Iterator[Finding]:
    endless = [own for own in life.regimes if own.operation == "stopped" and not own.end]
    if names := [name for name in turbines if any(own.covers(name) for own in endless)]:
        facts = f"life.regimes has {some_of(names)} stopped with no end."
        yield advised("regime-stopped-for-good", names, facts)


def held_back_findings(shares: Mapping[str, float]) -> Iterator[Finding]:
    """`shares` has the part of normal operation's damage that each turbine's record lacks."""
    if much := {name: share for name, share in shares.items() if share > _MUCH_HELD_BACK}:
        where = some_of(f"{name} ({share:.0%})" for name, share in much.items())
        facts = f"Curtailment or outages lowered the recorded damage of {where}."
        yield advised("normal-operation-assumed", much, facts)


def life_doubts(estimate: Estimate, left: RemainingLife, s: int) -> dict[str, str]:
    """Where the job's account of a turbine and its record disagree: by code, a figure to show."""
    doubts, own = {}, left.projection
    if EARLY in estimate.climates and (years := estimate.climates[EARLY][s]) > _TRIAL_RUN_YEARS:
        doubts["running-before-commissioning"] = f"{years:.1f} years of damage"
    if left.wind.too_calm is not None and left.wind.too_calm[left.sources[s]]:
        doubts["climate-calmer-than-record"] = f"{own.rate[s] / estimate.annual[s]:.0%} of it"
    for code, numbers in (
        ("regime-contradicted", own.schedule.contradicted),
        ("regime-record-short", own.schedule.brief),
    ):
        if numbers:
            doubts[code] = f"number {', '.join(map(str, numbers))}"
    if estimate.places and own.rate[s] < _LEAST_ANNUAL_DAMAGE:
        doubts["damage-implausibly-low"] = f"{own.rate[s]:.2g} a year"
    return doubts


def doubt_findings(doubts: Mapping[str, Mapping[str, str]]) -> Iterator[Finding]:
    """From each turbine's `life_doubts`."""
    for code, facts in _DOUBTS.items():
        if found := {name: own[code] for name, own in doubts.items() if code in own}:
            where = some_of(f"{name} ({figure})" for name, figure in found.items())
            yield advised(code, found, f"{facts} {where}.")


def section_findings(
    section: str, own: Sequence[Finding], known: Collection[Finding]
) -> list[Finding]:
    """What is doubtful at a further section, beyond what is known of the main one."""
    return [replace(f, message=f"Section {section}: {f.message}") for f in own if f not in known]


def no_leader_finding(turbines: Sequence[str]) -> Finding:
    facts = f"No result for {some_of(turbines)}: no leader is in their group."
    return advised("group-without-leader", turbines, facts)


def record_findings(estimates: Sequence[Estimate], climates: Climates) -> Iterator[Finding]:
    """Where the record is too short to stand for the long term."""
    if not climates.life or climates.life.weibull:
        return
    plain = [e for e in estimates if HINDCAST not in e.climates and e.places]
    if climates.reference and plain:
        names = [e.turbine for e in plain]
        facts = (
            f"The reference wind overlaps the SCADA of {some_of(names)} by under "
            f"{LEAST_OVERLAP_DAYS} days, so it is not used there."
        )
        yield advised("reference-unused", names, facts)
    yield from _season_findings(plain)
    days = {e.turbine: 365.25 * e.climates.get(OVERLAP_YEARS, [np.inf])[0] for e in estimates}
    if short := [name for name, own in days.items() if own < _ADVISED_OVERLAP_DAYS]:
        facts = (
            f"The reference wind overlaps the SCADA of {some_of(short)} by as little as "
            f"{min(days.values()):.0f} days."
        )
        yield advised("reference-overlap-short", short, facts)


def _season_findings(estimates: Sequence[Estimate]) -> Iterator[Finding]:
    missing = {e.turbine: missing_months(e.timeline) for e in estimates if len(e.timeline.days)}
    if least := min(missing.values(), default=0):
        yield advised("seasons-missing", (), f"The record lacks {least} of the 12 calendar months.")
    if shorter := {name: count for name, count in missing.items() if count > least}:
        where = some_of(f"{name} ({count})" for name, count in shorter.items())
        facts = f"More calendar months are missing from the record of {where} than from the rest."
        yield advised("turbine-seasons-missing", shorter, facts)


def life_findings(life: pd.DataFrame) -> Iterator[Finding]:
    """From the rows of life.csv."""
    left = life["remaining_years"]
    for row in life[left <= 0].itertuples():
        facts = f"is used up, with a damage of {row.consumed_damage:.3g} by {row.assessed}."
        yield advised("life-spent", row.turbine, f"The fatigue life of {row.turbine} {facts}")
    left = np.fmin(left, life["design_relative_years"])
    low = np.fmin(life["remaining_years_p05"], life["design_relative_years_p05"])
    if len(doubtful := life["turbine"][(left > 0) & (low <= 0)]):
        facts = f"At the low end of its interval, the life of {some_of(doubtful)} is used up."
        yield advised("life-may-be-spent", doubtful, facts)
    if len(short := life["turbine"][(left > 0) & (left < design_years_left(life))]):
        facts = f"The fatigue life of {some_of(short)} is expected to end before the design life."
        yield advised("life-short-of-design", short, facts)


def spent_since_findings(life: pd.DataFrame, stop_window: int) -> Iterator[Finding]:
    """Lives that have years left at `life.assessed`, but end before the record does."""
    end = pd.Timestamp(window_start(stop_window))
    since = (end - pd.to_datetime(life["assessed"])) / pd.Timedelta("10min") / WINDOWS_PER_YEAR
    for row in life[
        (life["governing_years"] > 0) & (life["governing_years"] <= since)
    ].itertuples():
        facts = (
            f"The fatigue life of {row.turbine} ends {row.governing_years:.1f} years after "
            f"life.assessed, {row.assessed}, so it is used up by the record's end, {end:%Y-%m-%d}."
        )
        yield advised("life-spent", row.turbine, facts)


def route_findings(rows: pd.DataFrame, life: Life) -> Iterator[Finding]:
    """From the rows of life.csv."""
    if len(spent := rows["turbine"][rows["design_relative_years"] <= 0]):
        facts = f"The damage of {some_of(spent)} has passed that of the whole design life."
        yield advised("design-damage-spent", spent, facts)
    if not life.reliability:
        return
    target, years = life.reliability.target_index, rows["years_to_target_index"]
    if len(below := rows[years <= 0]):
        where = some_of(
            f"{row.turbine} (now {row.reliability_index:.2f})" for row in below.itertuples()
        )
        facts = f"The annual reliability index has fallen to its target of {target:g} at {where}."
        yield advised("reliability-below-target", below["turbine"], facts)
    if len(short := rows["turbine"][(years > 0) & (years < design_years_left(rows))]):
        facts = f"The index of {some_of(short)} falls to {target:g} before the design life ends."
        yield advised("reliability-short-of-design", short, facts)


def design_findings(rows: pd.DataFrame | None, by: Collection[str]) -> Iterator[Finding]:
    """From the rows of site_against_design.csv, and the dimensions of the damage model."""
    if rows is None:
        return
    if "turbulence" not in by:
        facts = "The damage model has no turbulence, so site and design differ by wind speed alone."
        yield advised("design-without-turbulence", (), facts)
    if len(much := rows[rows["design_uncovered_share"] > _MUCH_UNCOVERED]):
        facts = (
            f"Up to {much['design_uncovered_share'].max():.0%} of the design's damage for "
            f"{some_of(much['turbine'])} comes from conditions that no leader has seen."
        )
        yield advised("design-uncovered", much["turbine"], facts)
