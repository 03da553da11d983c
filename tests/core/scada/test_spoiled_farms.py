import pytest

from tests.benchmarks.faults import false_findings
from tests.spoiled_farms import FAULTS, gaps, spoiled


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_harmless_or_named(fault):
    case = spoiled(0, fault, days=45)
    assert case.right or case.named


def test_lost_storms_are_named_though_they_are_few_windows():
    case = spoiled(2000, gaps)
    assert [own for own in case.findings if own[0] in FAULTS[gaps]] == [("scada-filled", "T06")]


@pytest.mark.parametrize("seed", [0, 1, 4, 8])
def test_a_sound_farm_has_no_finding(seed):
    assert not false_findings(seed)
