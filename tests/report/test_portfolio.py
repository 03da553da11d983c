"""Several farms: their ranking, capacity, links and page, and how they share a cluster."""

import logging
import threading
import weakref
from types import SimpleNamespace
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import fleetlife
from fleetlife.api import portfolio
from fleetlife.api.portfolio import link_to
from fleetlife.report.comparison import Portfolio, comparison_html, dating_warnings
from fleetlife.report.ranking import _rating, capacity_table, ranking_table
from tests.benchmarks import nightly_farm
from tests.browser import opened, sideways
from tests.farms import CURVE, stress_leader


def turbines(assessed, years, low, rated_kw=2000.0, **more):
    names = [f"T{n}" for n in range(1, len(years) + 1)]
    lives = {"remaining_years": years, "remaining_years_p05": low, "rated_kw": rated_kw}
    return pd.DataFrame({"turbine": names, "assessed": assessed, **lives, **more})


@pytest.fixture
def ranking():
    farms = {
        "new": turbines("2024-07-01", [3, np.inf, np.nan], [1, 80, np.nan], alarmed_component=""),
        "old": turbines("2020-07-01", [5, 7, 2], [3, 6, 1], [3000, np.nan, 1000]),
    }
    farms["new"].loc[1, "alarmed_component"] = "tower frequency"
    return ranking_table(farms, pd.DataFrame({"farm": ["new", "old"], "comparable": True}))


def test_farms_are_ranked_from_one_date(ranking):
    order = ["old T3", "old T1", "new T1", "old T2", "new T2", "new T3"]
    assert (ranking["farm"] + " " + ranking["turbine"]).tolist() == order
    np.testing.assert_equal(ranking["remaining_years"].to_numpy(), [-2, 1, 3, 3, np.inf, np.nan])
    assert ranking["rank"].tolist() == [1, 2, 3, 4, 5, pd.NA]
    assert ranking["end_of_life"].str[:4].tolist() == ["2022", "2025", "2027", "2027", "", ""]
    stale, ended = dating_warnings(Portfolio(pd.DataFrame(), ranking, pd.DataFrame(), {}))
    assert stale.startswith("old: it was assessed on 2020-07-01, 4.0 years before")
    assert ended.startswith("old: the life of T3 has run out since")


def test_capacity_by_year(ranking):
    assert capacity_table(ranking).to_dict("list") == {
        "year": [2021, 2022, 2023, 2024, 2025, 2026, 2027],
        "capacity_mw": [0, 1, 0, 0, 3, 0, 2],
        "capacity_mw_p05": [1, 0, 3, 2, 2, 0, 0],
        "cumulative_mw": [0, 1, 1, 1, 4, 4, 6],
        "cumulative_mw_p05": [1, 1, 4, 6, 8, 8, 8],
        "turbines": [0, 1, 0, 0, 1, 0, 2],
        "turbines_p05": [1, 0, 1, 1, 1, 1, 0],
        "unrated_turbines": [0, 0, 0, 0, 0, 0, 1],
        "unrated_turbines_p05": [0, 0, 0, 0, 0, 1, 0],
    }


def test_where_rated_power_comes_from():
    groups = {"big": {"turbines": ["A"], "rotor": {"rated_kw": 3000}}}
    groups["other"] = {"turbines": ["B", "C"], "rotor": {"rated_kw": None}}
    job = {"groups": groups, "rotor": {"rated_kw": 2000}, "studies": {}}
    run = {"job": job, "settled": {"top_power_kw": {"A": 2990, "B": 850}}}
    found = [_rating(run, name) for name in "ABCD"]
    assert [source for _, source in found] == [
        "rotor.rated_kw",
        "scada",
        "missing",
        "rotor.rated_kw",
    ]
    np.testing.assert_equal([kw for kw, _ in found], [3000, 850, np.nan, 2000])
    job["studies"] = {"economics": {"rated_mw": 0.9}}
    assert _rating(run, "B") == (900, "studies.economics.rated_mw")


@pytest.mark.parametrize(
    ("url", "folder", "link"),
    [
        ("/a/b #1/r.html", "/a/all", "../b%20%231/r.html"),
        ("/a/javascript:x/r.html", "/a", "javascript%3Ax/r.html"),
        ("s3://one/a/r.html", "s3://one/all/x", "../../a/r.html"),
        ("s3://one/a/r.html", "s3://one", "a/r.html"),
        ("s3://one/a b/r.html", "s3://two/all", "s3://one/a%20b/r.html"),
        ("/a/r.html", "s3://two/all", "file:///a/r.html"),
    ],
)
def test_links(url, folder, link):
    assert link_to(url, folder) == link


