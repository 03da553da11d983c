"""comparison.html: a portfolio's turbines and farms side by side."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import finding_codes
from fleetlife.report.capacity_section import capacity_section
from fleetlife.report.charts.marks import (
    GREY,
    ORANGE,
    RED,
    Axis,
    Boxes,
    Chart,
    Mark,
    Points,
    Rule,
    Segments,
    short,
)
from fleetlife.report.decision import caution, grave_doubts
from fleetlife.report.finding_groups import code_in_words
from fleetlife.report.next_steps import INSPECT
from fleetlife.report.page import Section, render
from fleetlife.report.summary import ROUTES, Cell, TextTable, figure, interval, percent, years

_FIRST_TURBINES = 10
_LONGEST_DRAWN_YEARS = 100
_STALE_DAYS = 365
_Columns = Mapping[str, tuple[str, Callable[[Any], str]]]


@dataclass(frozen=True)
class Portfolio:
    """farms.csv, ranking.csv and capacity.csv, and the link to each assessed farm's report."""

    farms: pd.DataFrame
    ranking: pd.DataFrame
    capacity: pd.DataFrame
    reports: Mapping[str, str]

    @property
    def lived(self) -> pd.DataFrame:
        """The turbines that have a life in years."""
        return self.ranking[self.ranking["remaining_years"].notna()]

    def farm(self, name: str) -> Cell:
        return Cell(name, link=_opened(self.reports.get(name, "")))


def _opened(link: str) -> str:
    """The link, unless it is to an object store, which no browser opens."""
    return link if "://" not in link or link.startswith("file://") else ""


def comparison_html(portfolio: Portfolio) -> str:
    lived, done = portfolio.lived, portfolio.farms[portfolio.farms["status"] == "done"]
    sections = []
    if len(portfolio.ranking):
        text = (
            "Each turbine's least life over its components and routes, with the 90 % interval. "
            "The low end is the least of any of them. Only the tower's Miner's sum and design "
            "route have a high end. A turbine's name leads to its view in its farm's report."
        )
        tables = [ranking_summary(portfolio)]
        sections.append(Section("Every turbine, ranked", text, tables=tables, short="Turbines"))
    if len(lived):
        sections.append(capacity_section(portfolio.ranking, portfolio.capacity))
    if len(done):
        sections += [_site_section(portfolio, done), _quality_section(portfolio, done)]
    first, doubt = _first(portfolio), _caution(portfolio)
    return render(
        "page.html", title="Farms compared", first=first, caution=doubt, sections=sections
    )


def _caution(portfolio: Portfolio) -> str:
    """What a reader must know before taking any years from the page."""
    lived = portfolio.lived
    texts = [
        f"{farm}: {text}"
        for farm, own in lived.rename(columns={"alarmed_component": "alarm"}).groupby(
            "farm", sort=False
        )
        if (text := caution(own))
    ]
    for code, farms in _warned(portfolio).items():
        texts += [f"{some_of(farms)}: {text}" for text in grave_doubts([code])]
    return " ".join(texts)


def _warned(portfolio: Portfolio) -> dict[str, list[str]]:
    """The farms that have each open warning."""
    farms = defaultdict(list)
    for row in portfolio.farms.dropna(subset="warning_codes").itertuples():
        for code in row.warning_codes.split():
            farms[code].append(row.farm)
    return farms


def _warnings(portfolio: Portfolio) -> Iterator[tuple[str, str, str]]:
    """Those about the structure, then those by which a life may be too long, then the rest."""
    warned, entries = _warned(portfolio), finding_codes()
    unsafe = [code for code in warned if entries[code].may_be_too_favourable]
    for code in dict.fromkeys([*(code for code in INSPECT if code in warned), *unsafe]):
        own = entries[code]
        yield "warning", code, f"{some_of(warned.pop(code))}: {own.meaning} {own.effect}"
    if warned:
        rest = (f"{code_in_words(code)} ({some_of(farms, 2)})" for code, farms in warned.items())
        yield "warning", "", f"The farms' own reports also warn of: {'; '.join(rest)}."


