"""The few tables that sum a run up, as text for the terminal and the page alike."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from math import floor, isnan, nan
from typing import Any

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.signals.section import HOT_SPOT, is_fixed_bearing
from fleetlife.tables import Tables

_MOST_ADVISED = 6
ROUTES = {
    "miner": "Miner's sum",
    "design_relative": "Relative to design",
    "reliability": "Reliability",
}


class Cell(str):
    """A table's text with what a page adds: the value that it sorts by and shows on hover, a link,
    and the mark of an alarm."""

    value: float
    link: str
    alarm: bool

    def __new__(
        cls, text: str, value: float = nan, *, link: str = "", alarm: bool = False
    ) -> "Cell":
        cell = super().__new__(cls, text)
        cell.value, cell.link, cell.alarm = value, link, alarm
        return cell


def turbine_anchor(name: str) -> str:
    """The id of a turbine's view in report.html: its own for any name, and safe in a URL."""
    return "turbine-" + re.sub(r"[^A-Za-z0-9-]", lambda found: f"_{ord(found[0]):x}_", name)


def turbine_link(name: str) -> Cell:
    return Cell(name, link=f"#{turbine_anchor(name)}")


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns and those headed by `words` are words, and the rest numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int
    words: tuple[str, ...] = ()


def years(value: float) -> str:
    """Rounded down, so that no life reads longer than it is."""
    if isnan(value):
        return ""
    if abs(value) > 200:
        return Cell("over 200" if value > 0 else "under -200", value)
    digits = int(abs(value) < 100)
    return Cell(f"{floor(value * 10**digits + 1e-9) / 10**digits:.{digits}f}", value)


def interval(row: Any) -> str:
    """Of the remaining years in a row of life.csv."""
    ends = map(years, (row.remaining_years_p05, row.remaining_years_p95))
    return " to ".join(dict.fromkeys(filter(None, ends)))


def with_interval(row: Any) -> str:
    ends = f" ({interval(row)})" if interval(row) else ""
    return Cell(years(row.remaining_years) + ends, row.remaining_years)


def figure(value: float) -> str:
    return "" if isnan(value) else Cell(f"{value:#.3g}".rstrip("."), value)


def percent(share: float) -> str:
    return "" if isnan(share) else Cell(f"{100 * share:.{int(share < 0.1)}f} %", 100 * share)


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(items: Iterable[str]) -> str:
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def by_turbine(table: pd.DataFrame | None) -> dict[str, list[Any]]:
    """Each turbine's rows as named tuples, which is far quicker than a query for each."""
    rows = defaultdict(list)
    for row in () if table is None else table.itertuples(index=False):
        rows[row.turbine].append(row)
    return rows


def summary_tables(tables: Tables, studies: Iterable[str]) -> list[TextTable]:
    if tables["measured"].empty:
        return [_first_rows(name, tables[name]) for name in studies] or [next_leaders_table(tables)]
    if "life" not in tables:
        return [measured_table(tables["measured"])]
    return [validation_table(tables["validation"]), life_table(tables["life"])]


def finding_lines(findings: pd.DataFrame) -> list[tuple[str, str, str]]:
    """Severity, code and text of each message once, with the reasons that acknowledge it."""
    lines = []
    for (severity, code, text), rows in findings.groupby(
        ["severity", "code", "message"], sort=False
    ):
        for reason, own in rows[rows["acknowledged"] != ""].groupby("acknowledged", sort=False):
            where = f" for {some_of(own['turbine'])}" if own["turbine"].iloc[0] else ""
            text += f" Acknowledged{where}: {reason}"
        lines.append((severity, code, text))
    return lines


def _first_rows(name: str, table: pd.DataFrame) -> TextTable:
    """A study's table, for a run that has nothing else to show."""
    corner = table.iloc[:12, :6]
    return study_table(f"The first rows of {name}.csv", corner, {c: c for c in corner}, digits=4)


def study_table(
    title: str, table: pd.DataFrame, headings: dict[str, str], digits: int = 3
) -> TextTable:
    """The columns that the headings name, where they hold anything."""
    columns = {
        heading: [_cell(value, column, digits) for value in table[column]]
        for heading, column in headings.items()
        if column in table and table[column].notna().any()
    }
    rows = list(map(list, zip(*columns.values(), strict=True)))
    words = tuple(own for own in columns if table[headings[own]].dtype.kind not in "fiu")
    return TextTable(title, list(columns), rows, 1, words)


def _cell(value: Any, column: str, digits: int) -> str:
    if isinstance(value, bool | np.bool_):
        return Cell("yes" if value else "no", alarm=bool(value) and column == "alarm")
    if pd.isna(value):
        return ""
    if not isinstance(value, float):
        return Cell(str(value), alarm=(column, value) == ("status", "alarm"))
    if column.startswith("remaining_years") or (column.startswith("years_to_") and value >= 1):
        return years(value)
    if column.endswith("_probability") and value >= 0.995:
        return "over 99 %"
    if column.endswith(("_share", "_probability")):
        return percent(value)
    if value.is_integer() or abs(value) >= 10 ** (digits - 1):
        return Cell(f"{float(f'{value:.{digits + 1}g}'):,.0f}", value)
    return Cell(f"{value:#.{digits}g}", value)


