"""What a study gives back, for the output folder and the report."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd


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
    tables: dict[str, pd.DataFrame]
    shown: dict[str, dict[str, str]]
    plots: list[Plot] = field(default_factory=list)


def by_turbine(table: pd.DataFrame, x: str, y: str) -> list[Series]:
    return [
        Series(str(name), rows[x], rows[y]) for name, rows in table.groupby("turbine", sort=False)
    ]
