"""The foundation study's method."""

import numpy as np
import pytest

from fleetlife.settings.studies import Foundation
from fleetlife.studies.foundation.health import stiffness_figures, stiffness_findings


@pytest.mark.parametrize(
    ("loss", "expected"), [(0, []), (0.1, [("stiffness-lost", "alarm", ("A",))])]
)
def test_lost_stiffness_is_an_alarm_for_its_turbine(loss, expected):
    windows = np.arange(4032)
    moment = np.random.default_rng(0).normal(0, 10, (4032, 2)) @ [1, 1j]
    tilt = moment / (50e3 * (1 - loss * (windows >= 3024)))
    row, _, _ = stiffness_figures(windows, moment, tilt, Foundation())
    found = stiffness_findings("A", row, Foundation())
    assert row["recent_stiffness_gnm_per_rad"] == pytest.approx(50 * (1 - loss))
    assert [(f.code, f.severity, f.turbines) for f in found] == expected
