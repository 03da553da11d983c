from dataclasses import replace

import numpy as np
import pytest

from fleetlife.demo.farm import RATED_KW, Farm, simulate_operation
from fleetlife.scada.conditions import State
from fleetlife.settings.site import Group, Rotor, Site
from tests import simulated_farms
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


def derated(scada, limit):
    return {n: own | {"power": own["power"].clip(max=limit * RATED_KW)} for n, own in scada.items()}


@pytest.mark.parametrize("limit", [0.5, 0.8])
def test_the_rated_power_shows_that_a_whole_group_is_derated(scada, limit):
    strong = (scada["T01"]["wind_speed"] > 15) & (scada["T01"]["power"] > 0.97 * RATED_KW)
    small = Group(turbines=FARM.names[3:], rotor=Rotor(diameter_m=82, rated_kw=limit * RATED_KW))
    site = Site({"small": small}, rotor=Rotor(diameter_m=82, rated_kw=RATED_KW))
    farm = checked(FARM, derated(scada, limit), site=site)
    depth = farm.conditions["T01"]().values["curtailment_depth"]
    assert np.median(depth[strong]) == pytest.approx(1 - limit, abs=0.01)
    assert named(farm.findings, "rating-lower") == set(FARM.names[:3])
    assert not named(farm.findings, "top-power-low")


@pytest.mark.parametrize(
    ("limit", "rotor", "codes"),
    [
        (0.5, None, {"top-power-low"}),
        (0.7, Rotor(diameter_m=100), {"top-power-low"}),
        (1, Rotor(diameter_m=82), set()),
        (1, Rotor(diameter_m=82, rated_kw=RATED_KW), set()),
        (1, Rotor(diameter_m=82, rated_kw=200), {"rated-power-exceeded"}),
    ],
)
def test_a_top_power_that_cannot_be_the_rated_one_is_reported(scada, limit, rotor, codes):
    findings = checked(FARM, derated(scada, limit), site=Site(rotor=rotor)).findings
    about_rating = {"top-power-low", "rated-power-exceeded", "rating-lower"}
    assert {own.code for own in findings} & about_rating == codes


def test_a_limit_that_gusts_round_off_is_reported(monkeypatch):
    held = [replace(own, limit=own.limit.clip(max=0.5)) for own in simulate_operation(FARM)]
    monkeypatch.setattr(simulated_farms, "simulate_operation", lambda farm: held)
    scada = {
        n: own.scada for n, own in zip(FARM.names, simulated_farms.simulate(FARM), strict=True)
    }
    assert named(checked(FARM, scada).findings, "top-power-low") == set(FARM.names)


def test_a_calm_record_is_not_derated(scada):
    for own in scada.values():
        own["power"][own["wind_speed"] > 8] = np.nan
    findings = checked(FARM, scada, site=Site(rotor=Rotor(diameter_m=82, rated_kw=2000))).findings
    assert not named(findings, "rating-lower")
    findings = checked(FARM, scada, site=Site(rotor=Rotor(diameter_m=82))).findings
    assert not named(findings, "top-power-low")
