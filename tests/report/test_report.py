import json
import re
import shutil

import pandas as pd
import pytest
import yaml
from matplotlib.figure import Figure

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.report.farm_report import report_html
from fleetlife.report.page import Section
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from tests.farms import START, record, stress_leader, write_job
from tests.servers import need

pytestmark = pytest.mark.draws
NAMES = ["<script>alert(1)</script>", "=1+1", "../x", "Éole 1", "$\\frac$ [red]\x1b[2J"]


@pytest.fixture(scope="module")
def browse():
    """Open a page, and check that it is silent, asks for nothing, fits, and draws every figure."""
    chromium = need(shutil.which("chromium") or shutil.which("chromium-browser"), "Chromium")
    from playwright.sync_api import sync_playwright

    def browse(path):
        # Within one call, since Playwright's event loop would disturb the clients of other code.
        with sync_playwright() as playwright:
            arguments = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
            page = playwright.chromium.launch(executable_path=chromium, args=arguments).new_page()
            events = []
            for name in ("console", "pageerror", "dialog", "request"):
                page.on(name, lambda event: events.append(getattr(event, "url", event)))
            page.goto(path.as_uri())
            assert [event for event in events if not str(event).startswith("data:")] == [
                path.as_uri()
            ]
            for width in (1366, 375):
                page.set_viewport_size({"width": width, "height": 768})
                assert page.evaluate("document.documentElement.scrollWidth") <= width
            drawn = (
                "all => all.map(svg => svg.clientHeight > 50 && "
                "svg.querySelectorAll('path').length > 3)"
            )
            figures = page.eval_on_selector_all("figure > svg", drawn)
            assert figures == [True] * page.locator("figure").count()
            assert page.locator("script").count() == 1
            rows = [row.split("\t") for row in page.locator("header tbody tr").all_inner_texts()]
            return page.inner_text("body"), rows, len(figures)

    return browse


@pytest.fixture(scope="module")
def demo(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(str(folder), Farm(days=8, turbines=4), Cluster(Journal(), client))
    job = folder / "job.yaml"  # These windy days would have worn out towers as old as the demo's.
    job.write_text(job.read_text().replace("2010-06-01", "2022-06-01"))
    return folder, fleetlife.run(job, client)


def variant(folder, name, change):
    job = yaml.safe_load((folder / "job.yaml").read_text()) | {
        "farm": name,
        "output": name,
        "studies": {},
    }
    change(job)
    (folder / f"{name}.yaml").write_text(yaml.safe_dump(job))
    return folder / f"{name}.yaml"


def test_the_report_in_a_browser(demo, browse):
    text, rows, figures = browse(demo[0] / "results/report.html")
    life = pd.read_csv(demo[0] / "results/life.csv")
    assert figures >= 18
    assert [row[0] for row in rows] == life["turbine"].tolist()
    assert [float(row[3]) for row in rows] == pytest.approx(life["annual_damage"], rel=0.005)
    assert [float(row[1]) for row in rows] == pytest.approx(life["remaining_years"], abs=0.5)
    least = life.loc[life["governing_years"].idxmin()]
    turbine, left = re.search(r"(\w+) governs, with ([\d.]+) years", text).groups()
    assert (turbine, float(left)) == (
        least["turbine"],
        pytest.approx(least["governing_years"], abs=0.5),
    )
    assert "Basis of assessment" in text
    assert all(warning in text for warning in demo[1].warnings)


def test_figures_notebook_and_study_sections(demo):
    results = demo[1]
    for name in fleetlife.figures.__all__:
        turbine = (
            ["T01"] if name in ("capture_matrix", "cumulative_damage", "rose", "spectrum") else []
        )
        assert isinstance(getattr(fleetlife.figures, name)(results, *turbine), Figure)
    with pytest.raises(fleetlife.InputError, match="no turbine 'T9'"):
        fleetlife.figures.rose(results, "T9")
    assert "governs" in results._repr_html_()
    assert ">A &lt;study&gt;</h" in report_html(results, [Section("A <study>")])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda job: job.pop("scada"), "The job has no SCADA"),
        (lambda job: [job.pop("layout"), job["leaders"].pop("T02")], "governs"),
        (
            lambda job: job.update(life=None, extrapolation={"method": "noppe-2020", "draws": 100}),
            "wears fastest",
        ),
    ],
    ids=["no SCADA", "one leader and no layout", "no life"],
)
def test_lesser_jobs_give_sensible_reports(demo, client, browse, change, words):
    # A store refuses a job that has both another farm's name and less data.
    job = variant(demo[0], "lesser", lambda job: [change(job), job.update(farm="simulated-demo")])
    fleetlife.run(job, client)
    text, _, figures = browse(demo[0] / "lesser/report.html")
    assert words in text
    assert figures >= 7
    assert not re.search(r"\b(nan|None|inf)\b", text)


