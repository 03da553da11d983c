from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fleetlife import InputError, count_cycles, sn_curve
from fleetlife.fatigue.cycles import close_cycles
from fleetlife.fatigue.windowed import damage_along_last_axis
from fleetlife.kernels.simd import PATHS
from tests.farms import CURVE, peer_cycles, tower_stress

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
with_ties = st.lists(st.integers(-6, 6), max_size=300)
signals = with_ties | st.lists(st.integers(-(2**20), 2**20).map(lambda n: n / 64), max_size=300)


def reference(signal):
    """Four-point counting in its plainest form."""
    closed, stack = Counter(), []
    for value in map(float, signal):
        if stack and value == stack[-1]:
            continue
        if len(stack) > 1 and (stack[-1] > stack[-2]) == (value > stack[-1]):
            stack.pop()
        stack.append(value)
        while len(stack) > 3:
            a, b, c, d = stack[-4:]
            if min(a, d) > min(b, c) or max(a, d) < max(b, c):
                break
            closed[min(b, c), max(b, c)] += 1
            del stack[-3:-1]
    return closed, stack


def by_range(cycles):
    counts = Counter()
    for size, count in zip(cycles.range, cycles.count, strict=True):
        counts[size] += count
    return counts


def by_range_and_mean(*parts):
    counts = Counter()
    for cycles in parts:
        for size, mean, count in zip(cycles.range, cycles.mean, cycles.count, strict=True):
            counts[size, mean] += count
    return counts


def assert_like_reference(signal, path):
    start, end, residue = close_cycles(signal, path)
    closed = Counter(
        (min(pair), max(pair)) for pair in zip(start, end, strict=True) if pair[0] != pair[1]
    )
    assert (closed, residue.tolist()) == reference(signal)


@pytest.mark.parametrize("path", PATHS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
class TestEveryProcessorPath:
    @given(signals)
    def test_short_signals(self, path, dtype, signal):
        assert_like_reference(np.array(signal, dtype), path)

    def test_long_signals_with_plateaus(self, path, dtype):
        random = np.random.default_rng(1)
        for length in range(100, 3000, 71):
            assert_like_reference(tower_stress(length, length).round().astype(dtype), path)
            assert_like_reference(random.integers(0, 4, length).astype(dtype), path)

    def test_every_length_and_flat_ends(self, path, dtype):
        signal = tower_stress(100, 5).astype(dtype)
        for length in range(100):
            assert_like_reference(signal[:length], path)
            assert_like_reference(np.repeat(signal[:length], np.arange(length) % 3 + 1), path)

    @pytest.mark.parametrize("odd", [np.nan, np.inf, -np.inf])
    def test_a_sample_that_is_not_finite_is_seen_anywhere(self, path, dtype, odd):
        for length in (1, 2, 33, 100):
            rows = np.where(np.eye(length + 1, length), odd, tower_stress(100)[:length])
            damage = damage_along_last_axis(rows.astype(dtype), sn_curve(CURVE), 1, 0, path)
            assert np.isnan(damage).tolist() == [True] * length + [False]

    def test_ranges_that_round_alike_are_told_apart(self, path, dtype):
        tiny = np.finfo(dtype).eps / 16
        assert_like_reference(
            np.tile(np.array([tiny, 1, 0, 2, 2 * tiny, 1, tiny, 3], dtype), 20), path
        )


@given(signals)
def test_same_cycles_as_the_rainflow_package(signal):
    assert by_range_and_mean(count_cycles(signal)) == peer_cycles(signal)


@given(signals, st.lists(st.integers(0, 300), max_size=6), st.randoms(use_true_random=False))
def test_residues_join_in_any_grouping(signal, cuts, random):
    closed = [count_cycles(part, "dropped") for part in np.split(np.array(signal), sorted(cuts))]
    residues = [cycles.residue for cycles in closed]
    while len(residues) > 1:
        i = random.randrange(len(residues) - 1)
        closed.append(count_cycles(np.concatenate(residues[i : i + 2]), "dropped"))
        residues[i : i + 2] = [closed[-1].residue]
    assert by_range_and_mean(*closed, count_cycles(residues[0])) == peer_cycles(signal)


@given(signals.filter(lambda signal: len(set(signal)) > 1))
def test_largest_range_is_the_span(signal):
    assert count_cycles(signal).range.max() == max(signal) - min(signal)


def test_astm_e1049_example():
    table = {
        (3, -0.5): 0.5,
        (4, -1): 0.5,
        (4, 1): 1,
        (8, 1): 0.5,
        (9, 0.5): 0.5,
        (8, 0): 0.5,
        (6, 1): 0.5,
    }
    assert by_range_and_mean(count_cycles(ASTM)) == table


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        ([], {}),
        ([3], {}),
        ([3, 3], {}),
        ([0, 5], {5: 0.5}),
        ([0, 5, 0], {5: 1}),
        ([1, 1, 1, 1], {}),
        ([0, 2, 2, 5, 5, 1, 1, 3, 0], {2: 1, 5: 1}),
        ([0, 100, 0, 100], {100: 1.5}),
        (np.cos(np.linspace(0, 4 * np.pi, 19)).round(6), {1.939693: 2}),
        (pd.Series([0, 1, 0], index=[1.0, 2.0, 3.0]), {1: 1}),
        (np.array([0, 255, 0], np.uint8), {255: 1}),
        (np.array([-32768, 32767], ">i2"), {65535: 0.5}),
        (np.array(ASTM, np.int32) * 100_000, {3e5: 0.5, 4e5: 1.5, 6e5: 0.5, 8e5: 1, 9e5: 0.5}),
        (np.array([2**30, 2**30 + 1, 2**30], np.int32), {1: 1}),
        (
            [2, -14, 10, 0, 13, -9, 11, -8, 8, -9, 15, -4, 10, 0, 13, 0],
            {10: 2, 13: 0.5, 16: 1.5, 17: 0.5, 19: 0.5, 20: 1, 22: 1, 29: 0.5},
        ),
    ],
)
def test_small_inputs_that_trip_counters(signal, expected):
    assert {round(k, 6): n for k, n in by_range(count_cycles(signal)).items()} == expected


