"""A fleet that is fitted from its blocks' sums, against one that is fitted whole."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.errors import RunError
from fleetlife.leader import blocks, census, extrapolation, sharing
from fleetlife.leader.blocks import Block
from fleetlife.leader.diagnostics import validation
from fleetlife.leader.model import binned
from fleetlife.leader.passes import percentiles, run_on, spaced_sample
from fleetlife.scada.conditions import Conditions
from tests.simulated_farms import BEARINGS, SIGNALS, damage_table, scada_table, simulate

FARM = Farm(days=30, seed=3)


def in_blocks(state, size, **values):
    whole = Conditions(np.arange(len(state)), state, state < 0, values)
    return [
        Block(whole.take(slice(first, first + size)), np.empty((0, 0)), leader=number)
        for number, first in enumerate(range(0, len(state), size))
    ]


@pytest.mark.parametrize("seed", range(5))
def test_percentiles_are_numpys(seed):
    random, levels = np.random.default_rng(seed), [0, 2, 25, 50, 95, 100]
    size = random.integers(1, 3000)
    x = (random.normal(size=size) * 10.0 ** random.integers(-3, 4, size)).astype(np.float32)
    x[random.random(size) < 0.2] = 1.5
    state = random.choice(np.array([0, 2, 5], np.int8), size, p=[0.9, 0.099, 0.001])
    fit = percentiles(lambda own: own.values["x"], levels, lambda own: own.state)
    found = run_on(fit, *in_blocks(state, 700, x=x))
    assert set(found) == set(state)
    for group, own in found.items():
        assert own == pytest.approx(np.percentile(x[state == group].astype(float), levels), 1e-12)


def test_a_sample_keeps_its_step_from_block_to_block():
    parts = in_blocks(np.zeros(100, np.int8), 9)
    conditions, *_ = run_on(spaced_sample(lambda windows: windows // 7), *reversed(parts))
    assert conditions.windows.tolist() == list(range(0, 100, 14))


@cache
def frames(leaders):
    turbines = simulate(FARM)
    signals = SIGNALS[:1] + SIGNALS[1 :: len(BEARINGS) // 6]
    damage = damage_table(FARM, turbines, range(leaders), signals)
    gap = (damage["signal"] == "fore_aft") & (damage["time"].dt.day == 5)
    return damage[~gap], scada_table(FARM, turbines)


def tables(leaders, **settings):
    sections = {"extrapolation": {"draws": 100} | settings, "life": {"commissioned": "2020-01-01"}}
    return fleetlife.extrapolate(*frames(leaders), **sections).tables


@pytest.mark.parametrize(
    "settings", [{"reconstruction": True}, {"method": "noppe-2020", "percentile": 60}]
)
def test_blocks_change_nothing(monkeypatch, settings):
    whole = tables(2, **settings)
    for module in (blocks, census):
        monkeypatch.setattr(module, "BLOCK_WINDOWS", 2000)
    monkeypatch.setattr(extrapolation, "MOST_IN_ONE_TASK", 0)
    monkeypatch.setattr(sharing, "MOST_BYTES_SENT", 0)
    monkeypatch.setattr(binned, "_DAMAGES_AT_ONCE", 10_000)
    for name, table in tables(2, **settings).items():
        if name == "validation":
            table["error"], whole[name]["error"] = table["error"] + 1, whole[name]["error"] + 1
        pd.testing.assert_frame_equal(table, whole[name], rtol=1e-9, atol=1e-25, obj=name)


def test_validation_from_samples_keeps_every_row(monkeypatch):
    whole = tables(3)["validation"]
    monkeypatch.setattr(validation, "MOST_OF_OTHERS", 6000)
    monkeypatch.setattr(validation, "_PAIRED_IN_FULL", 1)
    monkeypatch.setattr(validation, "_LEAST_PAIRED", 2500)
    sampled = tables(3)["validation"]
    same = ["leader", "target", "signal", "by", "test"]
    assert sampled[same].equals(whole[same])
    exact = whole.eval("leader == target or test == 'later_time'")
    apart = (sampled["error"] - whole["error"]).abs()
    assert apart[exact].max() < 1e-12 < apart[~exact].min()
    assert apart.max() < 0.05


def test_a_shared_value_is_read_only_as_it_was_written():
    stored = {}

    def keep(name, arrays):
        stored.update(arrays)
        return lambda: stored

    load = sharing.shared([1, 2], 10**9, "model", keep)
    assert load() == [1, 2]
    sharing.shared([3], 10**9, "model", keep)
    with pytest.raises(RunError, match="changed during the run"):
        load()
