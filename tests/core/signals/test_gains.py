"""Steps in gain and unequal gauges, on simulated standard deviations by the window."""

import re

import numpy as np
import pandas as pd
import pytest

from fleetlife.demo.farm import RATED_KW, Farm
from fleetlife.scada.record import ScadaRecord
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.leaders import Leader
from fleetlife.signals.gains import check_gains
from fleetlife.signals.setup import leader_setup
from tests.farms import BEARINGS, CURVE, stress_leader
from tests.simulated_farms import simulate
from tests.simulated_strain import gauge_std, record_of_std, ring_setup

FARM = Farm(days=100, turbines=2, seed=3)
WAKED = simulate(FARM)[1]
DAYS = np.arange(len(FARM.windows)) / 144
AFTER, DATE = DAYS >= 60.5, pd.Timestamp("2024-03-01 12:00")


def findings(gain, bearings=BEARINGS, *, with_scada=True, **scada):
    record = record_of_std(FARM.windows, gauge_std(WAKED, bearings) * gain, len(bearings))
    own = ScadaRecord(FARM.windows[0], WAKED.scada | scada) if with_scada else None
    return list(check_gains("T02", record, ring_setup(bearings), own))


def stepped(*gains):
    return np.where(AFTER[:, None], gains, 1)


def assert_step(found, code, gain, words):
    assert [(own.code, own.turbines) for own in found] == [(code, ("T02",))]
    date, size = re.search(r"about (.*) UTC.* is ([\d.]+) times", found[0].message).groups()
    assert abs(pd.Timestamp(date) - DATE) < pd.Timedelta("6h")
    assert float(size) == pytest.approx(gain, rel=0.05)
    assert all(word in found[0].message for word in words)


@pytest.mark.parametrize(
    ("gains", "code", "words"),
    [
        ([0.5] * 4, "gain-step-large", ["SG1, SG2, SG3", "SG4", "too long if the earlier"]),
        ([1.3] * 4, "gain-step-large", ["too short if the earlier", "Do not use"]),
        ([1, 1, 0.93, 1], "gain-step", ["gain of SG3 against SG1 is"]),
        ([1, 2, 1, 1], "gain-step-large", ["gain of SG2 against SG4 is"]),
    ],
)
def test_a_step_is_given_its_gauges_date_size_and_effect(gains, code, words):
    gain = max(gains, key=lambda own: abs(own - 1))
    assert_step(findings(stepped(*gains)), code, gain, words)


def test_a_step_in_one_of_three_gauges_or_in_a_signal_is_found():
    three = findings(stepped(1, 0.7, 1), {"A": 0, "B": 120, "C": 240})
    assert_step(three, "gain-step-large", 0.7, ["gain of B in like wind"])
    setup = leader_setup(Leader(**stress_leader()), Tower(), Fatigue(curve=CURVE))
    record = record_of_std(FARM.windows, gauge_std(WAKED)[:, :1] * stepped(0.7))
    found = list(check_gains("T02", record, setup, ScadaRecord(FARM.windows[0], WAKED.scada)))
    assert_step(found, "gain-step-large", 0.7, ["gain of stress in like wind"])


def test_without_scada_only_a_pair_can_be_named():
    found = findings(stepped(0.8, 1, 1, 1), with_scada=False)
    assert_step(found, "gain-step-large", 0.8, ["SG1 against SG3 (either may have changed)"])


def test_seasons_wakes_curtailment_and_a_lost_gauge_are_no_step():
    assert not findings(1)
    assert not findings(1 + 0.2 * np.sin(2 * np.pi * (DAYS[:, None] - 50) / 365))
    assert not findings(stepped(1, np.nan, 1, 1))
    power = WAKED.scada["power"]
    gentler = np.where(AFTER & (power > 0), 0.65, 1)[:, None]
    assert not findings(gentler, power=np.where(AFTER, np.minimum(power, 0.4 * RATED_KW), power))


def test_a_step_in_the_anemometer_is_not_laid_on_the_gauges():
    std = WAKED.scada["wind_speed_std"] * np.where(AFTER, 0.6, 1)
    assert [own.code for own in findings(1, wind_speed_std=std)] == ["wind-response-step"]


@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ((0, 90, 180, 270), (0, 90, 180, 270)),
        ((0, 90, 180, 270), (45, 135, 225, 315)),
        ((0, 120, 240), (60, 180, 300)),
        ((0, 120, 240), (30, 150, 270)),
        ((0, 90), (180, 270)),
    ],
)
def test_two_rings_given_as_one_are_told_apart(lower, upper):
    bearings = {f"L{deg}": deg for deg in lower} | {f"U{deg}": deg for deg in upper}
    (found,) = findings([1] * len(lower) + [0.8] * len(upper), bearings, with_scada=False)
    assert found.code == "gauges-two-rings"
    first, second = found.message.split(" read 1.25 times")
    assert re.findall(r"[LU]\d+", first) + re.findall(r"[LU]\d+", second) == list(bearings)
    assert not findings(1, bearings, with_scada=False)


def test_one_gauge_with_a_lasting_error_is_no_second_ring():
    (found,) = findings([1, 1.1, 1, 1])
    assert found.code == "gauge-gains-differ"
    assert "SG2 reads 1.10 times as much of the same bending as SG4" in found.message
