"""What a study gives back, for the output folder and the report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from fleetlife.findings import Finding
from fleetlife.tables import Tables, declarations


@dataclass(frozen=True)
class Series:
    label: str
    x: Any
    y: Any
    style: Literal["line", "points", "both"] = "both"


@dataclass(frozen=True)
class Plot:
    """The vertical axis spans at least `least_span` of its middle, so that noise looks small."""

    x: str
    y: str
    caption: str
    series: Sequence[Series]
    log_x: bool = False
    least_span: float = 0


@dataclass(frozen=True)
class StudyResult:
    """Each of `tables` becomes a CSV file. `shown` picks columns for the report, by heading."""

    title: str
    text: str
    tables: Tables
    shown: dict[str, dict[str, str]]
    plots: list[Plot] = field(default_factory=list)
    findings: Sequence[Finding] = ()


def with_turbine(name: str, **tables: pd.DataFrame) -> Tables:
    """The tables that have rows, each with the turbine's name as its first column."""
    return {key: t.assign(turbine=name)[["turbine", *t]] for key, t in tables.items() if len(t)}


def declared_table(name: str, rows: Sequence[Any] = ()) -> pd.DataFrame:
    """A table from rows whose values are in the order of its declared columns."""
    return pd.DataFrame(list(rows), columns=list(declarations()[name].columns))


def by_turbine(table: pd.DataFrame, x: str, y: str) -> list[Series]:
    """A series for each turbine in the table."""
    groups = table.groupby("turbine", sort=False)
    return [Series(str(name), rows[x], rows[y]) for name, rows in groups]
