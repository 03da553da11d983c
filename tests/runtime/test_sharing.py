"""Several runs at once on one cluster."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from fleetlife.errors import RunError
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal


def test_runs_share_one_client_but_not_their_files_or_failures(client, monkeypatch, tmp_path):
    connected = []
    monkeypatch.setattr(Cluster, "_connect", lambda self: connected.append(self) or client)
    cluster = Cluster(Journal(), workers=2)
    sound, broken = cluster.for_run(Journal()), cluster.for_run(Journal())
    sound.must_reach(str(tmp_path))
    broken.must_reach(str(tmp_path / "absent"))
    failed, finished = threading.Event(), threading.Event()

    def broken_plan(first):
        if first:
            return finished.wait(20)  # Keeps this run's failure standing.
        try:
            return broken.map(abs, [-1], "abs")
        finally:
            failed.set()

    with ThreadPoolExecutor() as pool:
        other = pool.submit(broken.side_by_side, broken_plan, [True, False])
        assert failed.wait(20)
        assert sound.map(abs, [-1, -2], "abs") == [1, 2]
        finished.set()
        with pytest.raises(RunError, match="cannot reach"):
            other.result()
    assert len(connected) == 1


def test_stopping_the_cluster_stops_its_runs(client):
    cluster = Cluster(Journal(), client)
    run = cluster.for_run(Journal())
    cluster.stop()
    with pytest.raises(BaseException, match=r"^$") as stopped:
        run.map(abs, [-1], "abs")
    assert not isinstance(stopped.value, Exception)


def test_stages_of_two_farms_share_the_terminal(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    north, south = Journal("north"), Journal("south")
    with north.stage("ingest"):
        north.progress("read", planned=2)
        with south.stage("life"):
            south.progress("validate", planned=3)
        north.progress("read", done=2)
    shown = capsys.readouterr().err
    assert "south: validate" in shown
    assert shown.rindex("north: read") > shown.rindex("south: validate")
    assert shown.count("\x1b[?25l") == 1  # One display hid the cursor.
