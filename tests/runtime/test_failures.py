"""Whatever fails, the run or its rerun gives the undisturbed numbers."""

import json
import re
import shutil
import subprocess
import threading

import pytest

import fleetlife
from fleetlife.errors import RunError
from fleetlife.store import claim
from fleetlife.store.manifest import Store
from tests import servers
from tests.farms import START, record, stress_leader, warned, write_job
from tests.servers import need, pods, running, wait_until

FILES, SPANS = 8, 96


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("undisturbed")
    table = record(SPANS, rate_hz=10)
    for number in range(FILES):
        table[number * 72_000 :][:72_000].to_csv(folder / f"{number}.csv", index=False)
    rows = "".join(f"{time},T01,{5 + n % 7}\n" for n, time in enumerate(table["time"][::6000]))
    (folder / "scada.txt").write_text(f"time,turbine,ws\n{rows}")
    fleetlife.run(write_job(folder, span_windows=1, scada={"files": "scada.txt"}), client)
    return folder


@pytest.fixture
def farm(tmp_path, undisturbed):
    """The raw files and the job, not yet run."""
    return shutil.copytree(
        undisturbed, tmp_path / "farm", ignore=shutil.ignore_patterns("*.store", "results")
    )


@pytest.fixture
def finished(tmp_path, undisturbed):
    return shutil.copytree(undisturbed, tmp_path / "farm")


def assert_undisturbed(folder, undisturbed):
    for name in ("results/measured.csv", "results/turbines.csv"):
        assert (folder / name).read_bytes() == (undisturbed / name).read_bytes()


def made(farm, kind):
    pattern = {"ingest": "pending/T01/*.json", "damage": "tallies/T01/*.npz"}[kind]
    return {path: path.stat().st_mtime_ns for path in (farm / "farm.store").glob(pattern)}


@pytest.mark.slow
@pytest.mark.parametrize("stage", ["ingest", "damage"])
@pytest.mark.parametrize("victim", ["worker", "scheduler", "client"])
def test_sigkill(farm, undisturbed, tmp_path, cli, monkeypatch, victim, stage):
    with pods(tmp_path / "pods", workers=1 + (victim == "worker")) as (address, processes):
        command = servers.fleetlife(
            "run", farm / "job.yaml", "--scheduler", address, "--expect-workers", len(processes) - 1
        )
        with running(command, stderr=subprocess.PIPE, text=True) as run:
            wait_until(lambda: len(made(farm, stage)) >= 2)
            {"worker": processes[-1], "scheduler": processes[0], "client": run}[victim].kill()
            done = made(farm, stage)
            messages = run.communicate(timeout=120)[1]
    assert run.returncode == {"worker": 0, "scheduler": 1, "client": -9}[victim], messages
    assert ("scheduler was lost" in messages) == (victim == "scheduler")
    if victim != "worker":
        from fleetlife.stages.ingest import tasks

        read, real = set(), tasks.file_pieces
        monkeypatch.setattr(
            tasks, "file_pieces", lambda url, *rest: read.add(url) or real(url, *rest)
        )
        status, _, messages = cli("run", farm / "job.yaml")
        assert status == 0
        assert len(read) <= (FILES - len(done) if stage == "ingest" else 0)
        if stage == "damage":
            assert done.items() <= made(farm, stage).items()
    assert_undisturbed(farm, undisturbed)


FULL_DISK = """
mount -t tmpfs -o size="$1" none "$2/disk" && shift && folder=$1 && shift
"$@"; echo "first $?"
mount -o remount,size=200m "$folder/disk"
"$@"; echo "second $?"
"""


@pytest.mark.slow
@pytest.mark.parametrize("size", ["1500k", "5m"])
def test_a_full_disk(farm, undisturbed, size):
    private = ["unshare", "--mount", "--map-root-user"]
    need(
        shutil.which("unshare") and not subprocess.run([*private, "true"]).returncode,
        "unshare, to mount a small disk",
    )
    (farm / "disk").mkdir()
    job = write_job(farm, span_windows=1, scada={"files": "scada.txt"}, store="disk/farm.store")
    command = [
        *private,
        "sh",
        "-c",
        FULL_DISK,
        "sh",
        size,
        farm,
        *servers.fleetlife("run", job, "--workers", 1),
    ]
    done = subprocess.run(command, capture_output=True, text=True)
    assert re.findall(r"(?m)^(?:first|second) \d", done.stdout) == ["first 1", "second 0"], (
        done.stderr
    )
    assert "No space left" in done.stderr
    assert "Traceback" not in done.stderr
    assert_undisturbed(farm, undisturbed)


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


