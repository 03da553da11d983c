"""The published SCADA filter."""

import numpy as np

from fleetlife.scada.cleaning import leaps


def test_the_filter_catches_spikes_and_dips_but_not_a_front():
    wind = np.array([8, 8, 8, 30, 8, 8, 8, 0.5, 8, 8, 8, 19, 19, 19], np.float32)
    assert np.flatnonzero(leaps(wind, 5)).tolist() == [3, 7]
