"""The crack study in a job. Check values are those of Rubert 2018."""

import numpy as np
import pytest
from scipy.integrate import quad

from fleetlife.job.loading import load_job
from fleetlife.life.details import detail_fatigue
from fleetlife.signals.section import section_modulus_m3
from tests.farms import record, write_job


@pytest.mark.parametrize(
    ("sections", "stresses", "peak_over_base"),
    [
        ([(18, 2.72, 14), (54, 3.55, 22), (90, 4.1, 40)], [71.94, 80.54, 55.14], 1.460),
        # Printed for the inner wall as 71.15 and 55.57.
        ([(53.278, 3.917, 20), (75.64, 4.3, 30)], [71.87, 56.34], 1.276),
    ],
)
def test_stress_up_the_tower(tmp_path, sections, stresses, peak_over_base):
    tubes = [(inner_m + wall_mm / 500, wall_mm) for _, inner_m, wall_mm in sections]
    found = [
        0.3267974 * arm / section_modulus_m3(*t)
        for (arm, *_), t in zip(sections, tubes, strict=True)
    ]
    assert found == pytest.approx(stresses, abs=0.01)
    peak, base = (
        dict(zip(("outer_diameter_m", "wall_thickness_mm"), t, strict=True)) for t in tubes[-2:]
    )
    tower = base | {"hub_height_m": 100, "gauge_height_m": 100 - sections[-1][0]}
    life = {
        "commissioned": "2010-01-01",
        "details": {"peak": peak | {"height_m": 100 - sections[-2][0]}},
    }
    job = load_job(write_job(tmp_path, tower=tower, life=life))
    assert detail_fatigue(
        job.fatigue, job.details["peak"], job.tower_of("T01")
    ).stress_factor == pytest.approx(peak_over_base, abs=1e-3)


@pytest.mark.parametrize(("c", "years"), [(1.65e-11, 1.199), (1.24e-11, 1.595)])
def test_crack_lives(alone, c, years):
    load = {"equivalent_range_mpa": 48.5, "cycles_per_year": 1e6 / 25, "largest_stress_mpa": 131}
    row = alone(studies={"crack": load | {"initial_crack_mm": 80, "paris_c": c}})["crack"].iloc[0]
    assert (row["years_to_fracture"], row["critical_crack_mm"] / 1000) == pytest.approx(
        (years, 0.0927), abs=1e-3
    )


def test_a_crack_under_measured_cycles_about_a_mean(tmp_path, run):
    """A cycle of 20 MPa about 90 MPa every two seconds."""
    record(6, 2, stress=90 + 10 * np.tile([0.0, 1, 0, -1], 1800)).to_csv(
        tmp_path / "a.csv", index=False
    )
    row = run(tmp_path, studies={"crack": {"initial_crack_mm": 50}}).tables["crack"].iloc[0]
    critical_m = (70.7 / 105) ** 2 / np.pi
    cycles, _ = quad(lambda a: 1 / (1.65e-11 * (20 * np.sqrt(np.pi * a)) ** 3), 0.05, critical_m)
    assert row["largest_stress_mpa"] == pytest.approx(105)
    # Histogram bins are 2.3 % wide, so a single range may be 1.2 % off, and its cube 3.5 %.
    assert row["years_to_fracture"] == pytest.approx(cycles * 2 / (365.25 * 86_400), rel=0.036)


def test_a_crack_grows_in_side_side_if_that_is_worse(tmp_path, run):
    wave = np.tile([0.0, 1, 0, -1], 1800)
    record(6, 2, along=2 * wave, across=10 * wave).to_csv(tmp_path / "a.csv", index=False)
    columns = {"fore_aft": "along", "side_side": "across"}
    signals = {name: {"column": column, "unit": "MPa"} for name, column in columns.items()}
    leaders = {"T01": {"files": "a.csv", "signals": signals}}
    results = run(tmp_path, leaders=leaders, studies={"crack": {"detectable_length_mm": 50}})
    cycles = 365.25 * 86_400 / 2
    assert results.tables["crack"]["equivalent_range_mpa"][0] == pytest.approx(
        20 * (cycles / 1e6) ** (1 / 3), rel=0.012
    )
