import numpy as np
import pytest

from fleetlife.signals.flags import Flag
from fleetlife.signals.screening import Limits, screen
from tests.farms import tower_stress


def screened(signal):
    stress = signal.astype(np.float32)
    flags, _ = screen(stress, len(stress), Limits(1200, 10, 1), np.empty(8))
    return Flag(flags), np.flatnonzero(np.isnan(stress)).tolist()


def clean_windows():
    random, time = np.random.default_rng(0), np.arange(12_000) / 20
    after = np.maximum(time - 300, 0)
    quiet = 0.02 * random.standard_normal(12_000)
    yield "emergency stop", 80 * np.exp(-0.02 * after) * np.cos(1.9 * after) + quiet
    yield "impact", 30 * np.exp(-0.5 * after) * np.sin(40 * after) + quiet
    for start in range(11_990, 12_000):
        pulse = np.r_[np.zeros(start), 1.6, 2.9, 3.2, 1.8, 0.3, -1.2, -1.4, -0.5, np.zeros(9)]
        yield "thrust sets in at the window's end", pulse[:12_000] + quiet
    yield "calm and coarse", (8 * quiet).round() * 0.2
    yield "coarse sine", (20 * np.sin(time)).round(0)
    for seed in range(30):
        yield "tower", tower_stress(12_000, seed, rate_hz=20).round(1)
        yield "white noise", 20 * random.standard_normal(12_000)


def test_clean_signals_and_real_transients_pass():
    assert [name for name, signal in clean_windows() if screened(signal) != (0, [])] == []


def test_a_step_in_level_is_flagged_but_not_masked():
    quiet = 0.02 * np.random.default_rng(0).standard_normal(12_000)
    assert screened(50.0 * (np.arange(12_000) > 6000) + quiet) == (Flag.JUMP, [])


@pytest.mark.parametrize(
    ("places", "value", "flag"),
    [
        ([5000], 90, Flag.SPIKE),
        ([0, 300, 301, 302, 11_999], -200, Flag.SPIKE),
        (range(700, 900), 400, Flag.SPIKE),
        ([40, 41], 7999, Flag.OVERFLOW),
        ([40], 1e15, Flag.OVERFLOW),
        (range(3000, 9000), -300, Flag.STUCK),
        (range(12_000), 0, Flag.STUCK),
    ],
)
def test_exactly_the_faulty_samples_are_masked(places, value, flag):
    signal = tower_stress(12_000, rate_hz=20).round(2)
    signal[list(places)] = value
    assert screened(signal) == (flag, list(places))