def _first(portfolio: Portfolio) -> Section:
    farms, lived = portfolio.farms, portfolio.lived
    done = farms[farms["status"] == "done"]
    headline, text = f"{len(done)} of {len(farms)} farms were assessed.", ""
    if len(lived):
        worst = next(lived.itertuples())
        left = f"has the least life left: {years(worst.remaining_years)} years"
        text = (
            f"{headline} Years count from {worst.counted_from}, the latest of their assessments; "
            "a farm that was assessed earlier has the time since then taken off."
        )
        if worst.remaining_years <= 0:
            spent = (lived["remaining_years"] <= 0).sum()
            left = "has used up its fatigue life" + f", as have {spent - 1} more" * int(spent > 1)
        elif " to " in interval(worst):
            left += f" ({interval(worst)})"
        headline = f"{worst.turbine} at {worst.farm} {left}."
        if len(left_out := farms["farm"][farms["status"] != "done"]):
            headline += f" Not assessed: {some_of(left_out)}."
    alarmed = done[done["alarms"].notna() & (done["alarms"] != "")]
    if len(alarmed):
        headline = f"Alarm at {some_of(alarmed['farm'])}. {headline}"
    notes = [
        ("alarm", code, _alarm(portfolio.ranking, row.farm, code))
        for row in alarmed.itertuples()
        for code in row.alarms.split()
    ]
    noted = farms[farms["note"] != ""].groupby("note", sort=False)["farm"]
    notes += [("warning", "", f"{some_of(names)}: {note}") for note, names in noted]
    if lifeless := [farm for farm in done["farm"] if farm not in set(lived["farm"])]:
        lack = "Not ranked, since a life in years needs a leader, SCADA and life.commissioned."
        notes.append(("warning", "", f"{some_of(lifeless)}: {lack}"))
    notes += [("warning", "", own) for own in dating_warnings(portfolio)]
    notes += _warnings(portfolio)
    charts = []
    if len(lived):
        first, worst_of_each = lived[:_FIRST_TURBINES], lived.drop_duplicates("farm")
        charts = [_lives("The first turbines to reach their end", first)]
        if len(lived) > _FIRST_TURBINES and len(worst_of_each) > 1:
            charts.append(_lives("The first of each farm", worst_of_each))
    return Section(headline, text, charts, [life_summary(portfolio)], notes)


def _alarm(ranking: pd.DataFrame, farm: str, code: str) -> str:
    own = ranking[ranking["farm"] == farm]
    names = [row.turbine for row in own.itertuples() if code in row.alarms.split()]
    where = f", {some_of(names)}" if 0 < len(names) < len(own) else ""
    entry = finding_codes()[code]
    return f"{farm}{where}: {entry.meaning} {entry.effect} {entry.remedy}"


def dating_warnings(portfolio: Portfolio) -> list[str]:
    """For farms whose place rests on a long forecast, or whose life only that has used up."""
    lived, texts = portfolio.lived, []
    for farm, own in lived.groupby("farm", sort=False):
        assessed, common = own["assessed"].min(), own["counted_from"].iloc[0]
        if (days := (pd.Timestamp(common) - pd.Timestamp(assessed)).days) > _STALE_DAYS:
            texts.append(
                f"{farm}: it was assessed on {assessed}, {days / 365.25:.1f} years before {common}."
                " Its damage since then is forecast, and may be too low. Add its later data."
            )
        ended = own["turbine"][own["end_of_life"].between(assessed, common, "right")]
        if len(ended):
            texts.append(
                f"{farm}: the life of {some_of(ended)} has run out since its assessment on "
                f"{assessed}, so its own report raises no alarm. Assess it again."
            )
    return texts


