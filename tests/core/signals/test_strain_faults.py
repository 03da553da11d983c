"""One input of a simulated farm is spoiled at a time. tests.benchmarks.strain_faults has more."""

import numpy as np
import pytest

from tests.simulated_strain import CAUSES, counted, ring_setup, sound_farm, trial

SEED, DAYS = 0, 21


@pytest.mark.parametrize("fault", CAUSES)
def test_a_fault_leaves_the_result_right_or_is_named(fault):
    outcome = trial(SEED, DAYS, fault, np.random.default_rng([SEED, list(CAUSES).index(fault)]))
    assert outcome["right"] or outcome["named"], outcome


def test_sound_gauges_have_no_findings():
    assert [findings for *_, findings in sound_farm(SEED, DAYS)[2]] == [[], [], []]


def test_a_clock_that_is_wrong_for_part_of_a_month_is_found():
    farm, _, ((readings, scada, *_), *_) = sound_farm(SEED, DAYS)
    late = np.concatenate([readings[:, :-720], readings[:, -726:-6]], axis=1)
    (found,) = counted("T01", ring_setup(), farm.windows, late, scada)[1]
    assert found.code == "clock-offset"
    assert "to 2024-01-21 the strain clock is about 60 minutes ahead" in found.message
