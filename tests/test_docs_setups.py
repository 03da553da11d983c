"""The pages that need more than a folder: installers, servers, public data and a browser."""

import asyncio
import os
import shutil
import subprocess
import sys
import sysconfig
import threading
from contextlib import ExitStack, contextmanager
from http.server import ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path

import fsspec
import kr8s
import numpy as np
import pandas as pd
import pytest
import yaml

from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.findings import finding_codes
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from tests.farms import gauge_readings, tower_stress
from tests.manual import follow, inline_code
from tests.runtime.test_kubernetes import emulator
from tests.runtime.test_submit import Api, ended
from tests.servers import ROOT, free_port, need, running, serving, tool

pytestmark = pytest.mark.slow


def shell(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def clone(tmp_path):
    """A repository with the project's present files."""
    need(shutil.which("git") and (ROOT / ".git").exists(), "git, and the project as a clone")
    listed = shell("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT).split("\0")
    folder = tmp_path / "clone"
    for name in (name for name in listed if (ROOT / name).is_file()):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    author = "-c", "user.name=test", "-c", "user.email=test@example.invalid"
    for words in (["init", "-q"], ["add", "."], [*author, "commit", "-qm", "Test"]):
        shell("git", *words, cwd=folder)
    return folder


@pytest.fixture
def installer(monkeypatch, tmp_path_factory):
    """Real environments and a real pip. With no index, dependencies are those of the tests."""
    for name in ("PYTHONPATH", "PIP_FIND_LINKS", "PIP_CONSTRAINT"):
        monkeypatch.delenv(name, raising=False)
    for name in ("NO_INDEX", "NO_DEPS", "IGNORE_INSTALLED", "NO_CACHE_DIR"):
        monkeypatch.setenv(f"PIP_{name}", "1")
    monkeypatch.setenv("PIP_NO_BUILD_ISOLATION", "0")  # pip reads this one the other way round.
    monkeypatch.setenv("PIP_COMPILE", "0")
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)

    def venv(_, *arguments):
        shell(sys.executable, *arguments, "--without-pip")
        (packages,) = Path(arguments[-1]).glob("lib/*/site-packages")
        (packages / "tests.pth").write_text(sysconfig.get_path("purelib"))

    def pip(_, *arguments):
        shell(".venv/bin/python", "-m", "pip", *arguments)
        if arguments[0] == "install":
            program, elsewhere = (
                Path(".venv/bin/fleetlife").absolute(),
                tmp_path_factory.mktemp("x"),
            )
            assert "alarm" in shell(program, "explain", "life-spent", cwd=elsewhere)

    return {"python3": venv, ".": lambda _, script: Path(script).read_text(), "pip": pip}


def test_installing_outside_a_clone(clone, installer, tmp_path, monkeypatch, cli):
    (folder := tmp_path / "user").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setenv("REPOSITORY", clone.as_uri())
    shell(sys.executable, "-m", "pip", "wheel", clone)
    follow("docs/install.md", cli, installer)
    (installed,) = folder.glob(".venv/lib/*/site-packages/fleetlife")
    source = clone / "fleetlife"
    files = (path.relative_to(source) for path in source.rglob("*") if path.is_file())
    assert [name for name in files if not (installed / name).exists()] == []
    assert (folder / "mine/results/report.html").exists()


def test_the_readme(clone, installer, monkeypatch, cli):
    """tests/demo runs the whole demo, so it is only asked for here."""
    monkeypatch.chdir(clone)
    asked = []
    follow("README.md", cli, installer | {"fleetlife": lambda _, *words: asked.append(words)})
    assert asked == [("demo",)]


def test_contributing_and_the_site(clone, installer, monkeypatch, cli):
    need(find_spec("myst_parser"), "the docs extra")
    chromium = need(shutil.which("chromium"), "Chromium")
    from playwright.sync_api import sync_playwright

    monkeypatch.chdir(clone)
    build = {"sphinx-build": lambda _, *words: shell(sys.executable, "-m", "sphinx", *words)}
    follow("CONTRIBUTING.md", cli, installer | build)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--no-sandbox"])
        page, requests = browser.new_context(offline=True).new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((clone / "site/index.html").as_uri())
        page.fill(".sidebar-search", "rainflow")
        page.press(".sidebar-search", "Enter")
        page.locator("#search-results a[href^='docs/counting.html']").first.click()
        assert "From readings to damage" in page.inner_text("h1")
        browser.close()
    assert [url for url in requests if not url.startswith(("file:", "data:"))] == []


def simulate_leader(scada, folder, days=14):
    """Four gauges at 1 Hz, whose load follows a real turbine's wind, power and yaw."""
    rows = scada.query("Wind_turbine_name == 'R80711'")[: days * 144].ffill()
    wind, power, yaw = (np.repeat(rows[n].to_numpy(), 600) for n in ("Ws_avg", "P_avg", "Ya_avg"))
    size = 1 + 0.16 * wind**1.7 * np.where(power > 0, 1, 0.2)
    along, across = (size * tower_stress(len(size), seed, rate_hz=1, size=1) for seed in (0, 1))
    bending = (along + power.clip(0) / 40 + 0.3j * across) * np.exp(1j * np.radians(yaw))
    time = pd.date_range("2014-01-01", periods=len(size), freq="1s")
    table = pd.DataFrame({"time": time, **gauge_readings(bending.real, bending.imag)})
    folder.mkdir(parents=True)
    for day, own in table.groupby(time.floor("D")):
        own.to_parquet(folder / f"{day:%Y-%m-%d}.parquet", index=False)


@pytest.mark.draws
def test_from_an_operators_export_to_a_reassessment(public_data, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    data, export = public_data / "la-haute-borne", "la-haute-borne-data-2014-2015.csv.gz"
    (tmp_path / "scada").mkdir()
    shutil.copy(data / export, "scada")
    for name in ("era5.csv.gz", "la-haute-borne_asset_table.csv"):
        shutil.copy(data / name, name)
    simulate_leader(pd.read_csv(data / export, nrows=10_000), tmp_path / "strain/R80711")

    follow("docs/quickstart.md", cli)
    assert pd.read_csv("results/life.csv")["remaining_years"].notna().tolist() == [True] * 4
    assert "R80790" in Path("results/report.html").read_text("utf-8")
    named = set(inline_code("docs/quickstart.md")) & set(finding_codes())
    assert set() < named <= set(pd.read_csv("results/findings.csv")["code"])

    monkeypatch.setattr("fleetlife.publishing._report", lambda *_: "")
    follow("docs/how-to/reassessment.md", cli)
    assert pd.read_csv("reassessment/routes.csv")["route"].nunique() == 3
    assert set(pd.read_csv("reassessment/life.csv")["assessed"]) == {"2015-07-01"}
    named = (own for own in inline_code("docs/how-to/reassessment.md") if own.endswith(".csv"))
    assert [name for name in named if not Path("reassessment", name).exists()] == []


def kubeconfig(path, port):
    config = {
        "clusters": [{"name": "c", "cluster": {"server": f"http://127.0.0.1:{port}"}}],
        "users": [{"name": "u", "user": {"token": "none"}}],
        "contexts": [{"name": "x", "context": {"cluster": "c", "user": "u", "namespace": "wind"}}],
        "current-context": "x",
    }
    path.write_text(yaml.safe_dump(config))
    return str(path)


@contextmanager
def api_emulator():
    """The operator's test API, with the kinds that the manifests add; gives it and its port."""
    import kmock

    api, loop = emulator(), asyncio.new_event_loop()
    api["get /openapi/v2"] << b""  # No schemas: test_kubernetes.py validates the manifests.

    async def without_slash(request):
        """kmock calls the core group /v1, in which kubectl finds nothing."""
        listing = await api._serve_version(request)
        return listing | {"groupVersion": listing["groupVersion"].lstrip("/")}

    api["get /api/v1"] << without_slash
    kinds = {
        "v1": {"ServiceAccount": "serviceaccounts", "Secret": "secrets"},
        "batch/v1": {"CronJob": "cronjobs", "Job": "jobs"},
        "networking.k8s.io/v1": {"NetworkPolicy": "networkpolicies"},
        "rbac.authorization.k8s.io/v1": {"Role": "roles", "RoleBinding": "rolebindings"},
    }
    for version, own in kinds.items():
        for kind, plural in own.items():
            api.resources[f"{version}/{plural}"] = {
                "kind": kind,
                "singular": kind.lower(),
                "namespaced": True,
                "verbs": {"get", "list", "create", "patch"},
            }
    threading.Thread(target=loop.run_forever, daemon=True).start()

    def call(step):
        return asyncio.run_coroutine_threadsafe(step, loop).result(30)

    server = kmock.Server(api, host="127.0.0.1")
    call(api.__aenter__()), call(server.__aenter__())
    try:
        yield api, server.url.port
    finally:
        call(server.__aexit__(None, None, None)), call(api.__aexit__(None, None, None))
        loop.call_soon_threadsafe(loop.stop)


@pytest.fixture
def kubernetes(tmp_path, monkeypatch, cli, bucket, client):
    """A clone's cluster/ and a farm in S3. kubectl meets an emulator, and `submit` a stand-in API.

    Gives the programs, and the emulator. What was submitted is then run here, as its runner would.
    """
    program = tool("kubectl")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IMAGE", "registry.invalid/fleetlife:test")
    shutil.copytree(ROOT / "cluster", "cluster")
    write_demo(str(tmp_path / "raw"), Farm(days=2, turbines=2), Cluster(Journal(), client))
    s3 = fsspec.filesystem("s3")
    s3.makedirs("wind-data", exist_ok=True)
    s3.put("raw/", "wind-data/north-bank", recursive=True)
    stand_in = ThreadingHTTPServer(("127.0.0.1", 0), Api)
    stand_in.statuses, stand_in.job_status = [ended(0)], "Successful"
    stand_in.changes, stand_in.refuses = {}, {}

    def fleetlife(_, *arguments):
        status, output, messages = cli(*arguments)
        assert status == 0, messages
        if job := stand_in.changes.pop("POST", None):
            runner = job["spec"]["job"]["spec"]["containers"][0]["args"]
            return fleetlife(*runner, "--expect-workers", 1)  # The last one given counts.
        return output

    def kubectl(_, *words, **given):
        if words[0] == "create":  # It would send protobuf, and the emulator reads only JSON.
            made = shell(program, *options, *words, "--dry-run=client", "-o", "json", timeout=60)
            return kubectl(_, "apply", "-f", "-", input=made)
        return shell(program, *options, *words, timeout=60, **given)

    with serving(stand_in) as port, api_emulator() as (api, emulated):
        own = kr8s.api(kubeconfig=kubeconfig(tmp_path / "stand-in", port))
        monkeypatch.setattr(kr8s, "api", lambda: own)
        monkeypatch.setattr("fleetlife.runtime.kubernetes._OPERATOR_S", 0)
        options = "--kubeconfig", kubeconfig(tmp_path / "emulator", emulated), "--cache-dir", "."
        yield {"kubectl": kubectl, "fleetlife": fleetlife}, api
    s3.rm("wind-data/north-bank", recursive=True)


def test_a_nightly_job(kubernetes, cli):
    programs, api = kubernetes
    follow("docs/how-to/nightly.md", cli, programs)
    made = {name for *_, name in api.objects}
    assert {"fleetlife-storage", "fleetlife-nightly", "fleetlife-nightly-trial"} <= made


def test_running_on_a_cluster(tmp_path, monkeypatch, cli):
    from distributed import Client, LocalCluster

    monkeypatch.chdir(tmp_path)
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": free_port()}
    with (
        LocalCluster(n_workers=0, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
        ExitStack() as workers,
    ):

        def dask(_, command, address, *arguments):
            words = command, cluster.scheduler_address, *arguments, "--host", "127.0.0.1"
            words += "--dashboard-address", "127.0.0.1:0", "--no-nanny"
            workers.enter_context(running([Path(sys.executable).with_name("dask"), *words]))
            client.wait_for_workers(1, timeout=90)

        follow("docs/operations.md", cli, {"dask": dask})
        (worker,) = client.scheduler_info()["workers"].values()
        assert (worker["nthreads"], worker["memory_limit"]) == (1, 2**31)
