"""The manual's commands and examples run, and its reference pages are true."""

import doctest
import re
import shlex
import shutil
import tomllib
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
import typer
import yaml

import fleetlife
from fleetlife.cli.commands import app
from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.findings import finding_codes
from fleetlife.job.loading import load_job
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.tables import declarations
from tests.farms import gauge_leader, write_job
from tests.manual import NOT_RUN, PAGES, blocks, call_module, follow, inline_code, not_run
from tests.reference import generated, json_schema, public_names
from tests.servers import ROOT

# The pages that need more than the small farm, and the tests that follow them.
FOLLOWED_ELSEWHERE = {
    "README.md": "test_docs_setups.py",
    "CONTRIBUTING.md": "test_docs_setups.py",
    "docs/install.md": "test_docs_setups.py",
    "docs/quickstart.md": "test_docs_setups.py",
    "docs/how-to/reassessment.md": "test_docs_setups.py",
    "docs/how-to/nightly.md": "test_docs_setups.py",
    "docs/operations.md": "test_docs_setups.py",
    "docs/how-to/portfolio.md": "test_docs.py",
    "docs/tutorial.md": "demo/test_demo.py",
}
INLINE = [(page, code) for page in PAGES for code in inline_code(page)]


@pytest.fixture(scope="module")
def mine(tmp_path_factory, client):
    """The farm that install.md has the reader make."""
    command = "fleetlife demo mine --days 4 --turbines 3"
    assert any(command in block.commands for block in blocks("docs/install.md"))
    folder = tmp_path_factory.mktemp("manual") / "mine"
    write_demo(str(folder), Farm(days=4, turbines=3), Cluster(Journal(), client))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fleetlife.publishing._report", lambda *_: "")
        return folder, fleetlife.run(folder / "job.yaml", client)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)])
def test_a_reader_can_follow(page, mine, tmp_path, monkeypatch, cli):
    if test := FOLLOWED_ELSEWHERE.get(page):
        assert f'follow("{page}"' in (ROOT / "tests" / test).read_text("utf-8")
        return
    shutil.copytree(mine[0], tmp_path / "mine")
    monkeypatch.chdir(tmp_path)
    follow(page, cli)


def test_ranking_a_portfolio(mine, tmp_path, monkeypatch, cli):
    for farm, leader in (("north", "T01"), ("south", "T02")):
        for folder in ("scada", f"strain/{leader}"):
            shutil.copytree(mine[0] / folder, tmp_path / "farms" / farm / folder)
    monkeypatch.chdir(tmp_path)
    follow("docs/how-to/portfolio.md", cli)
    ranking = pd.read_csv("farms/comparison/ranking.csv")
    assert (ranking["rank"].tolist(), ranking["comparable"].all()) == ([1, 2, 3, 4, 5, 6], True)


@pytest.mark.parametrize(
    ("block", "words"),
    [
        ("```sh\nrsync a b\n```", "no test runs"),
        ("```bash\nfleetlife --help\n```", "no test takes"),
        ("    fleetlife --help", "no test takes"),
        ("```sh\nfleetlife explain absent\n```", "absent"),
        ("```python\nprint(2)\n```\n```text\n3\n```", "the output lacks '3'"),
    ],
)
def test_a_block_that_is_wrong_or_unknown_fails(block, words, tmp_path, cli):
    (tmp_path / "page.md").write_text(f"# Page\n\n{block}\n")
    with pytest.raises(AssertionError, match=words):
        follow(tmp_path / "page.md", cli)


def test_what_is_not_run_is_still_in_the_manual_and_checks_are_in_ci():
    shell = (b for page in PAGES for b in blocks(page) if b.language in ("sh", "console"))
    skipped = {own: not_run(own) for block in shell for own in block.commands if not_run(own)}
    assert set(skipped.values()) == set(NOT_RUN)
    script = (ROOT / ".ci/run").read_text()
    for command, start in skipped.items():
        if ".ci/run" in NOT_RUN[start]:
            assert f".venv/bin/{command.removeprefix('.venv/bin/')}" in script


def test_commands_within_sentences_exist():
    group = typer.main.get_command(app)
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = extras["optional-dependencies"]
    for page, code in INLINE:
        if code.startswith("python -m "):
            call_module(*shlex.split(re.sub(r"\b[A-Z]+\b", "1", code)))  # As for DAYS.
        elif named := re.match(r"fleetlife ([a-z-]+)(?![\w.])", code):
            command = group if named[1][0] == "-" else group.commands[named[1]]
            flags = {"--help", *(flag for own in command.params for flag in own.opts)}
            assert set(re.findall(r"--[a-z-]+", code)) <= flags, (page, code)
        elif named := re.search(r"(?:fleetlife|\.)\[([a-z,-]+)\]", code):
            assert set(named[1].split(",")) <= set(extras), (page, code)
        for path in re.findall(r"(?<![\w/])(?:tests|cluster|pipelines|fleetlife)/[\w./-]*", code):
            assert (ROOT / path).exists(), (page, code)


def _job_keys():
    """Every dotted key, as the job's reference lists it."""
    page, keys = generated()[ROOT / "docs/job.md"], set()
    for section in page.split("\n## ")[1:]:
        prefix = re.match(r"`(.+)`", section)
        own = re.findall(r"(?m)^\| `(\w+)`", section)
        keys |= {prefix[1], *(f"{prefix[1]}.{key}" for key in own)} if prefix else set(own)
    return keys


def test_keys_codes_and_tables_within_sentences_exist():
    keys, unknown = _job_keys(), []
    tops = "|".join(key for key in keys if "." not in key)
    tables = "|".join(declarations())
    others = {"what-if", "cluster-test", "nrel-turbine-loads"}
    for page, code in INLINE:
        if named := re.fullmatch(r"([a-z_]+)\.csv", code):
            known = named[1] in declarations() or named[1].startswith("truth")
        elif named := re.match(rf"({tops})(\.\w+)+(?<!\.yaml)(?<!\.store)(?=$|:)", code):
            known = named[0] in keys or re.fullmatch(rf"({tables})\.\w+", code)
        elif re.fullmatch(r"[a-z]+(-[a-z]+)+", code) and page != "docs/validation.md":
            known = code in finding_codes() or code in others or code.startswith("fleetlife-")
        else:
            continue
        unknown += [] if known else [(page, code)]
    assert unknown == []


def test_the_tutorial_quotes_the_demos_job():
    def within(part, whole):
        nested = isinstance(part, dict)
        return (
            all(within(own, whole[key]) for key, own in part.items()) if nested else part == whole
        )

    quoted = next(block.text for block in blocks("docs/tutorial.md") if block.language == "yaml")
    job = (ROOT / "fleetlife/demo/job.yaml").read_text("utf-8")
    assert within(yaml.safe_load(quoted), yaml.safe_load(job))


def test_every_output_is_named_in_the_manual(mine):
    named = {code for _, code in INLINE}
    assert {path.name for path in mine[0].glob("results/*.*")} <= named


FRAGMENTS = [b.text for page in PAGES for b in blocks(page) if b.language == "yaml" and not b.file]
FRAGMENTS += [code for _, code in INLINE if re.match(r"(studies|groups): \{", code)]


@pytest.mark.parametrize("text", FRAGMENTS, ids=lambda text: text.partition(":")[0])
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


PUBLIC = [own for names in public_names().values() for own in names.values()]


@pytest.fixture(scope="module")
def small_farm(mine, client):
    """Without its studies, which no example needs."""
    folder = shutil.copytree(mine[0], mine[0].with_name("examples"))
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
    """The site's build checks the anchors too."""
    for page in (ROOT / name for name in PAGES):
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
