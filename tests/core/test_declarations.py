"""The catalogue of findings and the declared tables, against the code that uses them."""

import re

import numpy as np
import pandas as pd
import pytest

from fleetlife.findings import SEVERITIES, finding_codes
from fleetlife.tables import checked_table, declarations
from tests.servers import ROOT

SOURCE = "".join(path.read_text("utf-8") for path in ROOT.glob("fleetlife/**/*.py"))


def test_the_catalogue_has_just_the_codes_that_are_raised():
    raised = set(re.findall(r'\b[fF]inding\(\s*"([^"]+)"', SOURCE))
    assert raised <= set(finding_codes())
    assert [code for code in finding_codes() if f'"{code}"' not in SOURCE] == []


@pytest.mark.parametrize(
    ("folder", "entries"), [("findings", finding_codes), ("tables", declarations)]
)
def test_nothing_is_declared_twice(folder, entries):
    text = "".join(path.read_text("utf-8") for path in ROOT.glob(f"fleetlife/{folder}/*.toml"))
    assert sorted(re.findall(r"(?m)^\[([\w-]+)\]", text)) == sorted(entries())


def test_every_entry_is_whole():
    for code, entry in finding_codes().items():
        assert re.fullmatch(r"[a-z\d]+(-[a-z\d]+)+", code)
        assert entry.severity in SEVERITIES
        assert all(text.endswith(".") for text in (entry.meaning, entry.effect, entry.remedy)), code
    types = {own.type for table in declarations().values() for own in table.columns.values()}
    assert types == {"text", "integer", "number", "boolean", "date"}


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"rowz": [1]}, "rowz is not declared"),
        ({"rows": [1.5]}, "as integer"),
        ({"reason": [1]}, "as text"),
    ],
)
def test_a_table_unlike_its_declaration_is_not_written(columns, words):
    with pytest.raises(TypeError, match=words):
        checked_table("dropped", pd.DataFrame(columns))


def test_a_column_without_values_is_written_blank():
    table = checked_table("dropped", pd.DataFrame({"turbine": ["T01"], "rows": [2]}))
    assert np.isnan(table["reason"].item())
