"""Life over the store's assessments, and what changed since the last one."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.errors import some_of
from fleetlife.report.charts.axes import exact
from fleetlife.report.charts.marks import GREY, Axis, Chart, Mark, Points, days, nth_line, short
from fleetlife.report.finding_groups import code_in_words
from fleetlife.report.page import Section
from fleetlife.report.results import Results
from fleetlife.report.summary import Cell, TextTable, count, figure, listed, years

_MOST_PLOTTED, _MOST_LISTED, _MOST_LINES = 24, 12, 4
_LONGEST_YEARS = 200
_CHANGES = {"data": "new data", "job": "a changed job", "version": "a new version of fleetlife"}
_QUANTITIES = {
    "least_years": "Years left",
    "annual_damage": "Damage a year",
    "measured_damage": "Measured damage",
}


@dataclass(frozen=True)
class History:
    """The assessments that are plotted, oldest first, with the last two among them.

    `values` has each turbine's `quantity` in each of them, and `low_ends` those of a life.
    """

    assessments: list[dict[str, Any]]
    thinned: bool
    quantity: str
    values: dict[str, Floats]
    low_ends: dict[str, Floats]

    def shown(self, value: float) -> str:
        return (years if self.quantity == "least_years" else figure)(value)


def history_of(results: Results) -> History | None:
    """None until there are two assessments."""
    every = results.run.get("assessments", [])
    if len(every) < 2 or "history" not in results.tables:
        return None
    places = np.linspace(0, len(every) - 2, _MOST_PLOTTED - 1).round().astype(int)
    chosen = [*(every[k] for k in np.unique(places)), every[-1]]
    numbers, table = [own["assessment"] for own in chosen], results.tables["history"]
    table = table[table["assessment"].isin(numbers)]
    latest = table[table["assessment"] == numbers[-1]]
    quantity = next((own for own in _QUANTITIES if latest[own].notna().any()), "least_years")

    def by_turbine(column: str) -> dict[str, Floats]:
        wide = table.pivot(index="turbine", columns="assessment", values=column)
        return dict(zip(wide.index, wide.reindex(columns=numbers).to_numpy(float), strict=True))

    low_ends = by_turbine("least_years_p05") if quantity == "least_years" else {}
    return History(chosen, len(chosen) < len(every), quantity, by_turbine(quantity), low_ends)


def brief(results: Results, history: History | None) -> str:
    """For the first screen."""
    if not history:
        return "This is the store's first assessment." if results.run.get("assessments") else ""
    before, now = history.assessments[-2:]
    causes = _causes(now) or "no change"
    sentences = [f"Since the assessment of {before['assessed'][:10]}: {causes}."]
    pairs = np.array([own[-2:] for own in history.values.values()]).reshape(-1, 2)
    if history.quantity == "least_years" and (~np.isnan(pairs)).any(axis=0).all():
        sentences.append(f"The least life {_went(history, np.nanmin(pairs, axis=0))}.")
    new, ended = len(now["new_findings"]), len(now["ended_findings"])
    sentences.append(f"Findings: {new or 'none'} new, {ended or 'none'} ended.")
    return " ".join(sentences)


def _causes(assessment: Mapping[str, Any]) -> str:
    grew = any((own["windows"] or 0) > (own["earlier_windows"] or 0) for own in assessment["data"])
    words = _CHANGES if grew else _CHANGES | {"data": "changed data"}
    return listed(words[own] for own in assessment["changed"])


def _went(history: History, values: Floats) -> str:
    before, now = map(history.shown, values[-2:])
    unit = " years" if history.quantity == "least_years" else ""
    return f"stayed at {now}{unit}" if before == now else f"went from {before} to {now}{unit}"


def turbine_change(history: History, turbine: str) -> str:
    before, now = history.assessments[-2:]
    sentences = []
    if turbine in history.values and not np.isnan(history.values[turbine][-2:]).any():
        what = _QUANTITIES[history.quantity].lower().replace("years left", "life")
        went = _went(history, history.values[turbine])
        sentences.append(f"Since the assessment of {before['assessed'][:10]}, its {what} {went}.")
    for kind in ("new", "ended"):
        if codes := [code for code, names in now[f"{kind}_findings"].items() if turbine in names]:
            sentences.append(f"{kind.title()} findings: {listed(map(code_in_words, codes))}.")
    return " ".join(sentences)


def history_chart(history: History, turbines: Sequence[str]) -> Chart | None:
    """A single turbine's has its low end too."""
    lines = {name: history.values[name] for name in turbines if name in history.values}
    lines = {name: own for name, own in lines.items() if not np.isnan(own).all()}
    if not lines:
        return None
    if alone := len(turbines) == 1:
        lines = {"Estimate": lines[turbines[0]]}
        lines |= {"Low end": history.low_ends[turbines[0]]} if history.low_ends else {}
    made = history.assessments
    x, across = days([own["assessed"][:10] for own in made]), Axis(kind="date")
    if not (np.diff(x) > 0).all():  # Assessments of one day would hide each other.
        x, across = np.array([own["assessment"] for own in made]), Axis("Assessment", whole=True)
    marks: list[Mark] = []
    for n, (label, values) in enumerate(lines.items()):
        tips = [
            f"{label}, {own['assessed'][:10]}: {exact(value)}"
            for own, value in zip(made, values, strict=True)
        ]
        shown = values.clip(-_LONGEST_YEARS, _LONGEST_YEARS)
        marks.append(replace(nth_line(n, x, shown, label, points=len(x) <= 12), tips=tips))
    if other := [k for k, own in enumerate(made) if {"job", "version"} & set(own["changed"])]:
        tips = [_causes(made[k]).capitalize() for k in other]
        look: Any = {"shape": "triangle", "colour": GREY, "label": "Job or version changed"}
        marks.append(Points(x[other], 0, tips=tips, **look))
    is_life = history.quantity == "least_years"
    caption = "Each life counts from its own assessment, so it falls by a year each year." * is_life
    caption += f" {len(made)} assessments are shown; history.csv has all." * history.thinned
    title = f"{'Life' if is_life else 'Damage'} over the assessments"
    up = Axis(_QUANTITIES[history.quantity], include=[0])
    return Chart(title, across, up, marks, caption, height=230 if alone else 260)


