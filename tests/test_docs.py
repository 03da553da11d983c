"""The manual's commands and examples run, and its reference pages are true."""

import doctest
import re
import shlex
from importlib import import_module

import pytest
import yaml

import fleetlife
from fleetlife.job.loading import load_job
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


def test_the_job_reference_is_current():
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


@pytest.mark.parametrize(
    "module",
    [
        "studies.tilt",
        "studies.blade.wind",
        "studies.crack.paris",
        "studies.economics.money",
        "studies.economics.energy",
        "studies.foundation.moment_del",
        "studies.frequency.peaks",
        "studies.campaign.trials",
        "studies.extremes.fits",
        "studies.concrete.models",
        "fatigue.cycles",
        "fatigue.curves",
        "fatigue.catalogue",
        "api.array_damage",
    ],
)
def test_docstring_examples(module):
    outcome = doctest.testmod(import_module(f"fleetlife.{module}"))
    assert (outcome.failed, outcome.attempted > 0) == (0, True)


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
