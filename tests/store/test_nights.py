"""What one more night costs in an object store, and that it gives what a run from nothing does."""

import json
import re
import shutil
from collections import Counter
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fleetlife
from fleetlife.locations import filesystem, list_names, read_bytes, remove, write_bytes
from fleetlife.scada import grid, patching
from fleetlife.store import bundles, downloads, packs, scada
from fleetlife.store.manifest import Store
from tests import servers
from tests.benchmarks import night
from tests.store.test_keeping import Farm

TABLES = ("turbines", "measured", "scada", "dropped", "life")


def tables(folder):
    return {name: read_bytes(f"{folder}/results/{name}.csv") for name in TABLES}


@pytest.mark.slow
def test_a_night_costs_the_same_however_long_the_record(
    bucket, s3_port, use_endpoint, client, monkeypatch
):
    for module in (grid, patching):  # So that the longer record is patched, and the shorter not.
        monkeypatch.setattr(module, "ROWS_CHECKED", 2000)
    costs, traffic = [], Counter()

    def count(data, request):
        traffic[request] += len(data)
        return data

    def moved(pattern):
        return [size for line, size in traffic.items() if re.match(pattern, line)]

    with servers.serving(proxy := servers.Proxy(s3_port, count)) as port:
        use_endpoint(port)
        for days in (6, 60):
            job = night.write_job(folder := f"{bucket}/{days}", span_windows=144)
            for day in range(days):
                night.write_day([folder], day, windows=12)
            fleetlife.run(job, client)
            raw_bytes = night.write_day([folder], days, windows=12)
            downloads._held.clear(), proxy.reset(), traffic.clear()
            fleetlife.run(job, client)
            # The claim is renewed by the clock, so a busy machine would add to the count.
            requests = sum("/.claims/" not in line for line in proxy.requests)
            costs.append((requests, sum(moved(r"PUT .*store/(strain|scada|rows)/"))))
            print(
                days,
                costs[-1],
                sum(traffic.values()),
                moved(r"GET .*/(strain|scada)/2024-"),
                raw_bytes,
            )
            assert len(moved(r"GET .*/(strain|scada)/2024-")) == 2
            assert not moved(r"GET .*store/strain/T01/2024-03-14")
            assert len(moved(r"PUT .*store/scada/.*/c\.0\.0")) == 1
            assert bool(moved(r"GET .*store/rows/")) == (days == 6)
    (requests, written), (requests_later, written_later) = costs
    assert requests_later <= requests <= 380
    assert written_later <= 1.1 * written


@contextmanager
def emulated(kind, request, tmp_path, monkeypatch):
    if kind == "s3":
        yield request.getfixturevalue("bucket")
        return
    with (servers.azurite if kind == "azure" else servers.fake_gcs)(tmp_path) as environment:
        for key, value in environment.items():
            monkeypatch.setenv(key, value)
        url = "abfs://farms@wind.dfs.core.windows.net" if kind == "azure" else "gs://farms"
        fs, _ = filesystem(url)
        fs.mkdir("farms")
        try:
            yield url
        finally:
            type(fs).clear_instance_cache()


@pytest.fixture(scope="module")
def on_disk(tmp_path_factory, client):
    """Four days in one run."""
    folder = str(tmp_path_factory.mktemp("disk"))
    for day in range(4):
        night.write_day([folder], day, windows=24)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fleetlife.publishing._report", lambda *_: "")
        return folder, fleetlife.run(night.write_job(folder), client)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["s3", "azure", "gcs"])
