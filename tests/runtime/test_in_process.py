"""A small run keeps to its own process, and a large one hands its tasks to workers."""

import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from fleetlife.runtime import in_process
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from tests.servers import running


@pytest.fixture(autouse=True)
def _eight_cores(monkeypatch):
    monkeypatch.setattr("fleetlife.runtime.cluster.usable_cores", lambda: 8)


@pytest.fixture
def workers(monkeypatch, client):
    monkeypatch.setattr(Cluster, "_connect", lambda self: client)


def where(item):
    time.sleep(0.01)
    return item, threading.current_thread().name.startswith("fleetlife-task")


def test_a_small_lot_starts_nothing_and_imports_no_dask():
    script = """
import sys, psutil
from fleetlife.kernels import precompile
from fleetlife.runtime.cluster import Cluster, Journal
precompile._MOST_PROCESSES = 0
with Cluster(Journal(), processes=True) as cluster:
    assert cluster.map(abs, [-1, -2, -3], "abs") == [1, 2, 3] and cluster.threads
    assert not psutil.Process().children()
assert not {"dask", "distributed", "rich"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("seconds", "waiting", "backlog_s"),
    [
        (2, 30, 8),  # A quarter have begun.
        (0.5, 30, 0.5),  # Too early to tell.
        (60, 0, 0),  # Nothing to hand over.
    ],
)
def test_the_backlog_counts_tasks_to_come(seconds, waiting, backlog_s):
    now = 0
    backlog = in_process.Backlog(lambda: now)
    backlog.count(queued=10 + waiting)
    backlog.count(begun=10)
    now = seconds
    assert backlog.seconds() == backlog_s


def test_backlogs_add_up_over_lots_but_not_between_them():
    now = 0
    backlog = in_process.Backlog(lambda: now)
    for _ in range(3):
        backlog.count(queued=5)
        now += 0.5
        backlog.count(begun=5)
        now += 100
    backlog.count(queued=1)
    assert backlog.seconds() == 1.5


@pytest.mark.usefixtures("workers")
def test_workers_take_over_within_a_lot_and_every_task_runs_once(monkeypatch):
    monkeypatch.setattr(in_process, "_MOST_BACKLOG_S", 0.03)
    with Cluster(Journal(), processes=True) as cluster:
        items, here = zip(*cluster.map(where, range(40), "where"), strict=True)
        assert items == tuple(range(40))
        assert (here[0], here[-1]) == (True, False)
        assert cluster.journal._counts["where"] == (40, 40)
        assert cluster.for_run(Journal()).map(where, [0], "where") == [(0, False)]


@pytest.mark.usefixtures("workers")
@pytest.mark.parametrize(
    ("options", "turbine_years", "here"),
    [
        ({"processes": True}, 40, True),
        ({"processes": True}, 1000, False),
        ({}, 1000, True),
        ({"workers": 1}, 40, False),
        ({"scheduler": "tcp://127.0.0.1:9"}, 40, False),
    ],
)
def test_where_a_task_runs(options, turbine_years, here):
    with Cluster(Journal(), **options) as cluster:
        cluster.expect(turbine_years * 52_596)
        assert cluster.map(where, [0], "where") == [(0, here)]


def test_a_failed_lot_leaves_no_task_running():
    begun, ended = [], []

    def task(item):
        if item == 1:
            raise OSError("No space left")
        begun.append(item)
        time.sleep(0.2)
        ended.append(item)

    with Cluster(Journal()) as cluster, pytest.raises(OSError, match="No space"):
        cluster.map(task, range(1000), "fail")
    assert sorted(begun) == sorted(ended)
    assert 0 < len(ended) < 999


def test_a_signal_does_not_wait_for_a_long_task():
    script = """
import time, fleetlife.cli as cli
from fleetlife.runtime.cluster import Cluster, Journal
def task(_):
    print(flush=True)
    time.sleep(600)
def app(**_):
    with Cluster(Journal(), processes=True) as cluster:
        cluster.side_by_side(lambda _: cluster.map(task, [0], "long"), [0])
cli.app = app
cli.main()
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with running([sys.executable, "-c", script], **pipes) as run:
        run.stdout.readline()
        os.kill(run.pid, signal.SIGTERM)
        assert "Stopped by SIGTERM" in run.communicate(timeout=60)[1]
    assert run.returncode == 143
