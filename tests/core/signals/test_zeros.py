import numpy as np
import pytest

from fleetlife.signals.section import directions
from fleetlife.signals.zeros import zero_from_yaw
from fleetlife.windows import WINDOWS_PER_DAY


def test_a_drifting_zero_is_followed_and_new_days_revise_only_the_last_weeks():
    random, windows = np.random.default_rng(0), np.arange(100 * WINDOWS_PER_DAY)
    yaw_deg = random.uniform(0, 360, len(windows)).astype(np.float32)
    offset = np.outer(1 + windows / len(windows), [8, -5])
    thrust = random.uniform(0, 40, (len(windows), 1)) * directions(yaw_deg)
    bending = offset + thrust + random.normal(0, 0.5, offset.shape)

    def zero(days):
        rows = slice(days * WINDOWS_PER_DAY)
        return zero_from_yaw(windows[rows], bending[rows], yaw_deg[rows], 0 * windows[rows])[0]

    whole = zero(100)
    assert whole[1008:-1200] == pytest.approx(offset[1008:-1200], abs=0.3)
    for days in (60, 76, 77, 99):
        settled = (days - 28) * WINDOWS_PER_DAY
        np.testing.assert_array_equal(zero(days)[:settled], whole[:settled])
