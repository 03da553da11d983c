"""The result tables, each declared once in the TOML files beside this one.

A declaration has `row`, which says what a row is, and `columns`, each `[type, unit, meaning]`.
A type that ends in `?` marks a column that only some jobs have, and a `*` in a column's name stands
for any text. `like` takes the columns of another table first.
"""

import tomllib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

Tables = dict[str, pd.DataFrame]

# What pandas may infer for a column of each type. Whole numbers with gaps are floats.
_INFERRED = {
    "text": {"string", "categorical"},
    "integer": {"integer", "floating", "mixed-integer-float"},
    "number": {"integer", "floating", "mixed-integer-float"},
    "boolean": {"boolean"},
    "date": {"datetime64", "datetime", "date", "string"},
}


@dataclass(frozen=True)
class DeclaredColumn:
    type: str
    unit: str
    meaning: str
    optional: bool


@dataclass(frozen=True)
class Declaration:
    subject: str
    row: str
    columns: dict[str, DeclaredColumn]
    like: str | None


@cache
def declarations() -> dict[str, Declaration]:
    """Every result table, by its file's name without the ending."""
    found: dict[str, Declaration] = {}
    for file in sorted(files(__name__).iterdir(), key=lambda file: file.name):
        if not file.name.endswith(".toml"):
            continue
        for name, table in tomllib.loads(file.read_text("utf-8")).items():
            columns = {
                column: DeclaredColumn(kind.rstrip("?"), unit, meaning, kind.endswith("?"))
                for column, (kind, unit, meaning) in table.get("columns", {}).items()
            }
            if like := table.get("like"):
                columns = found[like].columns | columns
            found[name] = Declaration(file.name.removesuffix(".toml"), table["row"], columns, like)
    return found


def stack_tables(*parts: Mapping[str, pd.DataFrame]) -> Tables:
    """All the parts' tables, with the rows of those that share a name in one."""
    frames = defaultdict(list)
    for part in parts:
        for name, table in part.items():
            frames[name].append(table)
    return {name: pd.concat(own, ignore_index=True) for name, own in frames.items()}


def checked_table(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """The table with a blank column for each that it has no values for.

    An undeclared table or column, or a column of another type, is a fault in the code that made it.
    """
    declared = declarations()[name].columns
    for column in table:
        own = declared.get(column) or next(
            (own for pattern, own in declared.items() if fnmatchcase(column, pattern)), None
        )
        if own is None:
            raise TypeError(f"{name}.csv: the column {column} is not declared")
        values = table[column].dropna()
        inferred = pd.api.types.infer_dtype(values)
        if len(values) and (
            inferred not in _INFERRED[own.type] or (own.type == "integer" and (values % 1).any())
        ):
            raise TypeError(f"{name}.csv: {column} is declared as {own.type}, but is {inferred}")
    absent = [key for key, own in declared.items() if not own.optional and key not in table]
    return table.assign(**dict.fromkeys(absent, np.nan))
