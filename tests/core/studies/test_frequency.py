"""The frequency study's method."""

import numpy as np
import pandas as pd
import pytest

from fleetlife.settings.studies import Frequency
from fleetlife.studies.frequency import first_frequency
from fleetlife.studies.frequency.assessment import assess
from fleetlife.tables import checked_table


def test_noise_has_no_frequency():
    assert np.isnan(
        first_frequency(np.random.default_rng(0).standard_normal((4, 3000)), 5, acceleration=True)
    )


@pytest.mark.parametrize(
    ("late_hz", "expected"), [(0.3, []), (0.29, [("frequency-shifted", "alarm", ("A",))])]
)
def test_a_shift_is_an_alarm_for_its_turbine(late_hz, expected):
    by_window = pd.Series(np.repeat([0.3, late_hz], 50))
    result = assess({"A": (by_window, np.zeros(100), "standstill")}, Frequency())
    assert [(f.code, f.severity, f.turbines) for f in result.findings] == expected


def test_a_leader_without_a_mode_gets_a_warning_and_declared_tables():
    result = assess({"A": (pd.Series(np.full(9, np.nan)), np.zeros(9), "standstill")}, Frequency())
    assert [(f.code, f.severity) for f in result.findings] == [("frequency-not-found", "warning")]
    assert [len(checked_table(*item)) for item in result.tables.items()] == [1, 0]
