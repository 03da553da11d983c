"""The campaign study in a job."""

import numpy as np
import pytest

from tests.stages.studies.simulated import (
    bending,
    study,
)


def test_a_slower_logger_misses_the_peaks_as_theory_says(tmp_path, run):
    """A sampled peak of frequency f reads sinc(f / rate) of its height, on average."""
    results = study(tmp_path, run, bending(), {"campaign": {"rates_hz": 1}})
    trials = results.tables["campaign"].set_index(["gauges", "rate_hz"])
    assert trials["del_error"][4, 1] == pytest.approx(np.sinc(0.27) / np.sinc(0.135) - 1, abs=0.02)
    assert abs(trials["damage_error"][2, 2]) < 1e-3
    assert results.tables["campaign_advice"].iloc[0][["gauges", "rate_hz"]].tolist() == [2, 2]
