"""What the studies need of a job."""

import pytest

from fleetlife import InputError
from tests.farms import warned
from tests.stages.damage.test_dels import SLOPE_4, leader, write


def test_what_a_study_lacks_is_named_before_the_run(tmp_path, run):
    with pytest.raises(
        InputError, match=r"foundation needs a leader with gauges; studies\.extremes"
    ):
        run(tmp_path, studies={"foundation": {}, "extremes": {}})
    with pytest.raises(InputError, match=r"studies\.concrete\.strength_mpa"):
        run(tmp_path, studies={"concrete": {}})
    assert not (tmp_path / "farm.store").exists()


def test_studies_of_samples_are_skipped_for_a_leader_of_dels(tmp_path, run):
    write(tmp_path)
    names = "crack", "frequency", "extremes", "campaign", "foundation"
    results = run(tmp_path, leaders=leader(), fatigue=SLOPE_4, studies={n: {} for n in names})
    assert len(warned(results, "was skipped: it needs samples")) == len(names)
    assert not set(names) & set(results.tables)
