"""Faults of a gauge that reach `fleetlife.extrapolate` as damage."""

import numpy as np
import pandas as pd
import pytest

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.scada.record import ScadaRecord
from fleetlife.settings.operation import ScadaRules
from fleetlife.signals.dead_windows import dead_windows
from tests.simulated_farms import damage_table, scada_table, simulate

FARM = Farm(days=40, turbines=2, seed=3)
TURBINES = simulate(FARM)
SCADA, DAMAGE = scada_table(FARM, TURBINES), damage_table(FARM, TURBINES, leaders=[0])
TRUE, WIND = DAMAGE["damage"].to_numpy(), TURBINES[0].scada["wind_speed"]
LATE = np.arange(len(TRUE)) >= 25 * 144
CODES = ["damage-not-measured", "gain-step", "gain-step-large", "wind-response-step"]


def extrapolated(damage):
    given = DAMAGE.assign(damage=damage)
    results = fleetlife.extrapolate(given, SCADA, extrapolation={"draws": 200})
    found = results.findings[results.findings["code"].isin(CODES)]
    return results.turbines["annual_damage"].tolist(), found


def dead(damage, without=""):
    values = {name: own for name, own in TURBINES[0].scada.items() if name != without}
    return dead_windows(FARM.windows, damage, ScadaRecord(FARM.windows[0], values), ScadaRules())


@pytest.mark.parametrize(("rows", "value"), [(WIND > 14, 0), (LATE, 0), (LATE, 1e-12)])
def test_a_dead_gauges_damage_is_a_gap(rows, value):
    annual, found = extrapolated(np.where(rows, value, TRUE))
    assert annual == pytest.approx(extrapolated(np.where(rows, np.nan, TRUE))[0], rel=0.02)
    assert found["code"].tolist() == ["damage-not-measured"]


@pytest.mark.parametrize("without", ["", "power"])
@pytest.mark.parametrize("rows", [WIND > 14, LATE])
def test_zeros_are_found_beside_a_constant_and_without_power(rows, without):
    for damage in (TRUE, 1e-6):
        found = dead(np.where(rows, 0, damage), without)
        assert found[rows].mean() > 0.9
        assert not found[~rows].any()


@pytest.mark.parametrize("without", ["", "power"])
def test_true_zeros_and_made_up_damage_are_believed(without):
    cut_off = [
        np.where(least < TRUE, TRUE, 0) for least in np.quantile(TRUE, [0.1, 0.4, 0.7, 0.95])
    ]
    made_up = [np.full(len(TRUE), 1e-6), 1e-9 * WIND.clip(6, 11) ** 3, 1e-8 * WIND.round()]
    for damage in (*cut_off, *made_up, TRUE * (TURBINES[0].scada["power"] > 0)):
        assert not dead(damage, without).any()


def test_a_step_in_gain_is_dated():
    assert extrapolated(TRUE)[1].empty
    (step,) = extrapolated(np.where(LATE, 0.7**4, 1) * TRUE)[1].itertuples()
    date = pd.Timestamp(step.message.split("about ")[1][:19])
    assert step.code == "gain-step-large"
    assert abs(date - DAMAGE["time"][LATE].iloc[0]) < pd.Timedelta("12h")
