import json
import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.figure import Figure
from playwright.sync_api import expect

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.report.farm_report import report_html
from fleetlife.report.page import Section
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from tests.benchmarks.big_report import repeated
from tests.browser import opened
from tests.farms import START, record, stress_leader, write_job

pytestmark = pytest.mark.draws
NAMES = ["<script>alert(1)</script>", "=1+1", "../x", "Éole 1", "$\\frac$ [red]\x1b[2J"]
NAMES += ["\"'></title></svg><img src=x onerror=alert(1)>#%20{{x}}" + "W" * 60]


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


def test_the_report_agrees_with_the_tables(demo, browse):
    text, rows, figures = browse(demo[0] / "results/report.html")
    life = pd.read_csv(demo[0] / "results/life.csv").sort_values("governing_years")
    assert figures >= 18
    assert [row[0] for row in rows] == life["turbine"].tolist()
    assert [float(row[-3]) for row in rows] == pytest.approx(life["annual_damage"], rel=0.005)
    shown = [float(row[1].split()[0]) for row in rows]
    assert (life["governing_years"] - shown).between(0, 0.1).all()
    assert f"{rows[0][0]} governs, with {shown[0]} years" in text
    assert "Basis of assessment" in text
    page = unescape((demo[0] / "results/report.html").read_text("utf-8"))
    assert all(warning in page for warning in demo[1].warnings)


def test_the_first_screen_is_the_decision(demo):
    with opened(demo[0] / "results/report.html") as page:
        first = page.locator("#decision")
        box = first.bounding_box()
        assert box["y"] + box["height"] <= 800
        words = ("governs", "90 % interval", "Component", "Route", "Not covered", "Supply")
        assert all(own in first.inner_text() for own in words)
        assert first.locator("svg a").count() == 4


@pytest.mark.parametrize("scripts", [True, False])
def test_from_the_map_to_a_turbine_and_back(demo, scripts):
    with opened(demo[0] / "results/report.html", scripts=scripts) as page:
        view, first = page.locator("#turbine-T03"), page.locator("#decision")
        expect(view).to_be_hidden()
        first.locator("svg a[href='#turbine-T03'] circle").click()
        expect(view.locator("h2")).to_be_in_viewport()
        expect(first).to_be_hidden()
        charts = view.locator("figcaption").all_inner_texts()
        assert set(charts) >= {
            "Life by component and route",
            "Damage through time",
            "Damage rose and wakes",
            "Against the mean of the farm",
        }
        page.go_back()
        expect(first).to_be_in_viewport()
        expect(view).to_be_hidden()

        # Back returns to the place that was left, however far down it is.
        link = page.locator("#model a[href='#turbine-T03']").first
        link.click()
        view.get_by_text("Back to the farm").click()
        expect(first).to_be_in_viewport()
        page.go_back()
        expect(view).to_be_visible()
        page.go_back()
        expect(link).to_be_in_viewport()


def test_tables_and_charts_work_by_keyboard_and_on_hover(demo):
    life = demo[1].tables["life"].set_index("turbine")
    with opened(demo[0] / "results/report.html") as page:
        names = page.locator("#turbines tbody tr:visible td:first-child")
        page.locator("#turbines").get_by_role("button", name="Damage a year").focus()
        for ascending in (True, False):
            page.keyboard.press("Enter")
            expected = life["annual_damage"].sort_values(ascending=ascending).index
            assert names.all_inner_texts() == expected.tolist()
        page.locator("#turbines input").fill("LEADER")
        assert sorted(names.all_inner_texts()) == ["T01", "T02"]

        page.locator("#decision svg a[href='#turbine-T03'] circle").hover()
        left = life["governing_years"]["T03"]
        expect(page.locator(".tip")).to_contain_text(f"T03\n{left:.5g} years left")
        page.mouse.move(0, 0)
        page.locator("#decision figure > svg").focus()
        page.keyboard.press("Home")
        page.keyboard.press("ArrowRight")
        name = page.inner_text(".tip").split()[0]
        assert page.evaluate("getComputedStyle(document.activeElement).outlineStyle") != "none"
        page.keyboard.press("Enter")
        expect(page.locator(f"#turbine-{name}")).to_be_focused()
        page.go_back()
        expect(page.locator(f"#decision svg a[href='#turbine-{name}']")).to_be_focused()


