import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

from fleetlife import run
from fleetlife.demo.farm import Farm
from fleetlife.demo.study_truth import studies_against_truth
from fleetlife.demo.truth import against_truth, lives_against_truth
from fleetlife.demo.writing import write_demo
from fleetlife.job.loading import load_job
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.scada.conditions import conditions_from
from fleetlife.signals.setup import leader_setups
from fleetlife.stages.damage.stage import count_farm
from fleetlife.stages.studies.tasks import scan_spans
from fleetlife.store.manifest import Store
from fleetlife.store.objects import load_arrays
from fleetlife.studies.foundation.moment_del import count_moment, fit_power_bins, predict_power_sums
from fleetlife.studies.tilt import modulus_m3
from tests.manual import follow

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "fleetlife-demo"
    command = [sys.executable, "-m", "fleetlife", "demo", folder]
    return folder, subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_followers_are_within_5_percent_of_the_truth(demo):
    compared = against_truth(str(demo[0])).query("signal == 'fore_aft' and role == 'follower'")
    assert len(compared) == 4
    assert compared["error"].abs().max() < 0.05


def test_the_interval_holds_the_true_life(demo):
    lives = lives_against_truth(str(demo[0]))
    low, high = (lives[f"remaining_years_{end}"] for end in ("p05", "p95"))
    assert len(lives) == 6
    assert lives["truth"].between(low, high).all()
    age = (pd.to_datetime(lives["assessed"]) - pd.Timestamp("2010-06-01")).dt.days / 365.25
    assert ((high + age) / (low + age)).max() < 2
    assert lives[["design_relative_years", "years_to_target_index"]].notna().all(axis=None)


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
    compared = studies_against_truth(pd.read_csv(demo[0] / "truth_studies.csv"), tables)
    assert len(compared) == 12
    assert compared["error"].abs().max() < 0.02
    assert not tables["foundation"]["alarm"].any()
    assert not tables["frequency"]["alarm"].any()
    extremes = tables["extremes"]
    assert len(extremes) == 4
    assert (
        extremes["load_50y_mpa"].between(extremes["largest_mpa"], 2 * extremes["largest_mpa"]).all()
    )


def test_the_decision_studies_follow_the_towers_lives(demo):
    life, blade, crack, decisions = (
        pd.read_csv(demo[0] / f"results/{name}.csv", index_col="turbine")
        for name in ("life", "blade", "crack", "economics_turbines")
    )
    assert sorted(blade["rank"]) == [1, 2, 3, 4, 5, 6]
    # Paris's law with m = 3 is Miner's sum at slope 3, so the order follows the damage.
    ranges = crack["equivalent_range_mpa"]
    assert ranges.corr(life["annual_damage"], method="spearman") > 0.9
    waiting = (
        pd.to_datetime(life["design_end"]) - pd.to_datetime(life["assessed"])
    ).dt.days / 365.25
    assert (
        decisions["extension_years"]
        <= (life["remaining_years"] - waiting).clip(lower=0)[decisions.index]
    ).all()


@pytest.mark.draws
def test_the_tutorial(demo, monkeypatch, cli):
    """Its `fleetlife demo` finds the farm made, and its second job has an output of its own."""
    monkeypatch.chdir(demo[0].parent)
    follow("docs/tutorial.md", cli)
    assert "alarm" in set(pd.read_csv(demo[0] / "results/findings.csv")["severity"])
    assert "alarm" not in set(pd.read_csv(demo[0] / "decision/findings.csv")["severity"])


def test_the_power_binned_del_of_one_month_holds_for_the_next_two(tmp_path, client):
    cluster = Cluster(Journal(), client)
    write_demo(str(tmp_path), Farm(days=90, turbines=2), cluster)
    job = load_job(tmp_path / "job.yaml")
    run(tmp_path / "job.yaml", client=client)
    store, settings = Store.open(job.store_url), job.studies.foundation

    def moments(modulus, span):
        return count_moment((settings, modulus), len(span.mean), span.bendings())

    for leader in count_farm(
        leader_setups(job.leaders, job.towers, job.fatigue),
        store,
        cluster,
        with_scada=bool(job.scada),
    )[0]:
        sums = scan_spans("foundation", leader, moments, modulus_m3(leader.setup.tower), cluster)[
            "sums"
        ]
        conditions = conditions_from(
            partial(load_arrays, f"{store.url}/conditions/{leader.name}.npz")
        )
        _, own, scada = np.intersect1d(
            leader.measured.windows, conditions.windows, return_indices=True
        )
        sums, conditions = sums[own], conditions.take(scada)
        known = conditions.known(("power", "wind_speed")) & ~np.isnan(sums[:, 0])
        first = np.arange(len(own)) < 31 * 144
        seen = conditions.take(known & first)
        model = fit_power_bins([(seen, sums[known & first])], seen.values["power"], 0.31, settings)
        predicted = predict_power_sums(model, conditions.take(known & ~first))[0]
        assert (predicted / sums[known & ~first, 0].mean()) ** 0.25 == pytest.approx(1, abs=0.05)
