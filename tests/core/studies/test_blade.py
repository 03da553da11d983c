"""The blade study's method."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import periodogram

from fleetlife import count_cycles
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.studies import Blade
from fleetlife.studies.blade import kaimal_wind
from fleetlife.studies.blade.assessment import BladeModel, blade_history
from fleetlife.studies.blade.damage_grid import QUANTILES, TURBULENCES, WINDS_M_S
from fleetlife.studies.blade.root import actuator_disc_curve, root_damage, steady_curve
from tests.servers import ROOT


def test_wind_has_the_kaimal_spectrum():
    wind = kaimal_wind(12, 0.14, 50)
    assert (wind.mean(axis=1), wind.std(axis=1)) == (pytest.approx(12), pytest.approx(12 * 0.14))
    frequency, density = periodogram(wind)
    ratio = (density.mean(axis=0) * (1 + 6 * frequency * 340.2 / 12) ** (5 / 3))[1:-1]
    assert ratio == pytest.approx(ratio.mean(), rel=1e-3)


def test_the_sign_of_the_moment_does_not_matter():
    moment = actuator_disc_curve(63).at(kaimal_wind(10, 0.15, 3))
    assert root_damage(Blade(), -moment) == pytest.approx(root_damage(Blade(), moment), abs=0)


def test_the_documented_distance_from_a_measured_blade(public_data):
    means, deviations = (
        pd.read_csv(public_data / f"nrel-turbine-loads/data_loads_{kind}.csv")
        for kind in ("means", "std")
    )
    curve = steady_curve(means["uWind_80m"], means["BL1_FlapMom"], "means")
    wind = kaimal_wind(
        means["uWind_80m"][0], deviations["uWind_80m"][0] / means["uWind_80m"][0], 100
    )
    load = np.mean([count_cycles(row).equivalent_load(10) ** 10 for row in curve.at(wind)]) ** 0.1
    assert f"{load:,.0f} kN·m, {abs(load / 1427.349 - 1):.0%}".replace("%", " %") in (
        ROOT / "docs/studies/blade.md"
    ).read_text("utf-8")


def test_production_without_turbulence_is_not_taken_for_standstill():
    """Half of the time is production, at a damage of 1e-6 a window; most of it lacks turbulence."""
    cells = np.full((len(WINDS_M_S), len(TURBULENCES), 2 + len(QUANTILES)), 1e-6)
    model = BladeModel(Blade(), actuator_disc_curve(63), cells)
    state = np.repeat([State.PRODUCTION, State.IDLING], 50).astype(np.int8)
    values = {"wind_speed": np.full(100, 8.0), "turbulence": np.repeat([np.nan, 0.1], [40, 60])}
    row, _ = blade_history(model, Conditions(np.arange(100), state, state < 0, values))
    assert row["annual_damage"] == pytest.approx(0.5 * 52_596e-6)


def test_an_evenly_stepped_curve_interpolates_as_numpy_does():
    curve, wind = actuator_disc_curve(41), np.r_[-1, 0, 0.3, 11, 17.26, 40, 55, np.nan]
    expected = np.interp(wind, curve.wind_m_s, curve.moment_knm)
    assert curve.at(wind) == pytest.approx(expected, rel=1e-12, nan_ok=True)
