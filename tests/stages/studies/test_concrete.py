"""The concrete study in a job. Check values: Loraux 2018 and the fib Model Code 2010."""

import numpy as np
import pytest

from fleetlife import InputError
from tests.stages.studies.simulated import (
    SAMPLES,
    study,
)


def test_concrete_under_constant_cycles(tmp_path, run):
    """From 0.2 to 0.7 of the strength, on the side away from the mean tension: log N is 6.013."""
    strength = 0.85 * 50 * (1 - 50 / 400)
    z = strength * (0.1 + 0.25 * np.tile([0, 1, 0, -1], SAMPLES // 4)) + 0j
    settings = {
        "strength_mpa": 50,
        "prestress_mpa": 0.3 * strength,
        "dead_load_mpa": 0.05 * strength,
    }
    row = (
        study(tmp_path, run, z, {"concrete": settings}, leader={"screening": {"enabled": False}})
        .tables["concrete"]
        .iloc[0]
    )
    assert row["bearing_deg"] == 180
    assert row["damage"] == pytest.approx(SAMPLES / 4 / 10**6.013, rel=0.005)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("0.7,1e6,maybe", "data row 4: write runout as 1 or 0"),
        ("70,1e6,0", "data row 4: needs s_max as a share"),
        ("0.7,many,0", "line 5: 'many' in cycles is not a number"),
    ],
)
def test_a_bad_table_of_tests_is_refused_before_the_run(tmp_path, run, rows, message):
    (tmp_path / "t.csv").write_text(
        f"s_max,cycles,runout\n0.9,1e3,no\n0.8,2e4,No\n0.6,1e7,yes\n{rows}\n"
    )
    settings = {"material": "uhpfrc", "strength_mpa": 180, "prestress_mpa": 40, "tests": "t.csv"}
    with pytest.raises(InputError, match=message):
        run(tmp_path, studies={"concrete": settings})
