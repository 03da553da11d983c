"""Raw files on servers that the tests start on loopback."""

import re
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import h5py
import nptdms
import numpy as np
import pytest

from fleetlife.locations import filesystem
from fleetlife.readers import listing
from fleetlife.settings.leaders import Leader
from fleetlife.stages.ingest.logger_file import ReadLog, file_pieces
from tests import writers
from tests.farms import START, measured, stress_leader
from tests.readers.test_lakes import DAMAGE, RECORD, check_listings, write_tree


@contextmanager
def web_server(folder, ranges=True):
    """Its URL, and a list of the bytes sent for each range."""
    sent = []

    class Handler(SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

        def do_GET(self):
            path = Path(self.translate_path(self.path))
            if not (ranges and path.is_file()):
                return super().do_GET()
            asked = re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers.get("Range", ""))
            size = path.stat().st_size
            first, last = map(int, asked.groups()) if asked else (0, size - 1)
            with path.open("rb") as file:
                file.seek(first)
                data = file.read(last + 1 - first)
            self.send_response(206 if asked else 200)
            self.send_header("Content-Range", f"bytes {first}-{first + len(data) - 1}/{size}")
            self.send_header("Content-Length", str(len(data)))
            self.end_headers()
            sent.append(len(data))
            return self.wfile.write(data)

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder)) as server:
        server.handle_error = lambda *_: None  # A client hangs up on a reply that it cannot use.
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", sent
        server.shutdown()


@contextmanager
def ftp_server(folder):
    pytest.importorskip("pyftpdlib")
    from pyftpdlib import authorizers, handlers, ioloop, servers

    users = authorizers.DummyAuthorizer()
    users.add_anonymous(str(folder))
    handler = type("Handler", (handlers.FTPHandler,), {"authorizer": users})
    server, done = servers.FTPServer(("127.0.0.1", 0), handler, ioloop.IOLoop()), threading.Event()

    def serve():
        while not done.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    threading.Thread(target=serve, daemon=True).start()
    yield f"ftp://127.0.0.1:{server.address[1]}", None
    done.set()


@pytest.mark.parametrize(
    "server",
    [web_server, partial(web_server, ranges=False), ftp_server],
    ids=["http", "whole", "ftp"],
)
def test_files_are_listed_and_read(tmp_path, run, server):
    write_tree(served := tmp_path / "served")
    (served / "strain/older").mkdir(parents=True)
    writers.netcdf4(RECORD[:2000], served / "strain/a.nc")
    writers.tob1(RECORD[2000:4000], served / "strain/older/b b.dat")
    RECORD[4000:5000].to_csv(served / "strain/older/c.csv", index=False)
    writers.zarr3(RECORD[5000:], served / "strain/d.zarr")
    with server(served) as (url, _):
        check_listings(url)
        results = run(tmp_path, leaders={"T01": stress_leader(f"{url}/strain")})
    assert results.warnings == []
    assert measured(results)["damage_continuous"] == pytest.approx(DAMAGE, rel=1e-6)


@pytest.mark.slow
def test_object_storage_lists_as_a_disk_does(tmp_path, bucket):
    write_tree(tmp_path)
    fs, path = filesystem(bucket)
    fs.put(f"{tmp_path}/lake", f"{path}/lake", recursive=True)
    for key in ("lake/", "lake/day=1/", "lake/empty/"):  # As the console makes folders.
        fs.call_s3("put_object", Bucket=path, Key=key, Body=b"")
    check_listings(bucket)


def test_a_consoles_folder_keys_are_no_files():
    empty, full = {"type": "file", "size": 0}, {"type": "file", "size": 1}
    keys = {"b/x": empty, "b/x/": empty, "b/x/y/": empty, "b/x/z": empty, "b/x/z/a": full}
    assert [n for n, own in listing._below("b/x", keys).items() if own["type"] == "file"] == ["z/a"]


def write_channels(path, kind, channels):
    if kind.startswith("tdms"):
        timing = {"wf_start_time": START.to_datetime64().astype("M8[us]"), "wf_increment": 0.05}
        step = 1000 if kind == "tdms" else 10**6
        with nptdms.TdmsWriter(path) as writer:
            for first in range(0, len(channels["stress"]), step):
                parts = {name: values[first : first + step] for name, values in channels.items()}
                writer.write_segment([nptdms.ChannelObject("g", *p, timing) for p in parts.items()])
        return
    with h5py.File(path, "w") as file:
        time = START.timestamp() + np.arange(len(channels["stress"])) / 20
        for name, values in {"time": time, **channels}.items():
            file.create_dataset(name, data=values, chunks=(8192,) if kind == "chunks" else None)


@pytest.mark.parametrize("kind", ["hdf5", "chunks", "tdms", "tdms of one segment"])
def test_a_file_is_downloaded_once(tmp_path, kind):
    """With the brief look that a leader's first run begins with."""
    random = np.random.default_rng(0)
    channels = {name: random.normal(size=600_000) for name in ("stress", "b", "c")}
    write_channels(tmp_path / "a", kind, channels)
    signals = {name: {"column": name, "unit": "MPa"} for name in channels}
    leader = Leader(**stress_leader(signals=signals))
    with web_server(tmp_path) as (url, sent):
        next(file_pieces(f"{url}/a", "a", leader, ReadLog(), brief=True))
        pieces = list(file_pieces(f"{url}/a", "a", leader, ReadLog()))
    np.testing.assert_array_equal(np.concatenate([p.readings["c"] for p in pieces]), channels["c"])
    assert sum(sent) <= 1.2 * (tmp_path / "a").stat().st_size
    assert len(sent) < 100
