"""Each turbine's own view in the report."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

import pandas as pd

from fleetlife.findings import finding_codes
from fleetlife.report import turbine_charts as charts
from fleetlife.report.causes import comparisons
from fleetlife.report.charts.marks import Chart
from fleetlife.report.decision import damage_facts, grave_doubts, life_facts
from fleetlife.report.finding_groups import FindingGroup, finding_groups
from fleetlife.report.governing import TOWER, all_lives, route_name, where
from fleetlife.report.history_section import History, history_chart, turbine_change
from fleetlife.report.page import Section
from fleetlife.report.results import Results
from fleetlife.report.summary import (
    Cell,
    TextTable,
    by_turbine,
    figure,
    interval,
    percent,
    place,
    years,
)
from fleetlife.report.verdict import not_covered, years_left
from fleetlife.settings.life import GAUGE_SECTION

_SHORT_ROUTES = {"miner": "Miner", "design_relative": "design", "reliability": "reliability"}
_SITE: dict[str, tuple[str, Callable[[float], str]]] = {
    "mean_wind_speed_m_s": ("Mean wind (m/s)", "{:.2f}".format),
    "mean_turbulence": ("Turbulence", lambda share: f"{100 * share:.1f} %"),
    "stops_per_year": ("Stops a year", "{:,.0f}".format),
    "parked_share": ("Parked in wind", percent),
    "curtailed_share": ("Curtailed", percent),
}
_THROUGH_TIME = "Past and future"
_NO_LIFE = Section("")
_LAYOUT_DOUBTED = {"north-off", "axes-swapped", "unit-wrong", "mismatch", "position-wrong"}


@dataclass(frozen=True)
class View:
    name: str
    role: str
    headline: str
    caution: str = ""
    facts: Mapping[str, str] = field(default_factory=dict)
    life: Section = _NO_LIFE
    parts: Sequence[Section] = ()
    findings: Sequence[FindingGroup] = ()
    of_leaders: Sequence[FindingGroup] = ()  # On the strain and the fit behind its life.


def turbine_views(
    results: Results, lives: pd.DataFrame, history: History | None, measured: Mapping[str, Section]
) -> list[View]:
    """In the order of `lives`, then any other leader. `measured` has what a view shows of one."""
    farm = _Farm(results, lives) if len(lives) else None
    by_name = {life.turbine: life for life in lives.itertuples()}
    found, views = by_turbine(results.findings), []
    of_strain = {
        code
        for code, own in finding_codes().items()
        if own.subject in ("strain", "extrapolation") and own.severity != "note"
    }
    for name in dict.fromkeys([*by_name, *results.measured["turbine"]]):
        parts = [*farm.parts(by_name[name])] if farm and name in by_name else []
        if history:
            chart = history_chart(history, [name])
            if (text := turbine_change(history, name)) or chart:
                parts = _with_history(parts, text, [chart] if chart else [])
        parts += [measured[name]] if name in measured else []
        rest: Any = {"parts": parts, "findings": finding_groups(found[name])}
        if farm and name in by_name:
            others = (own for own in farm.leaders[by_name[name].group] if own != name)
            rows = (row for leader in others for row in found[leader] if row.code in of_strain)
            view = View(name, *farm.summary(by_name[name]), **rest, of_leaders=finding_groups(rows))
            grave = grave_doubts(r.code for r in (*found[name], *found[""]) if not r.acknowledged)
            views.append(replace(view, caution=" ".join([view.caution, *grave]).strip()))
        else:
            views.append(View(name, "Leader", f"{name} has measured damage, and no life", **rest))
    return views


def _with_history(parts: list[Section], text: str, drawn: list[Chart]) -> list[Section]:
    if not parts or parts[0].title != _THROUGH_TIME:
        return [Section("History", text, drawn), *parts]
    first, *others = parts
    return [replace(first, text=f"{text} {first.text}", figures=[*first.figures, *drawn]), *others]


class _Farm:
    """The tables that the views need, split by turbine once."""

    def __init__(self, results: Results, lives: pd.DataFrame) -> None:
        tables, self.job = results.tables, results.run["job"]
        self.names, self.ranked = set(lives["turbine"]), lives["annual_damage"].count()
        self.leaders: dict[str, list[str]] = defaultdict(list)
        for own in lives[lives["role"] == "leader"].itertuples():
            self.leaders[own.group].append(own.turbine)
        self.lives = by_turbine(all_lives(tables))
        self.towers = {row.turbine: row for row in tables["life"].itertuples()}
        self.details, self.components, self.years, self.scada = (
            by_turbine(tables.get(name))
            for name in ("details", "components", "damage_years", "scada")
        )
        signals = tables.get("turbines", pd.DataFrame())
        self.signals = by_turbine(signals.reindex(columns=["turbine", "signal", "annual_damage"]))
        classes = tables.get("attribution", pd.DataFrame(columns=["by"]))
        directions = classes[classes["by"] == "direction"].rename(columns={"class": "sector"})
        self.directions = by_turbine(directions)
        self.site_means = tables["scada"][list(_SITE)].astype(float).mean().dropna().to_dict()
        self.not_covered = not_covered(tables).capitalize() if "components" in tables else ""
        self.comparisons = comparisons(tables, bool(self.job.get("metocean")))
        self.neighbours, self.wake_note = {}, "With a layout, it would show the neighbours' wakes."
        if "layout" in tables:
            diameters = {name: self._diameter(name) for name in tables["layout"]["turbine"]}
            self.neighbours, self.wake_note = charts.neighbours(tables["layout"], diameters), ""
            if {f"layout-{own}" for own in _LAYOUT_DOUBTED} & set(results.findings["code"]):
                self.wake_note = "Wakes are drawn from the layout as given, which a finding doubts."

    def _diameter(self, name: str) -> float | None:
        group = self.job["groups"].get(self.towers[name].group, {}) if name in self.towers else {}
        return (group.get("rotor") or self.job.get("rotor") or {}).get("diameter_m")

    def summary(self, life: Any) -> tuple[str, str, str, dict[str, str], Section]:
        """The role, headline, caution, facts and lives of a `View`."""
        name, tower = life.turbine, self.towers[life.turbine]
        role = life.role.title()
        role += f" in group {life.group}" if isinstance(life.group, str) and life.group else ""
        caution = f"Count on no years while the alarm stands ({life.alarm})." if life.alarm else ""
        if pd.isna(life.annual_damage):
            return role, f"{name} has no result", caution, {"Why": "See its findings."}, _NO_LIFE
        role += f", number {life.Index + 1} of {self.ranked} from the worst"
        ends = f"{figure(tower.annual_damage_p05)} to {figure(tower.annual_damage_p95)}"
        rate = {"Damage a year": f"{figure(tower.annual_damage)} in the record ({ends})"}
        if pd.isna(life.remaining_years):
            headline = f"{name} takes a damage of {figure(life.annual_damage)} a year"
            return role, headline, caution, damage_facts(tower), _NO_LIFE
        rate["Damage a year"] += f", {figure(tower.long_term_annual_damage)} in the long term"
        consumed = f"{figure(tower.consumed_damage)} of {self._allowed:.3g} allowed"
        if (life.component, life.detail) != (TOWER, tower.detail):
            consumed += f", by Miner's sum at the tower's {place(tower)}"
        facts = life_facts(life, tower, self.job) | {"Consumed": consumed} | rate
        facts["Not covered"] = self.not_covered
        return (
            role,
            f"{name} has {years_left(life)} as of {life.assessed}",
            caution,
            facts,
            self._lives(life),
        )

    @property
    def _allowed(self) -> float:
        return float(1 / self.job["life"]["design_fatigue_factor"])

    def _lives(self, life: Any) -> Section:
        name, drawn = life.turbine, {}
        reasons = {row.component: row.reason for row in self.components[name]}
        rows = [
            [row.component.capitalize(), row.place, *_without_years(row), row.reason]
            for row in self.components[name]
            if row.status not in ("assessed", "spent")
        ]
        after = [row for row in rows if row[2] != "alarm"]
        rows = [row for row in rows if row[2] == "alarm"]
        for own in self.lives[name]:
            is_tower = own.component == TOWER
            label = own.component.capitalize() + f", {_SHORT_ROUTES[own.route]}" * is_tower
            drawn[label] = own
            low = years(own.remaining_years_p05)
            ends = interval(own) if is_tower else f"from {low}".replace("from over", "over")
            basis = route_name(own) if is_tower else reasons[own.component]
            left = years(own.remaining_years)
            rows.append([own.component.capitalize(), where(own), left, ends, basis])
        for own in self.details[name]:
            if own.detail != self.towers[name].detail and pd.notna(own.remaining_years):
                drawn[f"{own.detail}, Miner"] = own
                spot = place(own) + ", at the gauges" * (own.detail == GAUGE_SECTION)
                rows.append(
                    ["Tower", spot, years(own.remaining_years), interval(own), "Miner's sum"]
                )
        header = ["Component", "Where", "Years left", "90 % interval", "Basis"]
        table = TextTable(
            "", header, [[_text(cell) for cell in row] for row in rows + after], 2, ("Basis",)
        )
        design_left = (date.fromisoformat(life.design_end) - date.fromisoformat(life.assessed)).days
        alarms = [row[0] for row in rows if row[2] == "alarm"]
        return Section(
            "", "", [charts.component_lives(drawn, alarms, design_left / 365.25)], [table]
        )

    def parts(self, life: Any) -> Iterator[Section]:
        name, tower = life.turbine, self.towers[life.turbine]
        if rows := self.years[name]:
            job = self.job
            settings = (
                job["turbines"].get(name, {}),
                job["groups"].get(tower.group, {}),
                job["life"],
            )
            began = next(own["commissioned"] for own in settings if own.get("commissioned"))
            drawn: list[Chart] = [
                charts.damage_path(rows, tower, life.remaining_years, self._allowed, began),
                charts.damage_by_year(rows, life.assessed),
            ]
            text = f"Damage is the tower's, at its worst place: {place(tower)}."
            yield Section(_THROUGH_TIME, text, drawn)
        near = self.neighbours.get(name, [])
        given = self.signals[name], self.directions[name], near, self.names, self.wake_note
        drawn = [rose] if (rose := charts.rose_with_wakes(*given)) else []
        text = ""
        if compared := self.comparisons.get(name):
            drawn.insert(0, charts.against_farm(compared.shares, compared.peers))
            text = f"{compared.text} This is over the SCADA record, at the gauges' section."
        site = [
            [label, show(getattr(row, column)), show(self.site_means[column])]
            for row in self.scada[name]
            for column, (label, show) in _SITE.items()
            if pd.notna(getattr(row, column))
        ]
        if drawn or site:
            table = TextTable("In its SCADA record", ["Quantity", "This turbine", "Farm"], site, 1)
            yield Section(f"Why {name} differs from the others", text, drawn, [table])


def _without_years(component: Any) -> tuple[str, str]:
    return Cell(component.status, alarm=component.status == "alarm"), ""


def _text(cell: object) -> str:
    return cell if isinstance(cell, str) else ""
