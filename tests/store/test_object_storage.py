import subprocess
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlparse

import pandas as pd
import pytest
import xarray as xr

import fleetlife
from fleetlife.demo.farm import Farm
from fleetlife.demo.writing import write_demo
from fleetlife.locations import create_bytes, filesystem, read_bytes, write_bytes
from fleetlife.readers.listing import find_files
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from tests import servers
from tests.farms import measured, peer_damage, record, write_job
from tests.servers import Proxy, serving


@pytest.mark.slow
def test_the_demo_wholly_on_s3_equals_a_local_run(bucket, tmp_path, client):
    size = ["--days", 9, "--turbines", 3]
    local = tmp_path / "local"
    write_demo(str(local), Farm(9, 3), Cluster(Journal(), client))
    (local / "job.yaml").write_text((local / "job.yaml").read_text().partition("studies:")[0])
    fleetlife.run(local / "job.yaml", client)
    with servers.pods(tmp_path / "pods") as (address, _):
        command = servers.fleetlife(
            "--log-format", "json", "demo", f"{bucket}/Éole [1]", *size, "--scheduler", address
        )
        done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert all(line.startswith('{"time"') for line in done.stderr.splitlines())
    results = f"{bucket}/Éole [1]/results"
    for name in ("turbines.csv", "measured.csv", "validation.csv"):
        assert read_bytes(f"{results}/{name}") == (local / "results" / name).read_bytes()
    windows = xr.open_zarr(local / "results/windows.zarr", consolidated=False)
    xr.testing.assert_identical(fleetlife.Results(results, {}, {}).windows.load(), windows.load())
    written = read_bytes(f"{results}/run.json") + read_bytes(
        f"{bucket}/Éole [1]/demo.store/manifest.json"
    )
    assert servers.SECRET not in written.decode() + done.stderr + done.stdout


def test_one_of_many_rivals_creates_a_key(bucket, tmp_path):
    for folder in (bucket, str(tmp_path)):
        with ThreadPoolExecutor(8) as pool:
            won = list(
                pool.map(lambda n, key=f"{folder}/key": create_bytes(key, bytes([n])), range(8))
            )
        assert sum(won) == 1
        assert read_bytes(f"{folder}/key") == bytes([won.index(True)])


def test_a_missing_bucket(bucket, tmp_path, cli):
    status, _, messages = cli("run", f"{bucket}-absent/job.yaml")
    assert status == 2
    assert "no such job file" in messages


def test_a_real_listing_of_several_pages(bucket):
    filesystem(bucket)[0].pipe({f"{bucket}/raw/{n}.dat": b"" for n in range(1100)})
    assert len(find_files(bucket, "raw/*.dat")) == 1100


class Throttling(BaseHTTPRequestHandler):
    """Lists 100,000 keys, 1,000 at a time, and refuses some requests as a busy S3 does."""

    refusals = None

    def log_message(self, *_):
        pass

    def reply(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    def do_HEAD(self):
        self.reply(404, "")

    def do_GET(self):
        query = {key: value for key, (value,) in parse_qs(urlparse(self.path).query).items()}
        first = int(query.get("continuation-token", 0))
        if "*" in query.get("prefix", ""):
            return self.reply(200, "<ListBucketResult><KeyCount>0</KeyCount></ListBucketResult>")
        if self.refusals.get(first):
            status, code = self.refusals[first].pop()
            return self.reply(status, f"<Error><Code>{code}</Code></Error>")
        keys = "".join(
            f"<Contents><Key>raw/{n:06d}.dat</Key><Size>1</Size></Contents>"
            for n in range(first, first + 1000)
        )
        token = f"<NextContinuationToken>{first + 1000}</NextContinuationToken>"
        more = f"<IsTruncated>true</IsTruncated>{token}"
        return self.reply(
            200, f"<ListBucketResult>{more * (first < 99_000)}{keys}</ListBucketResult>"
        )


@pytest.mark.slow
def test_100_000_files_are_listed_through_throttling(use_endpoint):
    Throttling.refusals = {
        5000: [(503, "SlowDown"), (500, "InternalError")],
        70_000: [(502, "BadGateway")],
    }
    with serving(ThreadingHTTPServer(("127.0.0.1", 0), Throttling)) as port:
        use_endpoint(port)
        files = find_files("s3://wind", "raw/*.dat")
    assert sorted(file.url for file in files) == [
        f"s3://wind/raw/{n:06d}.dat" for n in range(100_000)
    ]
    assert not any(Throttling.refusals.values())


@pytest.mark.parametrize(
    ("trigger", "lasting"),
    [(b"/strain/T01/2", False), (b"/tallies/T01/2", False), (b"/tallies/T01/2", True)],
)
@pytest.mark.slow
def test_s3_is_interrupted(
    bucket, s3_port, use_endpoint, monkeypatch, tmp_path, cli, trigger, lasting
):
    table = record(12)
    write_bytes(f"{bucket}/a.csv", table.to_csv(index=False).encode())
    write_bytes(f"{bucket}/job.yaml", write_job(tmp_path, span_windows=2).read_bytes())
    state = {"seen": 0, "broken": 0, "mended": False}

    def tamper(data, request):
        state["seen"] += trigger in data[:200]
        down = state["seen"] > 3 and not state["mended"] and (lasting or state["broken"] < 3)
        state["broken"] += down
        return None if down else data

    with serving(Proxy(s3_port, tamper)) as port:
        use_endpoint(port)
        if lasting:
            monkeypatch.setenv("AWS_MAX_ATTEMPTS", "1")
            monkeypatch.setattr("s3fs.S3FileSystem.retries", 1)
            done = subprocess.run(
                servers.fleetlife("run", f"{bucket}/job.yaml", "--workers", 1),
                capture_output=True,
                text=True,
            )
            assert (done.returncode, "Traceback" in done.stderr) == (1, False), done.stderr
            state["mended"] = True
        status, _, messages = cli("run", f"{bucket}/job.yaml")
        assert status == 0, messages
        assert state["broken"] >= 3
        assert ("counted 6 of 6" in messages) != lasting
        with filesystem(bucket)[0].open(f"{bucket}/results/measured.csv") as file:
            results = fleetlife.Results("", {"measured": pd.read_csv(file)}, {})
    assert measured(results)["damage_continuous"] == pytest.approx(
        peer_damage(table["stress"]), rel=1e-5
    )
