"""The concrete study's method. Check values: Loraux 2018 and the fib Model Code 2010."""

import numpy as np
import pytest

from fleetlife.settings.studies import Concrete
from fleetlife.studies.concrete import fib_log_cycles, fit_sn_line, uhpfrc_log_cycles
from fleetlife.studies.concrete.assessment import Material, assess, count_compression
from fleetlife.studies.concrete.models import SNLine
from fleetlife.tables import checked_table


def test_fib_values():
    s_min, s_max = [0, 0, 0, 0.05, 0.2, 0.2, 0.4, 0.8], [0.7, 0.45, 0.3, 0.8, 0.7, 0.5, 0.6, 0.9]
    assert fib_log_cycles(s_max, s_min) == pytest.approx(
        [4.364, 8, 10.654, 3.173, 6.013, 10.330, 11.232, 5.023], abs=1e-3
    )


def test_uhpfrc_fits():
    failed = {
        0.72: [7.16],
        0.9: [2.82],
        0.65: [6.79],
        0.88: [4.11],
        0.83: [4.21],
        0.79: [4.84],
        0.71: [5.35],
    }
    failed |= {0.82: [2.85], 0.8: [3.77, 3.53, 3.63], 0.76: [4.71], 0.7: [5.62, 5.14]}
    tests = [(s, n, False) for s, own in failed.items() for n in own]
    tests += [
        (s, n, True)
        for s, n in zip(
            [0.66, 0.64, 0.48, 0.66, 0.63, 0.67], [7.3, 7.25, 7.3, 7.19, 6.71, 6.3], strict=True
        )
    ]
    level, log_n, runout = np.array(tests).T
    plain, censored = (
        fit_sn_line(level[:14], 10 ** log_n[:14], runout[:14]),
        fit_sn_line(level, 10**log_n, runout),
    )
    assert (plain.intercept, plain.slope) == pytest.approx((16.270, -15.032), abs=1e-3)
    assert tuple(vars(censored).values()) == pytest.approx((19.975, -19.573, 0.802), abs=2e-3)
    assert (censored.level(1e7), censored.level(1e7, 0.05)) == pytest.approx(
        (0.663, 0.595), abs=1e-3
    )
    assert uhpfrc_log_cycles([0.673, 0.65, 0.649]) == pytest.approx([7, 7.52, np.inf], abs=0.005)


def test_compression_beyond_the_strength_is_an_alarm():
    """50 MPa of prestress, give or take 60 of bending, against a strength of 100."""
    settings = Concrete(material="uhpfrc", strength_mpa=100, prestress_mpa=50)
    material = Material(settings, SNLine(20.0, -20.0, 0.5))
    counted = count_compression(material, 1, [(0, np.tile(np.complex64([60, -60]), 10))])
    result = assess(material, {"A": counted})
    assert [(f.code, f.severity) for f in result.findings] == [
        ("concrete-in-tension", "warning"),
        ("concrete-strength-reached", "alarm"),
        ("concrete-without-factor", "warning"),
    ]
    assert checked_table("concrete", result.tables["concrete"])["highest_level"][
        0
    ] == pytest.approx(1.1)
    assert (
        checked_table("concrete_fit", result.tables["concrete_fit"])["median_level_at_1e7"][0]
        == 0.65
    )
