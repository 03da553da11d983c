import subprocess
import sys

import pandas as pd
import pytest

from fleetlife.demo.truth import against_truth


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    command = [sys.executable, "-m", "fleetlife", "demo", folder]
    return folder, subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_followers_are_within_5_percent_of_the_truth(demo):
    compared = against_truth(str(demo[0])).query("signal == 'fore_aft' and role == 'follower'")
    assert len(compared) == 4
    assert compared["error"].abs().max() < 0.05


def test_it_says_it_is_simulated_and_lists_the_worst_first(demo):
    folder, output = demo
    worst = pd.read_csv(folder / "results/turbines.csv").query(
        "signal not in ['fore_aft', 'side_side']"
    )
    first_row = output.partition("worst turbine first")[2].splitlines()[3]
    assert first_row.split()[0] == worst.sort_values("remaining_years")["turbine"].iloc[0]
    assert "simulated" in output


def test_it_leaves_other_folders_alone(tmp_path, cli):
    (tmp_path / "job.yaml").write_text("mine")
    status, _, messages = cli("demo", tmp_path)
    assert (status, (tmp_path / "job.yaml").read_text()) == (2, "mine")
    assert "holds other files" in messages