def _headline_rows(table: pd.DataFrame, damage: str) -> pd.DataFrame:
    """Each turbine's named signals, and only the worst of its bearings."""
    is_bearing = table["signal"].map(is_fixed_bearing).astype(bool)
    worst = table[is_bearing].sort_values(damage, ascending=False).drop_duplicates("turbine")
    return pd.concat([table[~is_bearing], worst]).sort_index()


def measured_table(measured: pd.DataFrame) -> TextTable:
    rows = [
        [
            r.turbine,
            r.signal,
            f"{r.windows:,}",
            figure(r.damage_windows),
            figure(r.damage_continuous),
        ]
        for r in _headline_rows(measured, "damage_continuous").itertuples()
    ]
    header = ["Turbine", "Signal", "Windows", "Sum of windows", "Unbroken record"]
    return TextTable("Measured damage", header, rows, 2)


def validation_table(validation: pd.DataFrame) -> TextTable:
    tests = {"leave_one_out": "other leaders", "later_time": "earlier time"}
    errors = validation[validation["test"].isin(tests)].pivot(
        index=["test", "target"], columns="signal", values="error"
    )
    rows = [
        [target, tests[test], *("" if isnan(error) else f"{error:+.1%}" for error in row)]
        for (test, target), row in errors.sort_index(ascending=[False, True]).iterrows()
    ]
    header = ["Leader", "Predicted from", *errors.columns]
    return TextTable("Validation: error in predicted damage", header, rows, 2)


def place(row: Any) -> str:
    """Where a row of life.csv lies on the tower."""
    if pd.isna(row.signal):
        return "no leader in its group"
    spot = row.signal
    if spot == HOT_SPOT:
        spot = "hot spot" if isnan(row.bearing_deg) else f"hot spot at {row.bearing_deg:.0f}°"
    return str(spot if row.detail == GAUGE_SECTION else f"{row.detail}, {spot}")


def life_table(life: pd.DataFrame) -> TextTable:
    title = "Fatigue damage and life, worst turbine first"
    rows = [
        [
            *(r.turbine, years(r.remaining_years)),
            interval(r),
            *(figure(r.annual_damage), figure(r.consumed_damage), r.role, place(r)),
        ]
        for r in life.itertuples()
    ]
    header = ["Turbine", "Years left", "90 % interval", "Per year", "Consumed", "Role", "Where"]
    for column, heading in (
        ("design_relative_years", "Against design"),
        ("years_to_target_index", "To target index"),
    ):
        if life[column].notna().any():
            header[1] = "Years by Miner's sum"
            header.insert(-2, heading)
            for row, left in zip(rows, life[column], strict=True):
                row.insert(-2, years(left))
    # Life follows the long-term rate, so a reader needs it where it is not the record's.
    if ((life["long_term_annual_damage"] / life["annual_damage"] - 1).abs() > 0.1).any():
        header.insert(4, "In the long term")
        for row, rate in zip(rows, life["long_term_annual_damage"], strict=True):
            row.insert(4, figure(rate))
    return TextTable(title, header, rows, 1, ("Role", "Where"))


def truth_table(compared: pd.DataFrame) -> TextTable:
    """Annual damage against the truth, for a simulated farm."""
    rows = [
        [r.turbine, r.role, r.signal, figure(r.annual_damage), figure(r.truth), f"{r.error:+.1%}"]
        for r in compared[compared["signal"].isin(["fore_aft", "hot_spot"])].itertuples()
    ]
    header = ["Turbine", "Role", "Signal", "Estimate", "Truth", "Error"]
    return TextTable("Annual damage against the simulation's truth", header, rows, 3)


def lives_truth_table(compared: pd.DataFrame) -> TextTable:
    rows = [
        [r.turbine, years(r.remaining_years), interval(r), years(r.truth)]
        for r in compared.itertuples()
    ]
    header = ["Turbine", "Years left", "90 % interval", "Truth"]
    return TextTable("Life against the simulation's truth", header, rows, 1)


def studies_truth_table(compared: pd.DataFrame) -> TextTable:
    rows = [
        [r.turbine, r.quantity, f"{r.found:.4g}", f"{r.truth:.4g}", f"{r.error:+.1%}"]
        for r in compared.itertuples()
    ]
    return TextTable(
        "Studies against the simulation's truth",
        ["Turbine", "Quantity", "Found", "Truth", "Error"],
        rows,
        2,
    )


def next_leaders_table(tables: Tables) -> TextTable:
    ranking = tables.get("next_leaders", pd.DataFrame(columns=["narrowing"]))
    rows = [
        [r.turbine, percent(r.narrowing), percent(r.waked_share)]
        for r in ranking.dropna(subset="narrowing").head(_MOST_ADVISED).itertuples()
    ]
    header = ["Turbine", "Narrows the intervals by", "Damage in wakes"]
    return TextTable("Where gauges would help most", header, rows, 1)