@pytest.mark.slow
def test_a_hundred_turbines_stay_small_and_print_whole(demo, tmp_path):
    farm = repeated(demo[1], 25)
    assert (tmp_path / "report.html").write_text(report_html(farm), "utf-8") < 5e6
    with opened(tmp_path / "report.html") as page:
        assert page.locator(".view").count() == 100
        assert page.locator("#findings tbody tr").count() == farm.findings["code"].nunique()
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 688, "height": 1016})  # A4, less its margins.
        clipped = """all => all.filter(box => box.getBoundingClientRect().right > innerWidth + 1
            || box.scrollWidth > box.clientWidth + 1 || box.scrollHeight > box.clientHeight + 1)"""
        assert page.eval_on_selector_all(".rows, figure", clipped) == []
        assert page.locator(".view:visible").count() == 6
        assert 8 < len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) < 35


def test_figures_notebook_and_study_sections(demo):
    results = demo[1]
    for name in fleetlife.figures.__all__:
        turbine = (
            ["T01"] if name in ("capture_matrix", "cumulative_damage", "rose", "spectrum") else []
        )
        figure = getattr(fleetlife.figures, name)(results, *turbine)
        assert isinstance(figure, Figure)
        assert figure.axes[0].has_data()
    assert figure._repr_svg_().startswith("<svg")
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
        (
            lambda job: job.update(groups={"other": {"turbines": ["T04"]}}),
            "T04, which may be worse",
        ),
    ],
    ids=["no SCADA", "one leader and no layout", "no life", "a group without a leader"],
)
def test_lesser_jobs_give_sensible_reports(demo, client, browse, change, words):
    # A store refuses a job that has both another farm's name and less data.
    job = variant(demo[0], "lesser", lambda job: [change(job), job.update(farm="simulated-demo")])
    fleetlife.run(job, client)
    text, _, figures = browse(demo[0] / "lesser/report.html")
    assert words in text
    assert figures >= 7
    whole = (demo[0] / "lesser/report.html").read_text("utf-8").partition("<body>")[2]
    assert not re.search(r"\b(nan|None|inf)\b", re.sub("<[^>]*>", " ", whole.split("<script>")[0]))
    assert "nan" not in re.findall("[a-z]+", " ".join(re.findall(' (?:d|c?[xy])="[^"]*', whole)))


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
    pd.DataFrame({"turbine": NAMES, "x": range(0, 3000, 500), "y": 0}).to_parquet(
        folder / "layout.bin"
    )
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

    text = browse(folder / "results/report.html")[0]
    assert all(name in text for name in NAMES[:4])
    with opened(folder / "results/report.html") as page:
        assert page.locator("script").count() == 1
        for link in page.locator("#turbines td a").all():
            name = link.text_content()
            link.click()
            assert page.locator(".view:target h2").text_content().startswith(name)
            page.go_back()
        assert page.locator(".view").count() == len(NAMES)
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


def test_the_report_says_what_changed(demo, client, browse):
    def stricter(job):
        job["fatigue"]["safety_factor"] = 1.35
        job["life"]["details"] = {"<door>": {"stress_ratio": 1.1}}

    lives = []
    for change in (lambda job: None, stricter):
        job = variant(
            demo[0],
            "twice",
            lambda job, change=change: [change(job), job.update(farm="simulated-demo")],
        )
        lives.append(fleetlife.run(job, client).tables["life"]["governing_years"].min())
    before, now = np.floor(10 * np.array(lives)) / 10
    with opened(demo[0] / "twice/report.html") as page:
        brief = f"a changed job. The least life went from {before} to {now} years."
        assert brief in page.inner_text("#decision")
        text = page.inner_text("#history")
        assert "fatigue.safety_factor: from 1.25 to 1.35" in text
        assert "<door>" in text
        assert re.search(r"Ended finding\s+no-details", text)
        assert page.locator("#history figure").count() == 1
        page.locator("#history td a").filter(has_text="T03").last.click()
        assert "Life over the assessments" in page.inner_text("#turbine-T03")


def test_a_farm_without_a_leader_is_told_where_to_put_one(demo, client, browse):
    def unmeasured(job):
        for key in ("leaders", "life", "tower", "fatigue"):
            del job[key]
        job["store"] = "unmeasured.store"

    results = fleetlife.run(variant(demo[0], "unmeasured", unmeasured), client)
    text, rows, _ = browse(demo[0] / "unmeasured/report.html")
    best = results.tables["next_leaders"]["turbine"][0]
    assert "The job has no leader yet." in text
    assert (rows[0][0], f"Instrument {best}." in text) == (best, True)
    assert best in results._repr_html_()
