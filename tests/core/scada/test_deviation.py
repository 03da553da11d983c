import numpy as np
import pandas as pd
import pytest

from fleetlife.demo.farm import Farm
from fleetlife.scada.conditions import State
from tests.spoiled_farms import checked, named

FARM = Farm(days=90, seed=7)
LEADERS = ("T01", "T02")


def left(scada, name, rows, gain, **rules):
    """The farm, and the gain that is left in those rows of the turbine's deviation."""
    truth = scada[name]["wind_speed_std"].copy()
    scada[name]["wind_speed_std"][rows] *= gain
    farm = checked(FARM, scada, LEADERS, **rules)
    return farm, np.nanmedian((farm.conditions[name]().values["wind_speed_std"] / truth)[rows])


@pytest.mark.parametrize(
    ("name", "gain", "corrected"),
    [("T05", 0.85, True), ("T02", 1.15, True), ("T05", 1.15, False), ("T02", 0.85, False)],
)
def test_a_lasting_bias_is_corrected_only_towards_more_damage(scada, name, gain, corrected):
    farm, remains = left(scada, name, slice(None), gain)
    assert remains == pytest.approx(1 if corrected else gain, abs=0.025)
    code = "wind-deviation-corrected" if corrected else "wind-deviation-biased"
    assert named(farm.findings, code) == {name}


@pytest.mark.parametrize("gain", [0.9, 1.1])
def test_a_step_is_dated_and_corrected_either_way(scada, gain):
    farm, remains = left(scada, "T05", slice(60 * 144, None), gain)
    assert remains == pytest.approx(1, abs=0.02)
    step = farm.tables["wind_deviations"].query("gain != 1")["from"].item()
    assert abs(pd.Timestamp(step) - pd.Timestamp("2024-03-01")).days <= 1


def test_of_two_turbines_the_follower_is_matched_to_the_leader(scada):
    pair = {name: scada[name] for name in ("T02", "T05")}
    farm, remains = left(pair, "T05", slice(None), 0.85)
    assert remains == pytest.approx(1, abs=0.02)
    assert named(farm.findings, "wind-deviation-corrected") == set(pair)


def test_a_bias_too_small_to_report_is_doubted(scada):
    farm, _ = left(scada, "T04", slice(None), 0.97)
    assert farm.damage_doubt == {"T04": pytest.approx(0.97**-6, abs=0.06)}


@pytest.mark.parametrize(
    ("name", "gain", "doubted"),
    [("T05", 0.92, {"T05"}), ("T05", 1.08, set()), ("T01", 1.08, set(FARM.names) - {"T01"})],
)
def test_an_uncorrected_wind_is_doubted_where_it_lowers_damage(scada, name, gain, doubted):
    for column in ("wind_speed", "wind_speed_std"):
        scada[name][column] *= gain
    farm = checked(FARM, scada, LEADERS)
    assert set(farm.damage_doubt) == doubted
    assert not named(farm.findings, "wind-deviation-corrected")
    assert not checked(FARM, scada, LEADERS, anemometer_correction="power_curve").damage_doubt


def test_false_power_is_replaced_by_the_neighbours_state(scada):
    own, rows = scada["T03"], slice(3000, 4000)
    running = own["power"] > 0
    own["rotor_speed"] = np.where(running, 12 + own["wind_speed"] / 10, 0).astype(np.float32)
    own["power"][rows] = 0
    scada["T04"]["power"][rows] = 900
    farm = checked(FARM, scada)
    assert named(farm.findings, "power-false") == {"T03", "T04"}
    for name in ("T03", "T04"):
        state = farm.conditions[name]().state[rows]
        assert np.mean(state[own["wind_speed"][rows] > 7] == State.PRODUCTION) > 0.9
