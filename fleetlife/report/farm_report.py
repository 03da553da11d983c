"""report.html: the assessment for a reader who will not open the tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd
from markupsafe import Markup

from fleetlife.findings import SEVERITIES
from fleetlife.report import decision, farm_charts
from fleetlife.report.basis import basis_section
from fleetlife.report.evidence_sections import (
    damage_section,
    data_section,
    leader_sections,
    model_section,
)
from fleetlife.report.finding_groups import FindingGroup, finding_groups
from fleetlife.report.governing import governing_lives, route_name, where
from fleetlife.report.history_section import brief, history_of, history_section
from fleetlife.report.next_steps import next_steps
from fleetlife.report.page import Section, render
from fleetlife.report.results import Results
from fleetlife.report.route_sections import routes_section
from fleetlife.report.summary import (
    Cell,
    TextTable,
    count,
    figure,
    listed,
    measured_table,
    next_leaders_table,
    place,
    years,
)
from fleetlife.report.turbine_views import turbine_views
from fleetlife.report.verdict import assessment

_MOST_LEADERS_SHOWN = 4
_NO_LIVES = ["turbine", "annual_damage", "remaining_years", "alarm"]


def report_html(results: Results, studies: Sequence[Section] = ()) -> str:
    tables, run = results.tables, results.run
    lives = governing_lives(tables) if "life" in tables else pd.DataFrame(columns=_NO_LIVES)
    worst = lives["turbine"][lives["annual_damage"].notna()].tolist()
    has_result, history = bool(worst), history_of(results)
    groups = finding_groups(results.findings.itertuples(), lives["turbine"])

    leaders = leader_sections(results)
    # The others' are in their own views only, which keeps the page and its print short.
    shown = dict(list(leaders.items())[:_MOST_LEADERS_SHOWN])
    measured = {name: replace(own, title="Measurements") for name, own in leaders.items()}
    views = turbine_views(results, lives, history, measured)
    names = [view.name for view in views]
    others = f"Each of the other {len(leaders) - len(shown)} has its measurements in its own view."
    studies = [own for own in studies if own.tables or own.title != "Components"]
    sections = [
        *([_turbines(results, lives, groups)] if len(lives) else []),
        _findings(results, groups, names),
        *([history_section(results, history, names)] if history else []),
        *(routes_section(results) if has_result else ()),
        *((damage_section(results, worst[0]), model_section(results)) if has_result else ()),
        *([Section("Leaders", others * (shown != leaders), parts=[*shown.values()])] * bool(shown)),
        *([Section("Studies", parts=studies)] if studies else []),
        *([data_section(results)] if run["inputs"] or run.get("binned") else []),
        basis_section(results),
    ]
    first, facts = _decision(results, lives)
    kind = "fatigue assessment"
    if run.get("binned"):
        tried = f"{run['settled']['curve']['name']} with a stress factor of"
        kind = f"what-if, from binned damage, on {tried} {run['job']['fatigue']['stress_factor']:g}"
    grave = decision.grave_doubts(group.code for group in groups if group.open_at)
    return render(
        "report.html",
        set(names),
        title=f"{run['job']['farm']}: {kind}",
        first=first,
        facts=facts,
        caution=" ".join([decision.caution(lives), *grave]).strip(),
        alarms=[group for group in groups if group.severity == "alarm"],
        steps=next_steps(groups, lives, tables),
        since=brief(results, history),
        has_history=bool(history),
        farm_findings=[group for group in groups if not group.turbines],
        sections=sections,
        views=views,
    )


def _decision(results: Results, lives: pd.DataFrame) -> tuple[Section, dict[str, str]]:
    tables = results.tables
    if lives["annual_damage"].isna().all():
        shown = [measured_table(results.measured), next_leaders_table(tables)]
        return Section(*assessment(tables, results.run["job"]), tables=shown), {}
    mapped = "layout" in tables and tables["layout"]["turbine"].isin(lives["turbine"]).any()
    chart = (farm_charts.farm_map if mapped else farm_charts.life)(results, lives)
    if lives["remaining_years"].isna().all():
        facts = decision.damage_facts(next(tables["life"].itertuples()))
        return Section(*assessment(tables, results.run["job"]), [chart]), facts
    headline = decision.headline(next(lives.itertuples()))
    return Section(headline, "", [chart]), decision.farm_facts(results, lives)


def _turbines(results: Results, lives: pd.DataFrame, groups: Sequence[FindingGroup]) -> Section:
    towers = results.tables["life"].set_index("turbine").loc[lives["turbine"]]
    found = Counter((name, group.severity) for group in groups for name in group.turbines)
    rows = list(lives.itertuples())
    has_life = lives["remaining_years"].notna().tolist()

    def findings(name: str) -> Cell:
        alarms, warnings = found[name, "alarm"], found[name, "warning"]
        counts = [count(n, word) for n, word in ((alarms, "alarm"), (warnings, "warning")) if n]
        return Cell(", ".join(counts), alarms + warnings / 100, alarm=alarms > 0)

    def left(row: Any) -> str:
        own = years(row.remaining_years)
        if not own and any(has_life):
            return "no result"
        return Cell(f"{own} (alarm)", row.remaining_years, alarm=True) if own and row.alarm else own

    columns: dict[str, Sequence[str]] = {
        "Turbine": lives["turbine"].tolist(),
        "Years left": [left(row) for row in rows],
        "Low end": list(map(years, lives["low_end"])),
        "High end": list(map(years, lives["remaining_years_p95"])),
        "Component": lives["component"].fillna("").tolist(),
        "Route": [route_name(row) for row in rows],
        "Where": [
            where(row) if known else place(tower)
            for row, tower, known in zip(rows, towers.itertuples(), has_life, strict=True)
        ],
        "Consumed": list(map(figure, towers["consumed_damage"])),
        "Damage a year": list(map(figure, towers["annual_damage"])),
        "Role": lives["role"].tolist(),
        "Group": lives["group"].fillna("").tolist(),
        "Findings": [findings(row.turbine) for row in rows],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    words = ("Component", "Route", "Where", "Role", "Group", "Findings")
    table = TextTable(
        "", list(columns), list(map(list, zip(*columns.values(), strict=True))), 1, words
    )
    text = "The worst comes first. Each name leads to the turbine's own view."
    if any(has_life):
        text += " Years left are the least of all components and routes, and the low end is the "
        text += "least of their 90 % intervals. Damage is the tower's by Miner's sum, at that "
        text += "route's worst place."
    # Without a layout, the first screen has this chart already.
    drawn = "layout" in results.tables and lives["annual_damage"].notna().any()
    charts = [farm_charts.life(results, lives)] if drawn else []
    return Section("Every turbine", text, charts, [table], short="Turbines", tables_first=True)


def _findings(results: Results, groups: Sequence[FindingGroup], names: Sequence[str]) -> Section:
    counts = Counter(group.severity for group in groups)
    text = listed(count(counts[own], own) for own in SEVERITIES if counts[own])
    text = f"{text}. Findings that are alike share a line." if groups else "There are none."
    latest = results.run.get("assessments", [])[1:][-1:]
    new = {code for own in latest for code in own["new_findings"]}
    html = Markup(render("findings.html", set(names), groups=groups, new=new))
    return Section("Findings", text, html=html if groups else None)
