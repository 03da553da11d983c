"""The published bootstrap, against the standard error."""

import numpy as np
import pytest

from fleetlife.leader.model.binned import bootstrap_cell


def test_bootstrap_spread_is_the_standard_error():
    values = np.random.default_rng(0).lognormal(size=(400, 1))
    means = bootstrap_cell(10_000, None, ((0,), values))
    assert means.std() == pytest.approx(values.std() / 20, rel=0.03)
    plain = np.percentile(
        np.random.default_rng(1).choice(values[:, 0], (10_000, 400)), 75, 1, method="inverted_cdf"
    )
    drawn = bootstrap_cell(10_000, 75, ((0,), values))
    assert (drawn.mean(), drawn.std()) == pytest.approx((plain.mean(), plain.std()), rel=0.04)
