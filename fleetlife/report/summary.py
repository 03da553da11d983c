"""The few tables that sum a run up, as text for the terminal and the page alike."""

from dataclasses import dataclass
from math import isinf, isnan

import pandas as pd

from fleetlife.report.results import Results
from fleetlife.signals.section import bearing_of


@dataclass(frozen=True)
class TextTable:
    """The first `labels` columns are words, and the rest numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    labels: int


def years(value: float) -> str:
    if isnan(value):
        return ""
    return "over 200" if value > 200 or isinf(value) else f"{value:.{int(abs(value) < 10)}f}"


def figure(value: float) -> str:
    return "" if isnan(value) else f"{value:#.3g}"


def summary_tables(results: Results) -> list[TextTable]:
    if results.turbines is None or results.validation is None:
        return [_measured(results.measured)]
    return [_validation(results.validation), _life(results.turbines)]


def _headline_rows(table: pd.DataFrame, damage: str) -> pd.DataFrame:
    """Each turbine's named signals, and only the worst of its bearings."""
    is_bearing = table["signal"].map(bearing_of).notna()
    worst = table[is_bearing].sort_values(damage, ascending=False).drop_duplicates("turbine")
    return pd.concat([table[~is_bearing], worst]).sort_index()


def _measured(measured: pd.DataFrame) -> TextTable:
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


def _validation(validation: pd.DataFrame) -> TextTable:
    first = validation[validation["signal"] == validation["signal"].iloc[0]]
    rows = [[r.leader, r.target, r.by, f"{r.error:+.1%}"] for r in first.head(20).itertuples()]
    title = f"Validation: error in {first['signal'].iloc[0]} damage"
    return TextTable(title, ["From", "To", "By", "Error"], rows, 3)


def _life(turbines: pd.DataFrame) -> TextTable:
    fixed = turbines[turbines["signal"].map(bearing_of).notna()]
    worst = (fixed if len(fixed) else turbines).sort_values("annual_damage", ascending=False)
    rows = [
        [
            *(r.turbine, r.role, r.signal, figure(r.annual_damage), figure(r.consumed_damage)),
            years(r.remaining_years),
            " to ".join(filter(None, map(years, (r.remaining_years_p05, r.remaining_years_p95)))),
        ]
        for r in worst.drop_duplicates("turbine").itertuples()
    ]
    header = ["Turbine", "Role", "Where", "Per year", "Consumed", "Years left", "90 % interval"]
    return TextTable("Fatigue damage and life, worst turbine first", header, rows, 3)


def truth_table(compared: pd.DataFrame) -> TextTable:
    """Annual damage against the truth, for a simulated farm."""
    rows = [
        [r.turbine, r.role, r.signal, figure(r.annual_damage), figure(r.truth), f"{r.error:+.1%}"]
        for r in compared[compared["signal"].isin(["fore_aft", "hot_spot"])].itertuples()
    ]
    header = ["Turbine", "Role", "Signal", "Estimate", "Truth", "Error"]
    return TextTable("Annual damage against the simulation's truth", header, rows, 3)