def test_two_sines_do_the_damage_worked_by_hand():
    quarters = np.tile([0, 1000, 0, -1000], 1500)
    cycles = count_cycles(np.append(quarters, 0))
    assert (cycles.count * cycles.range**5).sum() == pytest.approx(1499.5 * 2000.0**5 + 1000.0**5)


def test_a_longer_record_never_does_less_damage():
    signal = tower_stress(400)
    loads = [count_cycles(signal[:n]).equivalent_load(5) for n in range(400)]
    assert all(later >= earlier * (1 - 1e-14) for earlier, later in pairwise(loads))


@pytest.mark.parametrize(
    ("residue", "expected"),
    [
        ("full", {3: 1, 4: 2, 6: 1, 8: 2, 9: 1}),
        ("dropped", {4: 1}),
        ("repeated", {3: 1, 4: 1, 7: 1, 9: 1}),
    ],
)
def test_residue_rules(residue, expected):
    assert by_range(count_cycles(ASTM, residue)) == expected


@pytest.mark.parametrize("seed", range(20))
def test_repeated_residue_equals_counting_from_peak_to_peak(seed):
    signal = np.random.default_rng(seed).standard_normal(200)
    peak = signal.argmax()
    expected = peer_cycles([*signal[peak:], *signal[: peak + 1]])
    assert by_range_and_mean(count_cycles(signal, "repeated")) == expected


def test_gate_equals_counting_the_signal_without_its_ripple():
    rippled = [0, 0.5, 0, 4, 3.5, 10, 9.7, 9.9, 2, 2.5, -3, 6, 5.5]
    assert by_range(count_cycles(rippled, gate=1)) == by_range(count_cycles([0, 10, -3, 6]))


GAPPED = [0, 5, np.nan, -5, 4, -1, 2, 0]


@pytest.mark.parametrize("signal", [GAPPED, [0, 5, np.inf, 1], np.ma.masked_equal([0, 5, 9, 1], 9)])
def test_a_gap_is_refused_by_default(signal):
    with pytest.raises(InputError, match="index 2"):
        count_cycles(signal)


def test_gaps_joined_or_split():
    assert by_range_and_mean(count_cycles(GAPPED, gaps="join")) == peer_cycles(
        [0, 5, -5, 4, -1, 2, 0]
    )
    expected = peer_cycles([0, 5]) + peer_cycles([-5, 4, -1, 2, 0])
    assert by_range_and_mean(count_cycles(GAPPED, gaps="split")) == expected
    assert count_cycles([np.nan] * 3, gaps="split").equivalent_load(4) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"signal": [[1, 2], [3, 4]]}, "one signal"),
        ({"signal": ["a"]}, "real numbers"),
        ({"signal": ASTM, "residue": "repeat"}, "Did you mean 'repeated'"),
        ({"signal": ASTM, "gate": -1}, "gate"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        count_cycles(**arguments)
