"""What the studies need of a job."""

import numpy as np
import pytest

from fleetlife import InputError
from fleetlife.stages.studies.tasks import LeaderSpan
from tests.farms import warned
from tests.stages.damage.test_dels import SLOPE_4, leader, write
from tests.stages.studies.simulated import SAMPLES, study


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


def test_studies_of_the_bending_condition_a_span_once(tmp_path, run, monkeypatch):
    conditioned, real = [], LeaderSpan.bendings
    monkeypatch.setattr(
        LeaderSpan, "bendings", lambda s: conditioned.append(s.work.name) or real(s)
    )
    z = 10 + np.tile([0, 1, 0, -1], SAMPLES // 4) + 0j
    chosen = {"foundation": {}, "concrete": {"strength_mpa": 50, "prestress_mpa": 15}}
    tables = study(tmp_path, run, z, chosen, leader={"screening": {"enabled": False}}).tables
    assert tables["foundation"]["measured_del_mnm"].item() > 0 < tables["concrete"]["damage"].item()
    assert len(conditioned) == len(set(conditioned)) > 0