def _lives(title: str, rows: pd.DataFrame) -> Chart:
    low, middle, high = (
        rows[f"remaining_years{end}"].fillna(rows["remaining_years"]).to_numpy()
        for end in ("_p05", "", "_p95")
    )
    is_cut = high.max() > _LONGEST_DRAWN_YEARS
    low, middle, high = (own.clip(max=_LONGEST_DRAWN_YEARS) for own in (low, middle, high))
    place = np.arange(len(rows))
    alarmed = (rows["alarms"] + rows["alarmed_component"] != "").to_numpy()
    names = [
        Cell(f"{short(row.farm, 21 - len(own))} {own}", link=_opened(row.report))
        for row in rows.itertuples()
        for own in [short(row.turbine, 10)]
    ]
    tips = np.array(
        [
            f"{row.turbine} at {row.farm}\n{years(row.remaining_years)} years ({interval(row)})"
            for row in rows.itertuples()
        ]
    )
    marks: list[Mark] = [
        Segments(low, place, x_to=high, y_to=place, colour=GREY, label="90 % interval"),
        Rule(0, None, colour=GREY, dash="dotted"),
    ]
    kinds: list[tuple[Any, dict[str, Any]]] = [
        (~alarmed, {"label": "Estimate"}),
        (alarmed, {"label": "With an alarm", "colour": RED, "shape": "triangle"}),
    ]
    marks += [
        Points(middle[own], place[own], tips=tips[own].tolist(), **style)
        for own, style in kinds
        if own.any()
    ]
    caption = f"Lives and intervals are cut off at {_LONGEST_DRAWN_YEARS} years." * bool(is_cut)
    axes = Axis("Years left", include=[0]), Axis(names=names)
    return Chart(title, *axes, marks, caption, height=52 + 19 * len(rows))


def _years(row: Any) -> list[str]:
    """The estimate and its ends. The mark keeps an alarm in sight on a narrow screen."""
    left, *ends = map(
        years, (row.remaining_years, row.remaining_years_p05, row.remaining_years_p95)
    )
    if left and row.alarmed_component:
        left = Cell(f"{left} (alarm)", row.remaining_years, alarm=True)
    return [left, *ends]


def _alarms(codes: str) -> str:
    return Cell(", ".join(codes.replace("-", "\u00a0").split(" ")), alarm=True)


def ranking_summary(portfolio: Portfolio, most: int | None = None) -> TextTable:
    """The ranking, or its first rows."""
    ranking = portfolio.ranking[:most]
    header = ["Turbine", "Farm", "Rank", "Years left", "Low end", "High end", "Ends", "Alarms"]
    rows = [
        [
            Cell(row.turbine, link=_opened(row.report), alarm=bool(row.alarms)),
            Cell(row.farm + " †" * (not row.comparable), link=portfolio.farm(row.farm).link),
            "" if pd.isna(row.rank) else Cell(str(row.rank), row.rank),
            *_years(row),
            row.end_of_life[:7] if row.remaining_years <= 200 else "",
            _alarms(row.alarms) or Cell(row.alarmed_component, alarm=True),
            _governing(row),
            figure(row.annual_damage),
        ]
        for row in ranking.itertuples()
    ]
    title = "The first turbines to reach their end" if most else "The least life first"
    title += " († the farm is not comparable)" * (not ranking["comparable"].all())
    header += ["Governed by", "Damage per year"]
    return TextTable(title, header, rows, 2, words=("Alarms", "Governed by"))


def _governing(row: Any) -> str:
    route = "" if row.route in ("", "miner") else f", {ROUTES[row.route].lower()}"
    return f"{row.component}{route}"


def life_summary(portfolio: Portfolio) -> TextTable:
    """Each farm by its first turbine, in the order of the ranking."""
    firsts = {row.farm: row for row in portfolio.lived.drop_duplicates("farm").itertuples()}
    rows = []
    places = {name: place for place, name in enumerate(firsts)}
    for farm in sorted(portfolio.farms.itertuples(), key=lambda own: places.get(own.farm, np.inf)):
        life = [""] * 5
        if row := firsts.get(farm.farm):
            life = [Cell(row.turbine, link=_opened(row.report)), *_years(row), row.assessed]
        comparable = ("yes" if farm.comparable else "no") * (farm.status == "done")
        alarms = _alarms(farm.alarms) if isinstance(farm.alarms, str) else ""
        rows.append([portfolio.farm(farm.farm), *life, alarms, comparable, farm.status])
    words = "Alarms", "Comparable", "Status"
    header = ["Farm", "Turbine", "Years left", "Low end", "High end", "Assessed", *words]
    return TextTable("The first turbine of each farm", header, rows, 2, words=words)


