"""What to do next, most urgent first, from the tables and the findings not yet acknowledged."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from fleetlife.report.basis import FUTURE_WIND, doubts
from fleetlife.report.finding_groups import FindingGroup
from fleetlife.report.governing import where
from fleetlife.report.summary import Cell, count, percent, turbine_link
from fleetlife.tables import Tables

# Warnings about the structure itself, the gravest first.
INSPECT = {
    "life-may-be-spent": "Life may be used up already.",
    "component-life-short": "A component may not last the design life.",
    "life-short-of-design": "Life is expected to end before the design life.",
    "reliability-short-of-design": "Reliability falls to its target within the design life.",
}
# Inputs that a finding asks for, those that could shorten the life most first.
_SUPPLY = {
    "life-without-scada": "SCADA",
    "no-usable-scada": "usable SCADA for every turbine",
    "no-safety-factor": "a safety factor",
    "no-details": "doors and flanges as details",
    "no-stress-concentration": "a stress concentration factor",
    "no-thickness-correction": "the wall's thickness",
    "no-turbulence": "the wind's standard deviation",
    "seasons-missing": "a year of SCADA (or a reference wind)",
    "wave-response-unknown": "nacelle acceleration",
    "waves-missing": "the missing waves",
    "no-yaw": "the nacelle's position",
    "strain-record-short": "a year of strain",
    "wakes-learned": "a layout with the rotor's diameter",
}
_MOST_NAMED = 3


@dataclass(frozen=True)
class Step:
    """A verb, the things that it acts on, each with its link, and the reason."""

    verb: str
    things: Sequence[Cell]
    reason: str = ""
    more: Cell | None = None


def next_steps(groups: Sequence[FindingGroup], lives: pd.DataFrame, tables: Tables) -> list[Step]:
    """`lives` are the `governing_lives`."""
    found = {group.code: group for group in groups if group.open_at}

    def at_turbines(verb: str, codes: Sequence[str], reason: str) -> Step:
        names = {name: None for code in codes for name in found[code].open_at if name}
        things = [turbine_link(name) for name in names] or [Cell("the farm", link="#findings")]
        return _step(verb, things, reason, f"#finding-{codes[0]}")

    by_remedy: dict[str, list[str]] = {}
    alarms = [code for code, group in found.items() if group.severity == "alarm"]
    # Until the strain is sound, no other result can be acted on.
    unusable = [code for code in alarms if "Do not use the result" in found[code].entry.effect]
    for code in sorted(alarms, key=lambda code: code not in unusable):
        by_remedy.setdefault(found[code].entry.remedy, []).append(code)
    steps = []
    for remedy, codes in by_remedy.items():
        verb = "Correct the strain of" if codes[0] in unusable else "Act on the alarm at"
        steps.append(at_turbines(verb, codes, remedy))
    if worn := [code for code in INSPECT if code in found]:
        steps.append(at_turbines("Inspect", worn[:1], INSPECT[worn[0]]))
    elif not alarms:
        steps += _first_inspection(lives)
    wanted = [code for code in _SUPPLY if code in found]
    things = [Cell(_SUPPLY[code], link=f"#finding-{code}") for code in wanted]
    if "seasons-missing" not in wanted and _lacks_reference(lives, tables):
        things.append(Cell("a reference wind", link="#basis"))
    if lives["annual_damage"].notna().any() and lives["remaining_years"].isna().all():
        things.insert(0, Cell("a commissioning date, to have years", link="#basis"))
    elif len(tables["measured"]) and "life" not in tables and "life-without-scada" not in found:
        things.insert(0, Cell("SCADA, to reach the other turbines", link="#basis"))
    if things:
        steps.append(_step("Supply", things, "", "#findings"))
    if "group-without-leader" in found:
        reason = "A group without a leader has no result; one in each is enough."
        steps.append(at_turbines("Instrument", ["group-without-leader"], reason))
    else:
        steps += _best_leader(tables)
    done = {*worn[:1], *wanted, "group-without-leader"}
    left = [own for code, own in found.items() if own.severity == "warning" and code not in done]
    # Those by which the result may be too favourable come first.
    left.sort(key=lambda own: not own.entry.may_be_too_favourable)
    left.sort(key=lambda own: (not own.entry.may_be_far_too_long, own.code not in worn))
    if left:
        things = [Cell(own.title, link=f"#finding-{own.code}") for own in left]
        steps.append(_step(f"Check {count(len(left), 'warning')}:", things, "", "#findings"))
    return steps


def _step(verb: str, things: Sequence[Cell], reason: str, rest: str) -> Step:
    if len(things) <= _MOST_NAMED + 1:
        return Step(verb, things, reason)
    more = Cell(f"{len(things) - _MOST_NAMED:,}\N{NO-BREAK SPACE}more", link=rest)
    return Step(verb, things[:_MOST_NAMED], reason, more)


def _lacks_reference(lives: pd.DataFrame, tables: Tables) -> bool:
    """Whether the long-term wind is the worst turbine's largest doubt, with no reference for it."""
    if "reference_wind" in tables or lives["remaining_years"].isna().all():
        return False
    return [cause for cause, *_ in doubts(tables)[:1]] == [FUTURE_WIND]


def _first_inspection(lives: pd.DataFrame) -> Iterator[Step]:
    for worst in lives.dropna(subset="remaining_years").head(1).itertuples():
        place = ", ".join(filter(None, (worst.component, where(worst))))
        reason = f"Take it first at the next inspection: {place}."
        yield Step("Inspect", [turbine_link(worst.turbine)], reason)


def _best_leader(tables: Tables) -> Iterator[Step]:
    ranking = tables.get("next_leaders", pd.DataFrame(columns=["narrowing"]))
    for best in ranking[ranking["narrowing"] > 0].head(1).itertuples():
        reason = "A year of gauges there should narrow the intervals of damage by "
        reason += f"{percent(best.narrowing)}.".replace(" ", "\N{NO-BREAK SPACE}")
        yield Step("Instrument", [turbine_link(best.turbine)], reason)
