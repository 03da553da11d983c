"""The manual's commands and examples run, and its reference pages are true."""

import doctest
import re
import shlex
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import yaml

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.job.loading import load_job
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.settings.studies import Studies
from tests.farms import gauge_leader, write_job
from tests.reference import generated, json_schema
from tests.servers import ROOT

PAGES = sorted(ROOT.glob("docs/**/*.md"), key=lambda page: page.name != "quickstart.md")


def blocks(language):
    return [
        text
        for page in PAGES
        for text in re.findall(rf"(?s)```{language}\n(.*?)```", page.read_text("utf-8"))
    ]


def test_commands_and_examples_run(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("sh")).splitlines():
        program, *arguments = shlex.split(line)
        status, _, messages = cli(*arguments)
        assert (program, status) == ("fleetlife", 0), messages
    for code in blocks("python"):
        exec(code, {})
    outputs = "".join(page.read_text("utf-8") for page in PAGES)
    assert [
        path.name for path in tmp_path.glob("mine/results/*.*") if f"`{path.name}`" not in outputs
    ] == []


def test_the_submit_example_makes_a_manifest(cli):
    (line,) = (
        line
        for line in "".join(blocks("console")).splitlines()
        if line.startswith("fleetlife submit")
    )
    assert yaml.safe_load(cli(*shlex.split(line)[1:], "--dry-run")[1])["kind"] == "DaskJob"


@pytest.mark.parametrize("text", blocks("yaml"))
def test_job_fragments_are_valid(tmp_path, text):
    keys = yaml.safe_load(text)
    leader = gauge_leader() | {key: keys.pop(key) for key in ("gauges", "tilt") if key in keys}
    keys = {
        "tower": {"outer_diameter_m": 4, "wall_thickness_mm": 25},
        "leaders": {"T01": leader},
    } | keys
    assert load_job(write_job(tmp_path, **keys)).farm


def test_the_reference_pages_are_current():
    stale = [path.name for path, text in generated().items() if path.read_text("utf-8") != text]
    assert stale == [], "run python -m tests.reference"


def test_the_json_schema_takes_the_examples_and_no_typo():
    jsonschema = pytest.importorskip("jsonschema")
    check = jsonschema.Draft202012Validator(json_schema())
    for path in ROOT.glob("pipelines/*.yaml"):
        job = yaml.safe_load(
            re.sub(r"\d{4}-\d\d-\d\d( \d\d:\d\d)?", r'"\g<0>"', path.read_text("utf-8"))
        )
        check.validate(job)
        assert not check.is_valid(job | {"stor": "x"})


def test_the_api_page_lists_just_what_is_public():
    listed = re.findall(
        r"(?m)^\| `(\w+)", (ROOT / "docs/api.md").read_text("utf-8").partition("\n## ")[0]
    )
    assert sorted(listed) == sorted(fleetlife.__all__)
    assert all(getattr(fleetlife, name) for name in listed)


PUBLIC = [
    *(getattr(fleetlife, name) for name in fleetlife.__all__ if name != "figures"),
    *(getattr(fleetlife.figures, name) for name in fleetlife.figures.__all__),
    *(
        getattr(study, name)
        for study in (import_module(f"fleetlife.studies.{s}") for s in Studies.model_fields)
        for name in study.__all__
    ),
]


@pytest.fixture(scope="module")
def small_farm(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("examples")
    write_demo(str(folder), Farm(days=2, turbines=3), Cluster(Journal(), client))
    job = folder / "job.yaml"
    job.write_text(job.read_text().partition("studies:")[0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fleetlife.publishing._report", lambda *_: "")
        return folder, fleetlife.run(job, client)


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_every_public_name_has_an_example_that_runs(public, small_farm, monkeypatch, client):
    monkeypatch.chdir(small_farm[0])
    monkeypatch.setattr(Cluster, "_connect", lambda self: client)
    assert re.search(r"Examples\n *--------\n", public.__doc__)
    assert isinstance(public, type) or re.search(r"Parameters\n *----------\n", public.__doc__)
    names = vars(import_module(public.__module__)) | {"np": np, "pd": pd, "fleetlife": fleetlife}
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    for example in doctest.DocTestFinder().find(public, globs=names | {"results": small_farm[1]}):
        runner.run(example)
    assert (runner.failures, runner.tries > 0) == (0, True)


def test_links_lead_somewhere():
    for page in (ROOT / "README.md", *PAGES):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_api_page_lists_each_studys_names():
    page = (ROOT / "docs/api.md").read_text("utf-8").partition("## Studies")[2]
    for study in Studies.model_fields:
        (row,) = re.findall(rf"(?m)^\| `{study}` (.*)", page)
        assert (
            sorted(re.findall(r"`(\w+)\(", row))
            == import_module(f"fleetlife.studies.{study}").__all__
        )
