"""The damage model and its intervals, on simulated farms whose truth is known."""

import numpy as np
import pandas as pd
import pytest

from fleetlife.demo.farm import Farm
from fleetlife.leader.blocks import Block
from fleetlife.leader.diagnostics.reconstruction import direction_factor
from fleetlife.leader.model.rose import fit_rose
from fleetlife.leader.passes import run_on
from fleetlife.scada.conditions import Conditions
from tests.simulated_farms import cases, simulate, smooth_table


def test_intervals_hold_on_a_few_farms():
    farms = [Farm(days=120, seed=seed) for seed in range(5)]
    rows = pd.DataFrame([case for farm in farms for case in cases(farm, simulate(farm), 90)])
    assert rows["held"].mean() > 0.8
    assert rows["error"].abs().mean() < 0.03
    assert rows["width"].mean() < 0.15


def test_further_dimensions():
    random = np.random.default_rng(0)
    wind, waves, direction = (
        random.uniform(4, 20, 20_000),
        random.gamma(3, 0.5, 20_000),
        random.uniform(0, 360, 20_000),
    )
    mean = wind**3 * np.exp(0.5 * waves + 0.4 * np.cos(np.radians(direction)))
    seen = conditions(20_000, wind_speed=wind, waves=waves, wave_direction=direction)
    table = smooth_table(
        seen, mean * random.gamma(2, 0.5, 20_000), ("wind_speed", "waves", "wave_direction")
    )
    rough = (waves > 2) & (direction < 60)
    assert table(seen)[rough].sum() == pytest.approx(mean[rough].sum(), rel=0.05)


def test_the_rose_turns_with_the_nacelle():
    bearings, yaw = np.arange(0.0, 180, 10), np.random.default_rng(0).uniform(0, 360, 500)
    profile = np.cos(np.radians(bearings[:, None] - yaw)) ** 4
    rose = run_on(
        fit_rose(list(range(18)), bearings),
        Block(conditions(500, wind_speed=np.full(500, 10), yaw=yaw), profile),
    )
    spread = np.empty((18, 1))
    rose.spread(conditions(1, wind_speed=[10], yaw=[213]), np.array([3 / 8]), spread)
    assert spread[:, 0] == pytest.approx(np.cos(np.radians(bearings - 213)) ** 4, abs=1e-6)


def test_direction_factor_of_loraux():
    factors = direction_factor(np.array([0, 30, 45, 60, 90]), 0.062, 2.78)
    assert factors == pytest.approx([1, 0.6908, 0.4199, 0.1986, 0.062], abs=1e-4)


def conditions(size, **values):
    values = {name: np.asarray(column, np.float32) for name, column in values.items()}
    return Conditions(np.arange(size), np.zeros(size, np.int8), np.zeros(size, bool), values)
