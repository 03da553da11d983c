import numpy as np
import pytest

from fleetlife.demo.farm import RATED_KW, Farm
from fleetlife.scada.conditions import State
from tests.spoiled_farms import checked, named

FARM = Farm(days=60, seed=3)


def curtailed_share(farm, name):
    return np.mean(farm.conditions[name]().state == State.CURTAILED)


@pytest.mark.parametrize(("limit", "gain"), [(0.8, 1), (0.5, 1), (0.8, 1.1), (0.8, 0.9)])
def test_a_turbine_derated_throughout_is_curtailed_by_its_depth(scada, limit, gain):
    own = scada["T01"]
    strong = (own["wind_speed"] > 15) & (own["power"] > 0.97 * RATED_KW)
    own["power"] = np.minimum(own["power"], limit * RATED_KW)
    own["wind_speed"] *= gain
    farm = checked(FARM, scada)
    found = farm.conditions["T01"]()
    depth, curtailed = found.values["curtailment_depth"], found.state == State.CURTAILED
    assert curtailed[strong].mean() > 0.97
    assert np.median(depth[strong]) == pytest.approx(1 - limit, abs=0.01)
    assert not depth[~curtailed].any()
    assert curtailed[own["power"] < 0.3 * RATED_KW].mean() < 0.01
    assert named(farm.findings, "rating-lower") == {"T01"}


def test_one_unrestricted_turbine_shows_that_the_rest_are_derated(scada):
    for name in FARM.names[1:]:
        scada[name]["power"] = np.minimum(scada[name]["power"], 0.7 * RATED_KW)
    assert named(checked(FARM, scada).findings, "rating-lower") == set(FARM.names[1:])


def test_a_larger_turbine_does_not_make_the_rest_curtailed(scada):
    scada["T03"]["power"] *= 1.4
    findings = checked(FARM, scada).findings
    assert named(findings, "rating-higher") == {"T03"}
    assert not named(findings, "rating-lower")


def test_a_biased_anemometer_and_ice_are_no_curtailment(scada):
    sound = checked(FARM, scada)
    scada["T03"]["wind_speed"] *= 1.15
    scada["T05"]["wind_speed"][-2000:] *= 1.2
    cold = np.arange(len(FARM.windows)) < 1000
    scada["T04"]["temperature"] = np.where(cold, -2, 10).astype(np.float32)
    scada["T04"]["pitch"] = np.zeros(len(cold), np.float32)
    scada["T04"]["power"][cold] *= 0.5
    farm = checked(FARM, scada)
    for name in ("T03", "T04", "T05"):
        assert curtailed_share(farm, name) < curtailed_share(sound, name) + 0.003
    assert not named(farm.findings, "rating-lower")
