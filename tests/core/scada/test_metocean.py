"""Waves at their own time step, on the 10-minute grid."""

import numpy as np
import pandas as pd
import pytest

from fleetlife import InputError
from fleetlife.scada.metocean import wave_rows, waves_by_window
from fleetlife.windows import window_number

START = np.datetime64("2024-01-01", "ns")
FIRST = window_number(START)


def gridded(hours, stamp="middle", **waves):
    time_ns = START.astype(np.int64) + np.array(hours) * 3600 * 10**9
    rows = wave_rows(pd.DataFrame({"time_ns": time_ns, **waves}), "buoy", stamp)
    return waves_by_window(rows, range(FIRST, FIRST + 72))


def test_height_is_interpolated_and_direction_passes_north():
    waves = gridded([1, 0, 2], wave_height=[2.2, 1, 2.2], wave_direction=[20, 340, 20])
    assert waves["wave_height"][:6] == pytest.approx([1.1, 1.3, 1.5, 1.7, 1.9, 2.1])
    assert waves["wave_direction"][[1, 4]] == pytest.approx([350, 10], abs=1e-3)


def test_a_gap_and_a_buoys_missing_mark_are_no_calm_and_no_storm():
    height = gridded(range(9), wave_height=[1, 99, 1, 1, 99, 99, 99, 3, 3])["wave_height"]
    expected = [1] * 21 + [np.nan] * 18 + [3] * 12 + [np.nan] * 21
    np.testing.assert_array_equal(height, expected)


def test_a_stamp_at_the_start_stands_for_the_period_after_it():
    height = gridded([0, 3], "start", wave_height=[1, 1])["wave_height"]
    assert np.flatnonzero(height == 1).tolist() == list(range(36))


@pytest.mark.parametrize(
    ("hours", "height", "words"),
    [([0, 24], [1, 2], "every 24 hours"), ([0, 1], [150, 210], "units")],
)
def test_waves_that_cannot_serve_are_refused(hours, height, words):
    with pytest.raises(InputError, match=words):
        gridded(hours, wave_height=height)
