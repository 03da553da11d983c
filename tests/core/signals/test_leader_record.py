"""From readings to a leader's tables and findings, with no store or cluster."""

import numpy as np
import pandas as pd
import pytest

from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.instruments import Tower
from fleetlife.settings.leaders import Leader
from fleetlife.signals.conditioning import screened_windows
from fleetlife.signals.counting import WindowCounts
from fleetlife.signals.joining import OpenCycles, join_span, with_zeros
from fleetlife.signals.quality import channel_quality
from fleetlife.signals.setup import leader_setup
from fleetlife.signals.setup_checks import _correlations, check_setup
from fleetlife.signals.totals import leader_totals
from fleetlife.tables import checked_table
from tests.farms import CURVE, peer_damage, stress_leader, tower_stress

STRESS = tower_stress(18_000).round(2)
SETUP = leader_setup(Leader(**stress_leader()), Tower(), Fatigue(curve=CURVE))


def record_of(stress):
    yaw_deg = np.full(6, np.nan, np.float32)
    counts = WindowCounts(SETUP, 3000, yaw_deg)
    for window in screened_windows(SETUP, [stress.reshape(6, -1)], [1.0], range(6)):
        counts.count(window.number, window)
    record = with_zeros(SETUP, counts.arrays() | {"windows": np.arange(6), "yaw": yaw_deg})
    joined = join_span("T07", SETUP, record, counts.arrays(), cycles := OpenCycles.none(1))
    return record | joined | {"spectrum": cycles.spectrum}


def test_totals_agree_with_a_peer_and_with_their_declarations():
    record = record_of(STRESS)
    tables = leader_totals("T07", SETUP.signals, record, SETUP.fatigue.del_slopes)
    tables["quality"], _ = channel_quality("T07", record, SETUP)
    for name in ("damage_continuous", "damage"):
        table = tables["daily" if name == "damage" else "measured"]
        assert table[name].sum() == pytest.approx(peer_damage(STRESS), rel=1e-5)
    for name, table in tables.items():
        assert list(checked_table(name, table)) == list(table)


@pytest.mark.parametrize(
    ("stress", "expected"),
    [
        (STRESS, {}),
        (STRESS / 1000, {"wrong-unit": "alarm"}),
        (np.where(np.arange(18_000) == 500, 400, STRESS), {"samples-masked": "note"}),
        (np.where(np.arange(18_000) < 3000, np.nan, STRESS), {}),
        (np.minimum(STRESS, 10), {"samples-masked": "note", "signal-clipped": "warning"}),
    ],
    ids=["sound", "unit", "spike", "gap", "clipped"],
)
def test_findings_have_a_code_and_the_leader(stress, expected):
    record = record_of(stress)
    findings = channel_quality("T07", record, SETUP)[1] + check_setup("T07", record, SETUP, None)
    assert {found.code: found.severity for found in findings} == expected
    assert all(found.turbines == ("T07",) for found in findings)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"stress_factor": 1.3}, ["no-thickness-correction"]),
        ({"stress_factor": 1.3, "curve": "EN1993-1-9:2005/71"}, []),
        ({"thickness_mm": 40, "gate_mpa": 2}, []),
        ({"thickness_mm": 40, "gate_mpa": 20}, ["gate-high"]),
    ],
)
def test_settings_that_leave_damage_out_are_named(keys, expected):
    fatigue = Fatigue(**{"curve": CURVE} | keys)
    setup = leader_setup(Leader(**stress_leader()), Tower(wall_thickness_mm=40), fatigue)
    assert [own.code for own in check_setup("T07", record_of(STRESS), setup, None)] == expected


@pytest.mark.parametrize("length", [37, 200, 712])
def test_correlations_at_each_lag_equal_those_of_pandas(length):
    random = np.random.default_rng(length)
    x, y = (random.normal(3, 1, n) for n in (length, length + 312))
    x[::17], y[::29] = np.nan, np.nan
    correlation, pairs = _correlations(x, y)
    lagged = pd.DataFrame(np.lib.stride_tricks.sliding_window_view(y, length).T)
    assert pairs.tolist() == lagged[np.isfinite(x)].count().tolist()
    assert correlation == pytest.approx(lagged.corrwith(pd.Series(x)).to_numpy(), abs=1e-12)
