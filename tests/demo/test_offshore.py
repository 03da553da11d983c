"""The offshore demo, whose followers answer the waves more than its leaders do."""

import pytest

from fleetlife.demo.truth import against_truth


@pytest.mark.slow
def test_followers_are_near_their_truth_and_within_their_intervals(tmp_path, cli):
    status, shown, _ = cli("demo", tmp_path, "--offshore", "--days", 20, "--turbines", 4)
    assert (status, "simulated" in shown) == (0, True)
    compared = against_truth(str(tmp_path)).query("signal == 'hot_spot' and role == 'follower'")
    assert len(compared) == 2
    assert compared["error"].abs().max() < 0.12
    assert (
        compared["truth"]
        .between(compared["annual_damage_p05"], compared["annual_damage_p95"])
        .all()
    )
