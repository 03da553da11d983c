"""Storage that is less than a local Linux disk."""

import errno
import json
import os
import re
import zipfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import fleetlife
from fleetlife import locations
from fleetlife.errors import InputError
from fleetlife.job.loading import load_job
from fleetlife.locations import (
    create_bytes,
    filesystem,
    list_names,
    read_bytes,
    remove,
    write_bytes,
)
from fleetlife.pipeline import run_ingest
from fleetlife.runtime.journal import Journal
from fleetlife.stages import outputs
from fleetlife.store import keys, manifest
from fleetlife.store.manifest import Store
from fleetlife.store.scada import read_record
from tests.farms import stress_leader
from tests.servers import Proxy, serving
from tests.store.test_keeping import RECORD, STRESS, Farm, InProcess


def test_a_folder_made_in_the_console_is_an_empty_store(bucket):
    name = bucket.removeprefix("s3://")
    filesystem(bucket)[0].call_s3("put_object", Bucket=name, Key="farm.store/", Body=b"")
    with Store.claimed(f"{bucket}/farm.store") as store:
        store.create("north")
    assert Store.open(store.url).manifest["farm"] == "north"


def test_a_delete_that_is_refused_is_an_error(bucket, monkeypatch):
    write_bytes(f"{bucket}/old/a", b"1")
    fs, _ = filesystem(bucket)
    real, refusal = fs.call_s3, {"Errors": [{"Key": "old/a", "Code": "AccessDenied"}]}
    monkeypatch.setattr(
        fs, "call_s3", lambda call, **k: refusal if call == "delete_objects" else real(call, **k)
    )
    with pytest.raises(PermissionError, match=r"old/a could not be deleted \(AccessDenied\)"):
        remove(f"{bucket}/old")


def test_a_claim_whose_reply_is_lost_is_still_ours(bucket, s3_port, use_endpoint):
    lost = []

    def tamper(data, request):
        if re.match(r"PUT .*/\.claims/1$", request) and b"HTTP/1.1 200" in data and not lost:
            return lost.append(request)
        return data

    with serving(Proxy(s3_port, tamper)) as port:
        use_endpoint(port)
        with Store.claimed(f"{bucket}/farm.store") as store:
            store.create()
    assert lost


def test_a_server_that_ignores_conditions_is_refused(bucket, monkeypatch):
    real = locations._put
    monkeypatch.setattr(locations, "_put", lambda url, data, **_: real(url, data))
    with pytest.raises(InputError, match="ignores conditional"), Store.claimed(f"{bucket}/store"):
        pass
    assert list_names(bucket, deep=True) == []


@pytest.mark.parametrize(
    ("key", "scheme", "words"),
    [
        ("store", "ftp", "safely on ftp://"),
        ("store", "http", "safely on http://"),
        ("output", "http", "web server"),
    ],
)
def test_a_place_that_cannot_be_written_safely_is_refused_first(tmp_path, key, scheme, words):
    with pytest.raises(InputError, match=words):
        Farm(tmp_path).ingest(**{key: f"{scheme}://127.0.0.1:9/farm"})
    assert not (tmp_path / "farm.store").exists()


def test_an_azure_url_keeps_its_account(monkeypatch):
    adlfs = pytest.importorskip("adlfs")
    local = "AccountName=wind;AccountKey=a2V5;BlobEndpoint=http://127.0.0.1:9/wind"
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", local)
    fs, path = filesystem("abfs://farms@wind.dfs.core.windows.net/a/b")
    assert (fs.account_name, path) == ("wind", "farms/a/b")
    with pytest.raises(InputError, match="names the account solar"):
        filesystem("abfs://farms@solar.dfs.core.windows.net/a/b")
    adlfs.AzureBlobFileSystem.clear_instance_cache()


