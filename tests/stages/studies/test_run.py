"""What the studies need of a job."""

import pytest

from fleetlife import InputError


def test_what_a_study_lacks_is_named_before_the_run(tmp_path, run):
    with pytest.raises(
        InputError, match=r"foundation needs a leader with gauges; studies\.extremes"
    ):
        run(tmp_path, studies={"foundation": {}, "extremes": {}})
    with pytest.raises(InputError, match=r"studies\.concrete\.strength_mpa"):
        run(tmp_path, studies={"concrete": {}})
    assert not (tmp_path / "farm.store").exists()
