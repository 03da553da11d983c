"""The part of comparison.html on the capacity that reaches its end in each year."""

from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.report.charts.marks import BLUE, RED, Axis, Boxes, Chart, Line
from fleetlife.report.page import Section
from fleetlife.report.summary import Cell, TextTable

_CHART_YEARS = 30
_KINDS = {"": "Estimate", "_p05": "Low end"}
_SOURCES = {
    "scada": "The top of the power curve in SCADA, which may fall short of the rating",
    "missing": "Missing",
}


def capacity_section(ranking: pd.DataFrame, capacity: pd.DataFrame) -> Section:
    lived = ranking[ranking["remaining_years"].notna()]
    text = (
        "Each turbine's rated power counts in the year in which its least life ends. The low end "
        "puts every turbine at the low end of its interval at once, and ends a turbine now if one "
        "of its components is under an alarm."
    )
    lacking = {
        "no life in years": ranking[ranking["remaining_years"].isna()],
        "no rated power, which rotor.rated_kw would give": lived[lived["rated_kw"].isna()],
    }
    notes = [
        ("warning", "", f"{_counted(rows)} {reason}, so more capacity may end than is shown.")
        for reason, rows in lacking.items()
        if len(rows)
    ]
    now = int(lived["counted_from"].iloc[0][:4])
    # The present year stands for the past ones too.
    sums = {own: "last" if own.startswith("cumulative") else "sum" for own in capacity.columns[1:]}
    ending = capacity.groupby(capacity["year"].clip(lower=now)).agg(sums).reset_index()
    charts = _charts(ending, now, lived["rated_kw"].sum() / 1000, len(lived))
    tables = [_by_year(ending, now), _ratings(ranking)]
    return Section("Capacity that reaches its end", text, charts, tables, notes, short="Capacity")


def _counted(rows: pd.DataFrame) -> str:
    farms = some_of(rows["farm"].unique())
    return (
        f"{len(rows):,} turbines at {farms} have" if len(rows) > 1 else f"A turbine at {farms} has"
    )


def _charts(capacity: pd.DataFrame, now: int, total_mw: float, turbines: int) -> list[Chart]:
    """Without any rated power, they count turbines."""
    column, unit, total = (
        ("capacity_mw", "MW", total_mw) if total_mw else ("turbines", "turbines", turbines)
    )
    first = capacity["year"][capacity["turbines"] > 0].min()
    # Far enough to show the first end by the estimate, within reason.
    last = int(np.clip(np.nan_to_num(first) + 10, now + _CHART_YEARS, now + 100))
    last = min(last, max(capacity["year"].max(), now + 5))
    years = np.arange(now, last + 1)
    ending = capacity.set_index("year").reindex(years, fill_value=0)
    bars, lines = [], []
    for end, kind in _KINDS.items():
        own = ending[f"{column}{end}"]
        low, colour, shown = bool(end), RED if end else BLUE, own[own > 0]
        left = shown.index.to_numpy() - 0.42 * low
        tips = [f"{kind}\n{year}: {value:,.4g} {unit}" for year, value in shown.items()]
        style: dict[str, Any] = {"label": kind, "colour": colour}
        if len(shown):
            bars.append(
                Boxes(left, 0, x_to=left + 0.42, y_to=shown, tips=tips, hollow=low, **style)
            )
        within = (total - own.cumsum()).clip(lower=0)
        lines.append(Line(years, within, dash="dashed" if low else "solid", **style))
    x = Axis("Year", low=now - 0.8, high=last + 0.8, whole=True, ticks=_year_ticks(now, last))
    title = unit if total_mw else "Turbines"
    y = Axis(title, low=0, include=[1], whole=not total_mw)
    later = total - ending[column].sum()
    caption = f"{now} includes what has ended already."
    if later > 1e-6:
        caption += f" By the estimate, {later:,.4g} of {total:,.4g} {unit} last beyond {last}."
    return [
        Chart("Reaching its end in each year", x, y, bars[::-1], caption),
        Chart("Still within its life", x, y, lines, "At the end of each year."),
    ]


def _year_ticks(first: int, last: int) -> dict[float, str]:
    step = next(own for own in (1, 2, 5, 10, 20) if last - first <= 7 * own)
    return {year: str(year) for year in range(first, last + 1) if not year % step}


def _year(year: int, now: int) -> str:
    return Cell(f"By {year}" if year == now else str(year), year)


def _mw(value: float) -> str:
    return Cell(f"{value:,.2f}", value) if value else ""


def _count(value: float) -> str:
    return Cell(f"{value:,.0f}", value) if value else ""


def _by_year(capacity: pd.DataFrame, now: int) -> TextTable:
    columns = {"MW": ("capacity_mw", _mw), "Turbines": ("turbines", _count)}
    columns |= {"MW so far": ("cumulative_mw", _mw)}
    if capacity["unrated_turbines_p05"].any():
        columns |= {"Unrated": ("unrated_turbines", _count)}
    shown = {
        heading + ", low end" * bool(end): (column + end, show)
        for heading, (column, show) in columns.items()
        for end in _KINDS
    }
    rows = [
        [_year(int(row["year"]), now), *(show(row[column]) for column, show in shown.values())]
        for _, row in capacity[capacity["turbines"] + capacity["turbines_p05"] > 0].iterrows()
    ]
    return TextTable("The years in which any turbine ends", ["Year", *shown], rows, 1)


def _ratings(ranking: pd.DataFrame) -> TextTable:
    rows = []
    for (farm, source), own in ranking.groupby(["farm", "rated_source"])["rated_kw"]:
        words = _SOURCES.get(str(source), f"The job's {source}")
        rows.append([str(farm), words, _count(len(own)), _mw(own.sum() / 1000)])
    return TextTable("Where rated power comes from", ["Farm", "Source", "Turbines", "MW"], rows, 2)
