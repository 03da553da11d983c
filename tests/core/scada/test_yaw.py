import numpy as np
import pytest

from fleetlife.demo.farm import Farm
from fleetlife.scada.neighbours import check_neighbours, with_yaw_repaired
from fleetlife.scada.record import ScadaRecord
from fleetlife.scada.yaw_logging import wrapped
from tests.spoiled_farms import arithmetic_mean, checked, named

FARM = Farm(days=60, seed=5)
MIDWAY = 31 * 144 + 70  # On 1 February.


def records(scada):
    return {name: ScadaRecord(FARM.windows[0], own) for name, own in scada.items()}


def repaired(scada, name):
    own = records(scada)
    return with_yaw_repaired(own[name], check_neighbours(own)[name].yaw)


def repaired_error_deg(scada, name, truth):
    yaw = repaired(scada, name).values["yaw"]
    return np.abs(wrapped(yaw - truth))[
        (scada[name]["wind_speed"] > 5) & (scada[name]["power"] > 0)
    ]


def first(scada, count):
    return dict(list(scada.items())[:count])


@pytest.mark.parametrize("turbines", [3, 6])
@pytest.mark.parametrize("rows", [slice(MIDWAY), slice(MIDWAY, None), slice(2000, MIDWAY)])
@pytest.mark.parametrize("turn_deg", [15, -45, 90, 180])
def test_a_north_that_moves_is_realigned(scada, turn_deg, rows, turbines):
    scada, truth = first(scada, turbines), scada["T02"]["yaw"].copy()
    scada["T02"]["yaw"][rows] += turn_deg
    assert np.percentile(repaired_error_deg(scada, "T02", truth), 99.5) < 2
    assert [
        name for name, own in check_neighbours(records(scada)).items() if own.yaw.turns_deg
    ] == ["T02"]


def test_the_finding_dates_the_step_and_the_conditions_are_repaired(scada):
    truth = scada["T04"]["yaw"].copy()
    scada["T04"]["yaw"][MIDWAY:] += 45
    farm = checked(FARM, scada)
    (found,) = (own for own in farm.findings if own.code.startswith("yaw"))
    assert "T04 moved its north by 45° on 2024-02-01" in found.message
    assert np.percentile(np.abs(wrapped(farm.conditions["T04"]().values["yaw"] - truth)), 99) < 2


@pytest.mark.parametrize("lowest_deg", [0, -180])
def test_means_across_north_are_repaired_even_if_all_have_them(scada, lowest_deg):
    truth = {name: own["yaw"] + 100 + lowest_deg for name, own in scada.items()}
    for name, own in scada.items():
        own["yaw"] = arithmetic_mean(truth[name] - lowest_deg, FARM.random(0)) + lowest_deg
    assert np.mean(np.abs(wrapped(scada["T01"]["yaw"] - truth["T01"])) > 30) > 0.05
    assert np.mean(repaired_error_deg(scada, "T01", truth["T01"]) > 30) < 0.005


@pytest.mark.parametrize(
    "spoil",
    [
        np.radians,
        lambda yaw: (90 - yaw) % 360,
        np.zeros_like,
        lambda yaw: np.r_[yaw[:MIDWAY], np.full_like(yaw[MIDWAY:], yaw[MIDWAY])],
        lambda yaw: np.r_[yaw[:6000], -yaw[6000:]],
    ],
)
def test_radian_mirrored_and_frozen_yaws_are_repaired(scada, spoil):
    truth = scada["T03"]["yaw"]
    scada["T03"]["yaw"] = spoil(truth)
    assert np.percentile(repaired_error_deg(scada, "T03", truth), 90) < 12


def test_a_sound_yaw_is_left_as_it_is(scada):
    found = repaired(scada, "T01")
    assert found.values["yaw"] is scada["T01"]["yaw"]


def test_of_two_turbines_both_are_named(scada):
    scada["T02"]["yaw"][MIDWAY:] += 20
    findings = checked(FARM, first(scada, 2)).findings
    assert named(findings, "yaw-disagrees") == {"T01", "T02"}
    assert any("from 2024-02-01" in own.message for own in findings)


@pytest.mark.parametrize("lag", [1, -6, 48])
def test_an_offset_clock_is_found_and_blamed_on_nothing_else(scada, lag):
    scada["T03"] = {name: np.roll(column, lag) for name, column in scada["T03"].items()}
    (found,) = (own for own in checked(FARM, first(scada, 3)).findings if own.severity != "note")
    assert (found.code, found.turbines) == ("scada-clock-offset", ("T03",))
    assert f"{abs(lag) * 10} minutes {'ahead' if lag > 0 else 'behind'}" in found.message
