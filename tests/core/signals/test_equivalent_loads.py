import numpy as np
import pytest

from fleetlife import SNCurve, sn_curve
from fleetlife.signals.equivalent_loads import most_damage
from tests.farms import CURVE

CURVES = [
    sn_curve(CURVE),
    sn_curve(CURVE, thickness_mm=60),
    SNCurve((3, 5), (12.164, 15.606), cutoff_mpa=20),
    SNCurve((4, 3, 5), (14.5, 12.164, 15.606)),
    *(SNCurve((slope,), (12,)) for slope in (3, 4, 5, 10)),
]


def spectra(windows=300):
    """Ranges and counts of every shape, from a lone half cycle to thousands of cycles."""
    random = np.random.default_rng(0)
    spread = random.uniform(0, 2, (windows, 1)) * random.standard_normal((windows, 8))
    ranges = np.exp(random.uniform(0, 5, (windows, 1)) + spread)
    counts = np.round(
        np.exp(random.uniform(-4, 8, (windows, 8))) * (random.random((windows, 1)) < 0.8)
    )
    counts[:, 0] += 0.5
    return ranges, counts


def bound(ranges, counts, slopes, curve):
    return most_damage({m: (counts * ranges**m).sum(axis=1) for m in slopes}, curve, 30_000)


@pytest.mark.parametrize("curve", CURVES)
def test_no_spectrum_does_more_than_the_bound_and_more_slopes_only_tighten_it(curve):
    ranges, counts = spectra()
    miner = (counts / curve.cycles_to_failure(ranges)).sum(axis=1)
    every = bound(ranges, counts, (3, 4, 5, 10), curve)
    assert (every >= miner * (1 - 1e-9)).all()
    for slopes in [(3,), (4,), (5,), (10,), (3, 5), (4, 10)]:
        assert (bound(ranges, counts, slopes, curve) >= every * (1 - 1e-9)).all()


def test_the_bound_is_reached_by_cycles_at_the_knee_and_by_a_lone_half_cycle():
    curve = sn_curve(CURVE)
    ranges, counts = np.array([[curve.knees_mpa[0]], [20.0]]), np.array([[100], [0.5]])
    miner = (counts / curve.cycles_to_failure(ranges))[:, 0]
    assert bound(ranges, counts, [4], curve) == pytest.approx(miner, rel=1e-9, abs=0)
