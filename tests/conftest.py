import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

from tests.servers import ROOT, need, s3_environment, seaweed

os.environ.pop("DASK_SCHEDULER_ADDRESS", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Dask and pytest fill the cores already.
# Until a test starts a server, every storage and Kubernetes client points at nothing on loopback.
os.environ |= s3_environment("http://127.0.0.1:9") | {"KUBECONFIG": os.devnull}
os.environ |= {
    "STORAGE_EMULATOR_HOST": "http://127.0.0.1:9",
    "AZURE_STORAGE_CONNECTION_STRING": "BlobEndpoint=http://127.0.0.1:9/a;AccountName=a;"
    "AccountKey=a2V5",
}

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=150
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets that docs/validation.md lists."""
    folder = Path(os.getenv("FLEETLIFE_TEST_DATA", ROOT.parent / "shared" / "data"))
    need(folder.is_dir(), "public data, in the folder FLEETLIFE_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def client():
    from fleetlife.runtime.cluster import Cluster
    from fleetlife.runtime.journal import Journal

    with Cluster(Journal(), workers=2) as cluster:
        yield cluster.client


@pytest.fixture
def run(client):
    """Write a job into a folder and run it."""
    import fleetlife
    from tests.farms import write_job

    return lambda folder, strict=False, **job: fleetlife.run(
        write_job(folder, **job), client, strict=strict
    )


@pytest.fixture
def cli(monkeypatch, capsys, client):
    """Run the command in this process, and give its exit status, output and messages."""
    import logging

    from fleetlife.cli import main
    from fleetlife.runtime.cluster import Cluster

    monkeypatch.setattr(Cluster, "_connect", lambda self: client)
    for name in ("handlers", "propagate", "level"):
        log = logging.getLogger("fleetlife")
        monkeypatch.setattr(log, name, getattr(log, name))

    def call(*arguments):
        monkeypatch.setattr("sys.argv", ["fleetlife", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return call


@pytest.fixture(scope="session")
def s3_port():
    with tempfile.TemporaryDirectory() as folder, seaweed(folder) as port:
        yield port


@pytest.fixture
def use_endpoint(monkeypatch):
    """Point this process, and those it starts, at a port."""
    import s3fs

    def use(port):
        for key, value in s3_environment(f"http://127.0.0.1:{port}").items():
            monkeypatch.setenv(key, value)
        s3fs.S3FileSystem.clear_instance_cache()

    yield use
    s3fs.S3FileSystem.clear_instance_cache()


@pytest.fixture
def bucket(s3_port, use_endpoint):
    from fleetlife.locations import filesystem

    use_endpoint(s3_port)
    url = f"s3://test-{os.urandom(4).hex()}"
    filesystem(url)[0].mkdir(url)
    return url


@pytest.fixture(autouse=True)
def _blank_report(request, monkeypatch):
    """Drawing takes longer than most tests' runs, so only tests marked `draws` get a report."""
    if not request.node.get_closest_marker("draws"):
        monkeypatch.setattr("fleetlife.publishing._report", lambda *_: "")