def test_compare(demo, cli, browse):
    folder = demo[0]
    first, same = (variant(folder, name, lambda job: None) for name in ("first", "same"))
    stronger = variant(folder, "other", lambda job: job["fatigue"].update(stress_factor=1.2))
    status, output, messages = cli(
        "compare",
        first,
        folder / "absent.yaml",
        same,
        stronger,
        "--output",
        folder / "all",
    )
    farms = pd.read_csv(folder / "all/farms.csv")
    assert status == 2
    assert farms.columns[0] == "farm"
    assert farms["status"].tolist() == ["done", "refused", "done", "done"]
    assert farms["comparable"].tolist() == [True, False, True, False]
    assert "stress factor differs" in messages
    assert "other" in output
    assert farms["remaining_years"][0] == pytest.approx(
        demo[1].tables["life"]["remaining_years"].min()
    )
    common = farms["common_climate_annual_damage"]
    assert 1.2**3 < common[3] / common[0] < 1.2**5
    text, rows, figures = browse(folder / "all/comparison.html")
    assert (figures, float(rows[0][3])) == (2, pytest.approx(farms["remaining_years"][0], abs=0.5))
    assert farms["least_years"][0] == pytest.approx(demo[1].tables["life"]["governing_years"].min())
    assert "no such job file" in text


def test_names_stay_text(tmp_path, cli, browse):
    folder = tmp_path / "deep/er"
    folder.mkdir(parents=True)
    channels = {name: record(12, seed=n)["stress"] for n, name in enumerate(NAMES)}
    record(12, **channels).to_parquet(folder / "=1+1 <b>.parquet")
    time = pd.date_range(START, periods=12, freq="10min")
    scada = pd.concat(
        pd.DataFrame({"time": time, "turbine": name, "ws": range(5, 17), "power": 500})
        for name in NAMES
    )
    scada.to_parquet(folder / "scada.bin")
    pd.DataFrame({"turbine": NAMES, "x": range(5), "y": 0}).to_parquet(folder / "layout.bin")
    signals = {name: {"column": name, "unit": "MPa"} for name in NAMES}
    leaders = {name: stress_leader("*.parquet") | {"signals": signals} for name in NAMES[:3]}
    keys = {
        "scada": {"files": "scada.bin"},
        "layout": "layout.bin",
        "life": {"commissioned": "2024-01-01"},
    }
    job = write_job(folder, farm=NAMES[0], leaders=leaders, **keys)
    status, output, messages = cli("run", job)
    assert status == 0, messages
    assert all(name in output for name in NAMES[:4])
    assert "\x1b" not in output + messages
    assert cli("compare", job, "--output", folder / "all")[0] == 0

    assert all(name in browse(folder / "results/report.html")[0] for name in NAMES[:4])
    assert NAMES[0] in browse(folder / "all/comparison.html")[0]
    for path in folder.glob("results/*.csv"):
        assert not re.search(r'(?m)(^|,)"?=', path.read_text())
    assert "'=1+1" in set(pd.read_csv(folder / "results/turbines.csv")["turbine"])
    assert json.loads((folder / "results/run.json").read_text())["job"]["farm"] == NAMES[0]
    stored = [
        part
        for path in (folder / "farm.store").rglob("*")
        for part in path.relative_to(folder).parts
    ]
    assert all(re.fullmatch(r"[\w.-]+", part, re.ASCII) for part in stored)
    assert [path.name for path in tmp_path.glob("*/*")] == ["er"]
    assert list(fleetlife.open_archive(folder / "farm.store", "../x")) == sorted(NAMES)