def test_a_disk_without_hard_links(tmp_path, monkeypatch):
    def link(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", link)
    with ThreadPoolExecutor(8) as pool:
        won = list(pool.map(lambda n: create_bytes(f"{tmp_path}/key", bytes([n])), range(8)))
    assert (sum(won), read_bytes(f"{tmp_path}/key")) == (1, bytes([won.index(True)]))
    (farm := Farm(tmp_path)).ingest()
    assert farm.holds()


def reserved_paths(folder):
    device = r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?|.*[<>:|?*].*|.*[. ]"
    return [path for path in folder.rglob("*") if re.fullmatch(device, path.name)]


@pytest.fixture
def device_farm(tmp_path):
    """A leader and a column that are named as Windows names devices."""
    farm = Farm(tmp_path)
    farm.strain("aux.log", RECORD.rename(columns={"other": "aux"}))
    farm.keys = {"leaders": {"COM1": stress_leader("*.log", accelerometers="aux")}, "scada": None}
    return farm


def test_names_that_windows_reserves_are_no_file_names(device_farm):
    device_farm.ingest(**device_farm.keys)
    assert reserved_paths(Path(device_farm.store)) == []
    assert device_farm.stress("COM1", "aux") == list(-STRESS)


def test_such_names_in_version_1_migrate_though_cut_short(device_farm, monkeypatch):
    farm = device_farm
    with monkeypatch.context() as released:
        released.setattr(keys, "windows_reserves", lambda name: False)
        released.setattr(manifest, "FORMAT_VERSION", 1)
        farm.ingest(**farm.keys)
    farm.delete("*.log")
    for step in ("copy", "remove"):
        assert farm.stress("COM1", "aux") == list(-STRESS)
        with monkeypatch.context() as failing, pytest.raises(ZeroDivisionError):  # noqa: PT012
            failing.setattr(manifest, step, lambda *_: 1 / 0)
            farm.ingest(**farm.keys)
    farm.ingest(**farm.keys)
    assert farm.stress("COM1", "aux") == list(-STRESS)
    assert Store.open(farm.store).manifest["format_version"] == 2
    assert {path.name for path in reserved_paths(Path(farm.store))} == {"aux"}


@pytest.mark.parametrize("writes", [1, 2])
def test_a_migration_that_is_cut_short_goes_on(tmp_path, monkeypatch, writes):
    with zipfile.ZipFile(Path(__file__).with_name("version-1.zip")) as packed:
        packed.extractall(tmp_path)
    url = str(tmp_path / "farm.store")

    def contents():
        entries = Store.open(url).manifest["scada"]["turbines"]
        records = {name: vars(read_record(f"{url}/scada", own)) for name, own in entries.items()}
        return records, fleetlife.open_archive(url, "T01").load().to_dict(data="array")

    def ingest():
        run_ingest(load_job(tmp_path / "job.yaml"), InProcess(Journal()), strict=False)

    before, real, left = contents(), manifest.write_bytes, [writes]

    def write(*arguments):
        real(*arguments)
        left[0] -= 1
        1 / max(left[0], 0)

    with monkeypatch.context() as failing, pytest.raises(ZeroDivisionError):  # noqa: PT012
        failing.setattr(manifest, "write_bytes", write)
        ingest()
    np.testing.assert_equal(contents(), before)
    ingest()
    np.testing.assert_equal(contents(), before)
    assert all("pieces" in own for own in Store.open(url).manifest["scada"]["turbines"].values())


def test_the_pointer_always_names_a_whole_run(tmp_path, monkeypatch):
    output, seen = tmp_path / "results", []
    (output / "runs/mine").mkdir(parents=True)

    def look():
        if (output / "latest.json").exists():
            latest = json.loads((output / "latest.json").read_text())
            texts = {(output / latest["folder"] / name).read_text() for name in latest["files"]}
            assert len(texts) == 1
            seen.append(texts.pop())

    real = os.replace
    monkeypatch.setattr(os, "replace", lambda *paths: (real(*paths), look()))
    for text, names in (("1", ["a.csv", "b.csv", "b.parquet"]), ("2", ["a.csv"]), ("3", ["c.csv"])):
        files = dict.fromkeys([*names, "run.json"], text.encode())
        outputs.replace_results(str(output), Store("", {}), files, windows=False)
        top = {path.name: path.read_bytes() for path in output.glob("*.*")}
        assert top == files | {"latest.json": top["latest.json"]}
    assert seen == sorted(seen)
    assert set(seen) == {"1", "2", "3"}
    assert sorted(path.read_text() for path in output.glob("runs/*/run.json")) == ["2", "3"]
    assert (output / "runs/mine").exists()