def history_section(results: Results, history: History, turbines: Sequence[str]) -> Section:
    """`turbines` are in their order, the worst first."""
    now = history.assessments[-1]
    chart = history_chart(history, turbines[:_MOST_LINES])
    rows = []
    for name in (name for name in turbines if name in history.values):
        before, after = history.values[name][-2:].tolist()
        change = after - before
        text = f"{change:+.2f}" if history.quantity == "least_years" else f"{change:+.3g}"
        moved = Cell(text, change) if np.isfinite(change) else ""
        rows.append([name, history.shown(before), history.shown(after), moved])
    by_turbine = ["Turbine", "Before", "Now", "Change"]
    made = [
        [
            Cell(str(own["assessment"]), own["assessment"]),
            own["assessed"][:10],
            own["run_at"][:16].replace("T", " "),
            own["version"],
            _causes(own),
        ]
        for own in results.run["assessments"][: -_MOST_LISTED - 1 : -1]
    ]
    tables = [
        TextTable(
            "What changed since the last assessment", ["What", "Change"], [*_changes(now)], 2
        ),
        TextTable(f"{_QUANTITIES[history.quantity]}, against the last", by_turbine, rows, 1),
        TextTable(
            "Latest assessments", ["No.", "Assessed", "Run (UTC)", "Version", "With"], made, 5
        ),
    ]
    return Section("History", brief(results, history), [chart] if chart else [], tables)


def _changes(now: Mapping[str, Any]) -> Iterator[list[str]]:
    for kind in ("new", "ended"):
        for code, names in now[f"{kind}_findings"].items():
            at = f" at {some_of(filter(None, names))}" if any(names) else ""
            link = f"#finding-{code}" if kind == "new" else ""
            yield [f"{kind.title()} finding", Cell(code + at, link=link)]
    for own in now["data"]:
        yield ["Data", f"{own['source']}: {_data_change(own)}"]
    for own in now["job"]:
        old, new = (
            "not given" if value is None else short(json.dumps(value, ensure_ascii=False), 120)
            for value in (own["old"], own["new"])
        )
        yield ["Job", f"{own['key']}: from {old} to {new}"]
    if (earlier := now["earlier_version"]) == now["version"]:
        yield ["Version", f"other code or libraries under the same version, {earlier}"]
    elif earlier:
        yield ["Version", f"fleetlife went from {earlier} to {now['version']}"]


def _data_change(source: Mapping[str, Any]) -> str:
    windows, earlier = source["windows"], source["earlier_windows"]
    until = f", until {source['until']}" if source["until"] else ""
    if windows is None and earlier is None:
        return "changed"
    if windows is None or earlier is None:
        return "taken out" if windows is None else f"added{until}"
    if windows == earlier:
        return "readings were corrected"
    amount = count(abs(windows - earlier), "ten-minute window")
    return f"{amount} {'more' if windows > earlier else 'fewer'}{until}"
