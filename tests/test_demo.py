import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from fleetlife.damage.stage import count_farm
from fleetlife.demo.truth import against_truth, studies_against_truth
from fleetlife.job.loading import load_job
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.store.conditions import load_conditions
from fleetlife.store.manifest import Store
from fleetlife.studies.foundation.fatigue import carried, count_moment, fit_power_bins
from fleetlife.studies.scan import joined, scan_leader
from fleetlife.studies.tilt import modulus_m3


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


def test_the_studies_find_what_was_simulated(demo):
    tables = {path.stem: pd.read_csv(path) for path in demo[0].glob("results/*.csv")}
    compared = studies_against_truth(tables)
    assert len(compared) == 6
    assert compared["error"].abs().max() < 0.02
    assert not tables["foundation"]["alarm"].any()
    assert not tables["frequency"]["alarm"].any()
    extremes = tables["extremes"]
    assert len(extremes) == 4
    assert (
        extremes["load_50y_mpa"].between(extremes["largest_mpa"], 2 * extremes["largest_mpa"]).all()
    )

    # The largest bending, by the concrete study's arithmetic, is that which extremes found.
    strength = 0.85 * 60 * (1 - 60 / 400)
    bending = (tables["concrete"].set_index("turbine")["highest_level"] * strength - 16) / 0.1
    assert bending.sort_index().values == pytest.approx(
        extremes.groupby("turbine")["largest_mpa"].max().values, rel=0.01
    )


def test_the_power_binned_del_of_one_month_holds_for_the_next_two(demo, client):
    job = load_job(demo[0] / "job.yaml")
    store, cluster, settings = (
        Store.open(job.store_url),
        Cluster(Journal(), client),
        job.studies.foundation,
    )
    for leader in count_farm(job, store, cluster)[0]:
        sums = joined(
            scan_leader(
                "foundation", leader, count_moment, (settings, modulus_m3(leader)), cluster
            ),
            "sums",
        )
        conditions = load_conditions(f"{store.url}/conditions/{leader.site.leader}.npz")
        _, own, scada = np.intersect1d(
            leader.measured.windows, conditions.windows, return_indices=True
        )
        sums, conditions = sums[own], conditions.take(scada)
        known = conditions.known(("power", "wind_speed")) & ~np.isnan(sums[:, 0])
        first = np.arange(len(own)) < 31 * 144
        model = fit_power_bins(conditions.take(known & first), sums[known & first], 0.31, settings)
        predicted = carried(model, conditions.take(known & ~first))[0]
        assert (predicted / sums[known & ~first, 0].mean()) ** 0.25 == pytest.approx(1, abs=0.05)
