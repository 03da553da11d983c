"""Which workers a run accepts, how many it starts, and how long it waits for them."""

import logging
from contextlib import ExitStack

import dask
import pytest

import fleetlife
from fleetlife.errors import InputError, RunError
from fleetlife.runtime import connecting, memory, requirements, waiting
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.runtime.memory import local_workers, machine_bytes
from tests.farms import record, write_job
from tests.servers import wait_until

GIB = 2**30


def write_cgroups(root, line, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": f"2:pids:/other\n{line}"}).items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")


@pytest.mark.parametrize(
    ("cores", "gib", "workers"), [(64, 2, 1), (64, 8, 5), (64, 256, 64), (2, 4, 2), (8, 0.6, 1)]
)
def test_local_workers_fit_the_memory(cores, gib, workers):
    assert local_workers(cores, int(gib * GIB)) == workers


@pytest.mark.parametrize(
    ("line", "files"),
    [
        ("0::/", {"memory.max": 7000}),
        ("0::/slurm/job", {"slurm/job/memory.max": "max", "slurm/memory.max": 7000}),
        ("0::/a:b", {"a:b/memory.max": 9000, "a:b/memory.high": 7000}),
        ("4:memory:/job", {"memory/job/memory.limit_in_bytes": 7000}),
    ],
)
def test_the_limits_of_nested_cgroups_count(tmp_path, line, files):
    write_cgroups(tmp_path, line, files)
    assert machine_bytes(tmp_path) == 7000


@pytest.mark.parametrize(
    ("line", "files", "cores"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "250000 100000"}, 3),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": 50_000}, 1),
        ("3:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": -1}, 64),
    ],
)
def test_a_quota_of_cpu_time_limits_the_cores(tmp_path, monkeypatch, line, files, cores):
    monkeypatch.setattr("os.cpu_count", lambda: 128)
    monkeypatch.setattr("psutil.Process.cpu_affinity", lambda _: range(64), raising=False)
    write_cgroups(tmp_path, line, files | {"cpu,cpuacct/cpu.cfs_period_us": 100_000})
    assert memory.machine_cores(tmp_path) == cores


def test_a_local_cluster_on_many_cores_with_little_memory(monkeypatch):
    monkeypatch.setattr(memory, "machine_cores", lambda: 64)
    for module in (memory, connecting):
        monkeypatch.setattr(module, "machine_bytes", lambda: 2 * GIB)
    with Cluster(Journal()) as cluster:
        assert cluster.threads == 1
    with pytest.raises(RunError, match=r"34 MB.*fewer with --workers"):
        connecting.local_client(64, True, ExitStack())


def worker(status="running", executing=0, limit=2 * GIB):
    metrics = {"task_counts": {"executing": executing}}
    return {"status": status, "nthreads": 1, "memory_limit": limit, "metrics": metrics}


@pytest.mark.parametrize(
    ("workers", "seconds", "said", "error"),
    [
        ([], 100, "Waiting up to 99 s for workers", "has 0 of 1 workers"),
        ([worker(limit=64_000_000)], 1, "", "64 MB of memory"),
        ([worker("paused")], 31, "1 are paused", "paused 0 for lack of memory"),
        ([worker(), worker("paused")], 31, "1 are paused", "paused 1 for lack of memory"),
        ([worker("paused", 1)], 7201, "are running 1 task", "count: no task has ended in 7,201 s"),
        ([worker(executing=1, limit=GIB // 2)], 7201, "a large task may stop it", "no task has"),
    ],
)
def test_every_wait_is_explained_and_ends(caplog, workers, seconds, said, error):
    caplog.set_level(logging.INFO, "fleetlife")
    now = 0
    watch, workers = waiting.Watch(99, lambda: now), {str(n): own for n, own in enumerate(workers)}
    for now in range(1, seconds):  # noqa: B007
        watch.look(workers, "count")
    now = seconds
    with pytest.raises(RunError, match=error):
        watch.look(workers, "count")
    assert said in caplog.text
    assert len(caplog.records) <= 1 + seconds / 25


def test_a_worker_that_dask_pauses_ends_the_run(monkeypatch):
    monkeypatch.setattr(waiting, "QUIET_S", 0)
    monkeypatch.setattr(waiting, "_LONGEST_PAUSE_S", 0.1)
    with (
        dask.config.set({"distributed.worker.memory.pause": 1e-6}),
        Cluster(Journal(), workers=1) as cluster,
    ):
        client = cluster.client
        wait_until(lambda: [w["status"] for w in waiting.workers_of(client).values()] == ["paused"])
        with pytest.raises(RunError, match="Dask has paused tcp://"):
            cluster.map(abs, [1], "abs")


def test_too_few_workers(client):
    with pytest.raises(RunError, match="has 1 of 3 workers"):
        Cluster(Journal(), client, expect_workers=3, wait_s=0.1).map(abs, [1], "abs")


def test_python_callers_choose_how_long_to_wait(tmp_path):
    from distributed import Client, LocalCluster

    record().to_csv(tmp_path / "a.csv", index=False)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, **local) as empty, Client(empty, set_as_default=False) as client:
        with pytest.raises(RunError, match=r"After 0\.5 s the cluster has 0 of 1"):
            fleetlife.run(write_job(tmp_path), client, wait_s=0.5)
        with pytest.raises(InputError, match="wait_s"):
            fleetlife.compare([], tmp_path, client, wait_s=float("nan"))


@pytest.mark.parametrize(
    ("name", "matches"), [("fleetlife", False), ("Python", True), ("pandas", True)]
)
def test_only_what_must_match_is_compared(client, monkeypatch, name, matches):
    own = requirements.own_versions()
    assert not {"numba", "zarr"} & own.keys()
    monkeypatch.setitem(own, name, own[name].rpartition(".")[0] + ".999")
    if matches:
        requirements.require_versions(client)
        monkeypatch.setitem(own, name, "1.0.0")
    with pytest.raises(RunError, match=f"has {name} .* but this run has"):
        requirements.require_versions(client)


def test_a_worker_that_joins_late_is_checked_before_it_works(client, tmp_path):
    other = requirements.Requirements("run", (("fleetlife", "0.0.1"),), ())
    with pytest.raises(RunError, match=r"this run has 0\.0\.1"):
        requirements.checked_call(other, pytest.fail)
    cluster = Cluster(Journal(), client)
    cluster.must_reach(str(tmp_path / "absent"))
    cluster.must_reach(str(tmp_path))
    with pytest.raises(RunError, match=r"cannot reach .*absent"):
        cluster.map(abs, [-1], "abs")
    cluster.must_reach(str(tmp_path))  # The next farm is not held to the last one's files.
    assert cluster.map(abs, [-1], "abs") == [1]