def test_farms_run_at_once_but_not_on_one_store(tmp_path, monkeypatch, caplog):
    """The first farm ends only after the last has, which needs them to overlap."""
    last_ended, lock, running, most, kept = threading.Event(), threading.Lock(), [], [], []

    class Results(SimpleNamespace):
        pass

    def run_job(job, cluster):
        with lock:
            assert job.store not in running
            running.append(job.store), most.append(len(running))
        cluster.journal.note("Working.")
        assert job.farm != "f0" or last_ended.wait(60)
        with lock:
            running.remove(job.store)
        if job.farm == "f9":
            last_ended.set()
            raise OSError("No space")
        run = {"job": job.model_dump(mode="json"), "settled": {}}
        findings = pd.DataFrame(columns=["code", "severity", "turbine"])
        results = Results(output=job.output_url, run=run, tables={}, findings=findings)
        results.measured = pd.DataFrame()
        kept.append(weakref.ref(results))
        most.append(sum(own() is not None for own in kept))
        return results

    monkeypatch.setattr(portfolio, "run_job", run_job)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "link").symlink_to(tmp_path)
    base = {"fatigue": {"curve": CURVE}, "leaders": {"T01": stress_leader()}}
    jobs = [base | {"farm": f"f{n}", "store": f"s{n // 2}", "output": f"o{n}"} for n in range(10)]
    jobs.append(jobs[2] | {"store": "other", "output": "link/o2"})
    with caplog.at_level(logging.INFO, "fleetlife"):
        farms = fleetlife.compare(jobs, "all")
    assert farms["farm"].tolist() == [*(f"f{n}" for n in range(10)), "f2 (Job 11)"]
    assert farms["status"].tolist() == ["done"] * 9 + ["failed", "refused"]
    assert 1 < max(most) <= portfolio.FARMS_AT_ONCE
    assert {"f3: Working.", "f9: OSError('No space')"} <= set(caplog.messages)
    assert len(pd.read_csv("all/ranking.csv")) == 9


def test_a_portfolio_without_any_assessed_farm(tmp_path):
    assert fleetlife.compare("absent.yaml", tmp_path)["status"].tolist() == ["refused"]
    assert "0 of 1 farms were assessed" in (tmp_path / "comparison.html").read_text("utf-8")
    assert pd.read_csv(tmp_path / "capacity.csv").empty


def test_capacity_without_ratings_counts_turbines(ranking):
    ranking = ranking.assign(rated_kw=np.nan, rated_source="missing")
    farms = portfolio.farms_table([{"farm": "new", "status": "done"}])
    page = comparison_html(Portfolio(farms, ranking, capacity_table(ranking), {}))
    assert "5 turbines at old, new have no rated power" in page
    assert "2027: 2 turbines" in page


ODD = "<img src=x onerror=alert(1)> & #1"


@pytest.mark.slow
@pytest.mark.draws
def test_compare_in_a_browser(tmp_path, cli):
    folder = tmp_path / "made"
    nightly_farm.write_days(folder, range(2))
    own = {
        "a": f"farm: '{ODD}'\noutput: 'a #1'\nrotor: {{diameter_m: 82, rated_kw: 2000}}",
        "b": "farm: b\noutput: b\nfatigue: {stress_factor: 1.2}",
    }
    for name, keys in own.items():
        (folder / f"{name}.yaml").write_text(f"extends: job.yaml\nstore: {name}.store\n{keys}")
    jobs = [folder / f"{name}.yaml" for name in ("a", "absent", "b")]
    status, output, messages = cli("compare", *jobs, "--output", folder / "all")
    farms, ranking = (pd.read_csv(folder / f"all/{name}.csv") for name in ("farms", "ranking"))
    assert (status, farms["status"].tolist()) == (2, ["done", "refused", "done"])
    assert farms["comparable"].tolist() == [True, False, False]
    assert "b: Not comparable with the others: its stress factor differs" in messages
    assert "Years count from 2024-03-16" in output
    common = farms["common_climate_annual_damage"]
    assert 1.2**3 < common[2] / common[0] < 1.2**5.01
    lives = pd.concat(pd.read_csv(folder / name / "life.csv") for name in ("a #1", "b"))
    assert ranking["remaining_years"].tolist() == pytest.approx(sorted(lives["governing_years"]))
    assert farms["least_years"].min() == pytest.approx(ranking["remaining_years"][0])

    copy = folder.rename(tmp_path / "copy")
    with opened(copy / "all/comparison.html") as page:
        assert (page.locator("img").count(), page.locator("script").count()) == (0, 1)
        assert "no such job file" in page.inner_text("header")
        assert sideways(page) == []
        page.locator("#turbines th button", has_text="Farm").press("Enter")
        turbine, farm = page.locator("#turbines tbody tr").first.locator("a").all()
        assert farm.inner_text() == ODD
        name, url = turbine.inner_text(), turbine.evaluate("link => link.href")
        assert unquote(url).endswith(f"/copy/a #1/report.html#turbine-{name}")
        assert page.pdf().startswith(b"%PDF")
        plain = page.context.browser.new_page(java_script_enabled=False)
        plain.goto(page.url)
        assert plain.locator("#turbines tbody tr:visible").count() == 20
        assert plain.locator("#capacity figure:visible").count() == 2
        plain.locator(f"#turbines a[href$='1/report.html#turbine-{name}']").press("Enter")
        plain.wait_for_url(url)
        assert ODD in plain.title()
        assert plain.locator(f"#turbine-{name}").is_visible()