def test_nights_in_each_object_store_equal_one_run_on_disk(
    kind, on_disk, request, tmp_path, monkeypatch, client, cli
):
    with emulated(kind, request, tmp_path, monkeypatch) as root:
        job = night.write_job(folder := f"{root}/Éole 1")
        store = f"{folder}/farm.store"
        for day in range(3):
            night.write_day([folder], day, windows=24)
        fleetlife.run(job, client)
        held = fleetlife.open_archive(store, "T01")
        night.write_day([folder], 3, windows=24)
        downloads._held.clear()
        results = fleetlife.run(job, client)
        assert tables(folder) == tables(on_disk[0])
        xr.testing.assert_identical(results.windows.load(), on_disk[1].windows.load())
        whole = fleetlife.open_archive(f"{on_disk[0]}/farm.store", "T01").load()
        xr.testing.assert_identical(fleetlife.open_archive(store, "T01").load(), whole)
        xr.testing.assert_identical(held.load(), whole.sel(time=held["time"]))
        assert len(set(list_names(f"{store}/strain/T01")) - {"zarr.json"}) == 1
        assert "The results are up to date" in cli("run", job)[2]
        with Store.claimed(store):
            assert "in use by another run" in cli("run", job)[2]
        if kind != "s3":  # SeaweedFS makes a bucket when it is first written to.
            elsewhere = night.write_job(folder, store=root.replace("://", "://no") + "/store")
            status, _, messages = cli("run", elsewhere)
            assert (status, "cannot make a store here" in messages) == (2, True), messages


def test_scada_in_pieces_equals_scada_read_at_once(tmp_path, monkeypatch):
    """Files come late, grow, overlap and leave, while pieces and bundles settle every few runs."""
    monkeypatch.setattr(scada, "_MOST_RECENT_WINDOWS", 500)
    monkeypatch.setattr(bundles, "_MOST_RECENT_TABLES", 3)
    random, farm = np.random.default_rng(0), Farm(tmp_path)
    farm.delete("*.txt")

    def records(store):
        entries = Store.open(store).manifest["scada"]["turbines"]
        read = {n: scada.read_record(scada.scada_folder(store), e) for n, e in entries.items()}
        return {n: [vars(read[n]), e["rows"], e["dropped"]] for n, e in entries.items()}

    for step, day in enumerate([0, 1, 2, 4, 5, 5, 3, 6, 7, 8]):
        time = pd.date_range("2024-03-14", periods=150, freq="10min") + pd.Timedelta(days=day)
        rows = pd.concat(
            pd.DataFrame({"time": time, "turbine": name, "ws": random.uniform(3, 9, 150)})
            for name in ["T01", "T02"][: 1 + (day != 4)]
        )
        rows.assign(**{"power": 5.0} if day == 7 else {}).to_csv(tmp_path / f"{day}.txt")
        files = {"files": "[!7].txt" if day == 8 else "*.txt"}
        if step == 7:
            farm.delete("farm.store/rows/*")
        farm.ingest(scada=files)
        if step % 3 == 0 or day == 7:
            farm.ingest(scada=files, store="fresh.store")
            np.testing.assert_equal(records(farm.store), records(str(tmp_path / "fresh.store")))
            shutil.rmtree(tmp_path / "fresh.store")
        assert len(list(tmp_path.glob("farm.store/scada/*/c.0.0"))) <= 4


def test_packs_give_each_object_and_outlive_damage(bucket, s3_port, use_endpoint, monkeypatch):
    monkeypatch.setattr(packs, "PACK_BYTES", 50)
    folder, objects = f"{bucket}/store/tallies/T01", {str(n): bytes([n]) * n for n in range(1, 20)}
    for name, data in objects.items():
        write_bytes(f"{folder}/{name}", data)
    with servers.serving(proxy := servers.Proxy(s3_port)) as port:
        use_endpoint(port)

        def loose_reads(names):
            downloads._held.clear(), proxy.reset()
            assert list(packs.read_each(folder, names)) == [objects.get(name) for name in names]
            return sum("/store/tallies/" in line for line in proxy.requests)

        names = list(objects)
        assert [loose_reads(own) for own in (names[:-1], names, [*names, "absent"])] == [18, 1, 1]
        index = json.loads(read_bytes(f"{bucket}/store/packs/tallies/T01/all/index.json"))["record"]
        pack, members = next(iter(index.items()))
        write_bytes(f"{bucket}/store/packs/tallies/T01/all/{pack}", b"damaged")
        assert [loose_reads(names), loose_reads(names)] == [len(members), 0]
        assert loose_reads(names[::-2]) == 0
        remove(f"{bucket}/store/packs")
        assert loose_reads(names) == 19
