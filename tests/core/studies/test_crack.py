"""The crack study's method. Check values are those of Rubert 2018."""

import numpy as np
import pytest
from scipy.integrate import quad

import fleetlife
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.site import Group
from fleetlife.settings.studies import (
    Crack,
    SharedSettings,
)
from fleetlife.studies.crack import critical_crack_m, cycles_to_fracture
from fleetlife.studies.crack.assessment import Spectrum, assess


@pytest.mark.parametrize(("category", "knee", "cutoff"), [(80, 58.94, 32.38), (72, 53.05, 29.14)])
def test_limits_of_a_weld_class(category, knee, cutoff):
    curve = fleetlife.sn_curve("EN1993-1-9:2005/80")
    limits = np.array([*curve.knees_mpa, curve.cutoff_mpa]) * category / 80
    assert limits == pytest.approx([knee, cutoff], abs=0.01)


@pytest.mark.parametrize("m", [2, 3.5])
def test_paris_law_equals_its_integral(m):
    expected, _ = quad(lambda a: 1 / (1e-11 * (30 * np.sqrt(np.pi * a)) ** m), 0.01, 0.2)
    assert cycles_to_fracture(0.01, 0.2, 30, 1e-11, m) == pytest.approx(expected)
    assert cycles_to_fracture(0.2, critical_crack_m(131), 30, 1e-11, m) == 0


@pytest.mark.parametrize(
    ("months", "expected"), [(12, []), (18, [("critical-crack-near", "alarm", ("A",))])]
)
def test_fracture_before_the_next_inspection_is_an_alarm(months, expected):
    """Rubert's crack lasts 1.199 years."""
    load = {"equivalent_range_mpa": 48.5, "cycles_per_year": 4e4, "largest_stress_mpa": 131}
    settings = Crack(**load, initial_crack_mm=80, inspection_months=months)
    shared = SharedSettings("job", ".", {}, Tower(), {}, None, {}, None, False, 0)
    found = assess(shared, settings, ["A"], {}).findings
    assert [(f.code, f.severity, f.turbines) for f in found] == expected


def test_a_length_is_twice_the_half_length_in_paris_law():
    """Rubert's half-lengths are 80 and 92.7 mm."""
    load = {"equivalent_range_mpa": 48.5, "cycles_per_year": 4e4, "largest_stress_mpa": 131}
    shared = SharedSettings("job", ".", {}, Tower(), {}, None, {}, None, False, 0)
    row = assess(shared, Crack(**load, detectable_length_mm=160), ["A"], {}).tables["crack"].iloc[0]
    columns = [
        "initial_crack_mm",
        "detectable_length_mm",
        "critical_length_mm",
        "years_to_fracture",
    ]
    assert list(row[columns]) == pytest.approx([80, 160, 185.4, 1.199], rel=1e-3)
    with pytest.raises(ValueError, match="not both"):
        Crack(detectable_length_mm=160, initial_crack_mm=80)


def test_a_crack_is_tried_at_a_groups_own_details():
    groups = {"old": Group(turbines=["A"], details={"door": {"stress_ratio": 1.5}})}
    structure = {"A": None}, Tower(), {"A": Tower()}, Fatigue(curve="EN1993-1-9:2005/80"), groups
    shared = SharedSettings("job", ".", *structure, None, False, 0)
    spectra = {"A": Spectrum(np.array([10.0]), np.array([1e6]), 50)}
    row = assess(shared, Crack(initial_crack_mm=20), ["A"], spectra).tables["crack"].iloc[0]
    assert (row["detail"], row["equivalent_range_mpa"]) == ("door", pytest.approx(15))
