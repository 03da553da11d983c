import io

import numpy as np
import pandas as pd
import pytest

from fleetlife.report.csv_files import csv_bytes

RANDOM = np.random.default_rng(0)
EDGES = [0.0, -0.0, 1.0, np.nan, np.inf, -np.inf, 1e-4, 9.9e-5, 1e9 - 0.5, 1e16, 5e-324, 0.1]


@pytest.mark.parametrize(
    "values",
    [
        [*EDGES, *RANDOM.normal(size=5000) * 10.0 ** RANDOM.integers(-12, 20, 5000)],
        np.float32([0.1, 1e-7, 3, np.nan]),
        [1, -2],
        [True, False],
        pd.array([1, None], "Int64"),
        pd.array([0.5, None, 2], "Float64"),
        pd.array([True, None], "boolean"),
        ["a,b", 'say "é"', "two\nlines", "", None, " a "],
        pd.Categorical(["a", None, "b,"]),
        pd.Series([1, 1.0, True, None, np.nan, "a", pd.NA], dtype=object),
        pd.Series([None, None], dtype=object),
        pd.to_datetime(["2024-01-01", None]),
        pd.to_datetime(["2024-01-01 00:00", "2024-01-01 00:10"]),
        [np.nan],
        [],
    ],
)
def test_the_text_is_what_pandas_writes(values):
    for table in (pd.DataFrame({"a": values}), pd.DataFrame({"a": values, "b,c": values})):
        assert csv_bytes(table) == table.to_csv(index=False, lineterminator="\n").encode()


@pytest.mark.parametrize("kind", ["str", "object", "category"])
def test_formulas_stay_text(kind):
    table = pd.DataFrame({"a": pd.Series(["=1+1", "-2", "a\rb"], dtype=kind), "b": -1})
    read = pd.read_csv(io.BytesIO(csv_bytes(table)))
    assert read.to_dict("list") == {"a": ["'=1+1", "'-2", "a\rb"], "b": [-1] * 3}