def _shown(portfolio: Portfolio, farms: pd.DataFrame, title: str, columns: _Columns) -> TextTable:
    rows = [
        [
            portfolio.farm(row["farm"]),
            *("" if pd.isna(row[key]) else show(row[key]) for key, show in columns.values()),
        ]
        for _, row in farms.iterrows()
    ]
    return TextTable(title, ["Farm", *columns], rows, 1, words=("Signal",))


def _site_section(portfolio: Portfolio, done: pd.DataFrame) -> Section:
    damage: _Columns = {
        "Signal": ("signal", str),
        "At its site": ("site_annual_damage", figure),
        "Common climate": ("common_climate_annual_damage", figure),
        "Of which unseen": ("common_climate_uncovered_share", percent),
        "DEL (MPa)": ("equivalent_load_mpa", figure),
        "DEL slope": ("equivalent_load_slope", "{:g}".format),
    }
    site: _Columns = {
        "Wind (m/s)": ("mean_wind_speed_m_s", "{:.1f}".format),
        "Turbulence": ("mean_turbulence", percent),
        "Mean damage per year": ("mean_annual_damage", figure),
        "Per MWh": ("damage_per_mwh", figure),
    }
    carried = done.dropna(subset="site_annual_damage")
    return Section(
        "Harsh site or weak structure?",
        "Each farm's damage table is also applied to one common climate: unbroken production "
        "in a Rayleigh wind of 7.5 m/s, with the mean turbulence of IEC 61400-1 category B. "
        "A farm that is high there has a hard-worked structure; one that is high only at its "
        "own site has harsh wind. DELs are the leaders', at 1 Hz.",
        [_site_and_structure(portfolio, carried)] if len(carried) else [],
        [
            _shown(portfolio, done, "Damage per year", damage),
            _shown(portfolio, done, "The site, and the mean turbine", site),
        ],
        short="Sites",
    )


def _site_and_structure(portfolio: Portfolio, farms: pd.DataFrame) -> Chart:
    place = np.arange(len(farms))

    def bars(column: str, label: str, top: float, **style: Any) -> Boxes:
        pairs = zip(farms["farm"], farms[column], strict=True)
        tips = [f"{farm}\n{label}: {value:.4g} a year" for farm, value in pairs]
        ends = {"x_to": farms[column], "y_to": place + top + 0.32}
        return Boxes(0, place + top, label=label, tips=tips, **ends, **style)

    marks = [
        bars("site_annual_damage", "At its own site", -0.36),
        bars(
            "common_climate_annual_damage",
            "In the common climate",
            0.04,
            colour=ORANGE,
            hollow=True,
        ),
    ]
    axes = Axis("Damage per year"), Axis(names=list(map(portfolio.farm, farms["farm"])))
    return Chart("The mean turbine of each farm", *axes, marks, height=52 + 30 * len(farms))


def _quality_section(portfolio: Portfolio, done: pd.DataFrame) -> Section:
    quality: _Columns = {
        "Turbines": ("turbines", "{:.0f}".format),
        "Leaders": ("leaders", "{:.0f}".format),
        "Usable strain": ("strain_availability", percent),
        "Usable SCADA": ("scada_availability", percent),
        "Unseen damage, at most": ("uncovered_share", percent),
        "Findings": ("warnings", "{:.0f}".format),
    }
    text = (
        "Unseen damage comes from conditions that no leader saw. Each farm's own report has its "
        "findings, and says what its lives do not cover."
    )
    return Section("Data quality", text, tables=[_shown(portfolio, done, "", quality)])
