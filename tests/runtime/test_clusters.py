"""Runs on clusters of real processes: in small pods, growing and shrinking, and interrupted."""

import json
import os
import shutil
import signal
import subprocess
import threading
import time

import psutil
import pytest
from distributed import Client, LocalCluster, SchedulerPlugin

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.errors import RunError
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.runtime.waiting import workers_of
from tests import servers
from tests.servers import pods, running, wait_until

pytestmark = pytest.mark.slow
TABLES = "measured.csv", "turbines.csv", "life.csv"
LOOPBACK = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
# Dask reads this limit as it does a cgroup's.
NODE = """
import resource, dask.system
dask.system.CPU_COUNT = 64
resource.setrlimit(resource.RLIMIT_RSS, ({limit}, {limit}))
"""


@pytest.fixture(scope="module")
def demo(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("demo")
    write_demo(str(folder), Farm(days=2, turbines=3), Cluster(Journal(), client))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fleetlife.publishing._report", lambda *_: "")
        fleetlife.run(folder / "job.yaml", client)
    return folder


@pytest.fixture
def job(tmp_path, demo):
    """The demo's job, not yet run."""
    skipped = shutil.ignore_patterns("*.store", "results")
    return shutil.copytree(demo, tmp_path / "farm", ignore=skipped) / "job.yaml"


def assert_same_numbers(job, demo):
    for name in TABLES:
        assert (job.parent / "results" / name).read_text() == (demo / "results" / name).read_text()


@pytest.fixture
def node(tmp_path, monkeypatch):
    """Processes that start from here on see 64 cores and so much memory."""

    def limit_to(limit):
        (tmp_path / "site").mkdir()
        (tmp_path / "site/sitecustomize.py").write_text(NODE.format(limit=limit))
        monkeypatch.setenv("PYTHONPATH", f"{tmp_path / 'site'}{os.pathsep}{servers.ROOT}")

    return limit_to


def test_the_manifests_worker_finishes_the_demo_on_a_large_node(job, demo, node, tmp_path):
    node(2 * 2**30)
    with (
        pods(tmp_path / "pods", workers=1) as (address, _),
        Client(address, timeout=120, set_as_default=False) as client,
    ):
        fleetlife.run(job, client, wait_s=120)
        (worker,) = workers_of(client).values()
        assert (worker["memory_limit"], worker["status"]) == (2 * 2**30, "running")
    assert_same_numbers(job, demo)


def test_too_little_memory_is_an_error_at_once(job, node, tmp_path):
    node(64_000_000)
    with (
        pods(tmp_path / "pods", workers=1) as (address, _),
        Client(address, timeout=120, set_as_default=False) as client,
        pytest.raises(RunError, match=r"may use 64 MB.*--memory-limit"),
    ):
        fleetlife.run(job, client, wait_s=900)


class Sizes(SchedulerPlugin):
    """The number of workers after each change."""

    def __init__(self):
        self.seen = [0]

    def add_worker(self, scheduler, worker):
        self.seen.append(len(scheduler.workers))

    def remove_worker(self, scheduler, worker, **_):
        self.seen.append(len(scheduler.workers))


def test_an_adaptive_cluster_grows_from_nothing_and_survives_shrinking(job, demo):
    sizes, over, killed = Sizes(), threading.Event(), []
    with (
        LocalCluster(n_workers=0, threads_per_worker=1, memory_limit="2GiB", **LOOPBACK) as pool,
        Client(pool, set_as_default=False) as client,
    ):
        pool.scheduler.add_plugin(sizes)
        pool.adapt(minimum=0, maximum=2, interval="200ms", wait_count=10, target_duration="500ms")

        def evict():
            """Take every worker away, once the cluster has grown and is at work."""
            while not over.wait(0.02):
                workers = list(pool.scheduler.workers.values())
                if max(sizes.seen) == 2 and any(worker.processing for worker in workers):
                    for worker in workers:
                        psutil.Process(worker.pid).kill()
                        killed.append(worker.pid)
                    return

        threading.Thread(target=evict, daemon=True).start()
        try:
            fleetlife.run(job, client, wait_s=120)
        finally:
            over.set()
        during = list(sizes.seen)
    assert killed
    assert 0 in during[during.index(2) :]
    assert_same_numbers(job, demo)


def test_short_tasks_make_an_adaptive_cluster_grow():
    """With Dask's own target of 5 s of work for each worker."""
    sizes = Sizes()
    options = LOOPBACK | {"processes": False, "threads_per_worker": 1, "memory_limit": 0}
    with (
        LocalCluster(n_workers=0, **options) as pool,
        Client(pool, set_as_default=False) as client,
    ):
        pool.scheduler.add_plugin(sizes)
        pool.adapt(minimum=0, maximum=4, interval="100ms")
        assert len(Cluster(Journal(), client).map(time.sleep, [0.05] * 400, "sleep")) == 400
    assert max(sizes.seen) >= 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_run_writes_only_json_and_leaves_no_process(job, number):
    command = servers.fleetlife("--log-format", "json", "run", job, "--workers", 1)
    with running(
        command,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        # The worker is then still importing, where Dask does not catch an interrupt.
        wait_until(lambda: len(psutil.Process(run.pid).children()) >= 2)
        children = psutil.Process(run.pid).children()
        time.sleep(0.3)
        # A terminal signals the whole group, and Kubernetes the first process.
        (os.killpg if number == signal.SIGINT else os.kill)(run.pid, number)
        messages = run.communicate(timeout=120)[1]
    assert all(line.startswith("{") for line in messages.splitlines()), messages
    assert f"Stopped by {number.name}" in json.loads(messages.splitlines()[-1])["message"]
    assert run.returncode == 128 + number
    wait_until(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))