def one_of(folder, pattern):
    paths = sorted((folder / "farm.store").glob(pattern))
    return paths[len(paths) // 2]


@pytest.mark.parametrize("harm", [flip, lambda path: path.unlink()], ids=["flipped", "missing"])
def test_a_damaged_chunk_is_never_read_and_is_rebuilt(finished, undisturbed, client, cli, harm):
    harm(one_of(finished, "strain/T01/*/stress/c.0.0"))
    with pytest.raises(RunError, match="damaged or missing"):
        fleetlife.open_archive(finished / "farm.store", "T01").load()
    for kind in ("tallies", "windows"):
        shutil.rmtree(finished / "farm.store" / kind)
    shutil.rmtree(finished / "results")
    assert warned(fleetlife.run(finished / "job.yaml", client), "is rebuilt")
    assert_undisturbed(finished, undisturbed)

    harm(one_of(finished, "strain/T01/*/stress/c.0.0"))
    assert "Reading 1 new or changed" in cli("run", finished / "job.yaml", "--verify")[2]
    assert fleetlife.open_archive(finished / "farm.store", "T01")["stress"].notnull().all()


@pytest.mark.parametrize("pattern", ["scada/*/c.0.0", "windows/T01/*", "index/T01/*.parquet"])
def test_other_damaged_objects(finished, undisturbed, client, pattern):
    flip(one_of(finished, pattern))
    shutil.rmtree(finished / "results")
    fleetlife.run(finished / "job.yaml", client)
    assert_undisturbed(finished, undisturbed)


def test_a_damaged_histogram_is_counted_again(finished, client):
    flip(one_of(finished, "histograms/T01/*/half_cycles/c.0.0.0"))
    assert warned(fleetlife.what_if(finished / "job.yaml", client, stress_factor=2), "is rebuilt")


def test_a_damaged_chunk_whose_file_is_gone(finished, cli):
    flip(one_of(finished, "strain/T01/*/stress/c.0.0"))
    (finished / "4.csv").unlink()
    status, _, messages = cli("run", finished / "job.yaml", "--verify")
    assert status == 1
    assert "cannot be rebuilt without 4.csv" in messages


def test_a_failed_run_leaves_the_last_results_whole(finished, undisturbed, client, monkeypatch):
    monkeypatch.setattr("fleetlife.publishing._report", lambda *_: 1 / 0)
    job = write_job(
        finished, scada={"files": "scada.txt"}, leaders={"T01": stress_leader("[0-3].csv")}
    )
    with pytest.raises(ZeroDivisionError):
        fleetlife.run(job, client)
    assert_undisturbed(finished, undisturbed)
    assert fleetlife.Results(str(finished / "results"), {}, {}).windows.time[-1] > START
    assert (finished / "results/run.json").exists()


def test_a_second_run_is_told_who_holds_the_store(finished, cli):
    with Store.claimed(str(finished / "farm.store")):
        status, _, messages = cli("run", finished / "job.yaml")
        assert "Claimed by process" in cli("status", finished / "job.yaml")[1]
    assert status == 1
    assert re.search(r"in use by another run: process \d+ on", messages)


def test_a_claim_from_another_machine(tmp_path, monkeypatch):
    url, here = str(tmp_path / "store"), claim._machine
    monkeypatch.setattr(claim, "RENEW_S", 0.05)
    monkeypatch.setattr(claim, "LAPSE_S", 1.5)
    monkeypatch.setattr(claim, "_machine", lambda: "elsewhere")
    with Store.claimed(url) as first:
        first.create()
        monkeypatch.setattr(claim, "_machine", here)
        with pytest.raises(RunError, match="in use"):
            claim.Claim(url)
        first._claim._released.set()  # It falls silent.
        with Store.claimed(url), pytest.raises(RunError, match="taken the store over"):
            first.publish()


def test_rivals_never_hold_the_store_together(tmp_path):
    holders, together = [], []

    def contend():
        for _ in range(30):
            try:
                held = claim.Claim(str(tmp_path))
            except RunError:
                continue
            holders.append(held)
            together.append(len(holders))
            held.confirm()
            holders.remove(held)
            held.release()

    threads = [threading.Thread(target=contend) for _ in range(4)]
    for action in ("start", "join"):
        for thread in threads:
            getattr(thread, action)()
    assert set(together) == {1}


def test_a_newer_store_is_refused(finished, cli):
    path = finished / "farm.store/manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format_version": 99}))
    status, _, messages = cli("run", finished / "job.yaml")
    assert status == 2
    assert "format version 99" in messages


def test_the_local_cluster_listens_on_loopback_only(client):
    import psutil

    listening = [c.laddr.ip for c in psutil.Process().net_connections() if c.status == "LISTEN"]
    assert set(listening) == {"127.0.0.1"}
