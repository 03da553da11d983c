"""A life that may be too long says so wherever it is shown."""

import re
from html import unescape

import pandas as pd
import pytest
import yaml

import fleetlife
from tests.benchmarks import nightly_farm

pytestmark = pytest.mark.draws
FLANGE = {"stress_ratio": 1.5, "curve": "EN1993-1-9:2005/71"}
STOP = {"start": "2025-01-01", "operation": "stopped"}
CHANGES = {
    "usual": {},
    "alike": {"life": {"details": {"flange": {"stress_ratio": 1.6}}}},
    "bare": {"life": {"details": None}},
    "mistyped": {"life": {"details": {"flange": {"stress_ratio": 0.15, "curve": None}}}},
    "reliable": {"life": {"reliability": {}}},
    "stopped": {"life": {"regimes": [STOP]}},
}


def words(html):
    return " ".join(unescape(re.sub("<[^>]*>", " ", html)).split())


def first_screen(page):
    return words(page.read_text("utf-8").partition("<header")[2].partition("</header>")[0])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cautions")
    job = nightly_farm.write_days(folder, range(2))
    life = {"commissioned": "2023-01-01", "details": {"flange": FLANGE}}
    keys = {"life": life, "extrapolation": {"draws": 200}, "store": "farm.store"}
    job.write_text(nightly_farm.job_text(**keys))
    for name, change in CHANGES.items():
        own = {"extends": "job.yaml", "output": name} | change
        (folder / f"{name}.yaml").write_text(yaml.safe_dump(own))
    fleetlife.compare([folder / f"{name}.yaml" for name in (*CHANGES, "absent")], folder / "all")
    return folder


def test_farms_are_comparable_only_with_like_details_routes_and_operation(folder):
    farms = pd.read_csv(folder / "all/farms.csv")[: len(CHANGES)].set_axis(list(CHANGES))
    assert farms.index[farms["comparable"]].tolist() == ["usual", "alike"]
    differing = {"bare": "details", "mistyped": "details", "reliable": "routes"}
    for name, word in (differing | {"stopped": "future operation"}).items():
        assert word in farms["note"][name]
    warned = farms["warning_codes"].str.contains("details-all-milder")
    assert warned[["usual", "bare", "mistyped"]].tolist() == [False, False, True]


def test_the_comparison_has_the_farms_warnings(folder):
    first = first_screen(folder / "all/comparison.html")
    assert first.index("Not assessed: ") < first.index("far too long") < first.index("Years count")
    assert all(code in first for code in ("no-details", "details-all-milder", "no-safety-factor"))


def test_a_stop_for_good_stands_beside_the_life(folder):
    first = first_screen(folder / "stopped/report.html")
    assert "left as of 2024-03-16 A stopped regime has no end" in first
    assert "Assumes all turbines stopped from 2025-01-01 with no end" in first
    assert "Every turbine outlasts" not in first
    view = (folder / "stopped/report.html").read_text("utf-8").partition('id="turbine-T05"')[2]
    view = words(view.partition("</article>")[0])
    assert "far too long if the turbine runs again" in view
    assert "rests on have these findings: strain record short" in view


def test_the_basis_has_each_detail_s_curve_and_factor(folder):
    basis = words((folder / "usual/report.html").read_text("utf-8").partition('id="basis"')[2])
    assert re.search(r"flange T01 EN1993-1-9:2005/71 \(m = 3, .*?\) 1.5 1 ", basis)
