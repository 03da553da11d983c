"""Stores that earlier releases wrote open whole, without their raw files.

Each zip file holds a small simulated farm's job, its store, and tables as that release gave them.
"""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

import fleetlife
from fleetlife.store.manifest import Store
from tests.farms import gauge_readings, tower_stress


def test_a_store_of_version_1(tmp_path, client):
    with zipfile.ZipFile(Path(__file__).with_name("version-1.zip")) as packed:
        packed.extractall(tmp_path)
    logged = gauge_readings(tower_stress(7200, 1, 1), tower_stress(7200, 2, 1, 4))

    def archive_is_whole():
        archive = fleetlife.open_archive(tmp_path / "farm.store", "T01")
        assert archive["time"][0] == np.datetime64("2024-03-13T23:00")
        for gauge, readings in logged.items():
            np.testing.assert_allclose(archive[gauge].to_numpy().ravel(), readings, atol=1e-9)

    archive_is_whole()
    results = fleetlife.run(tmp_path / "job.yaml", client)
    archive_is_whole()
    assert "read-by-first-release" in set(results.findings["code"])
    assert Store.open(str(tmp_path / "farm.store")).is_from_version_1
    for name in ("measured", "scada"):
        released = pd.read_csv(tmp_path / f"as-released/{name}.csv")
        released = released.dropna(axis="columns", how="all")  # What it could not work out.
        found = results.tables[name][released.columns]
        pd.testing.assert_frame_equal(found, released, check_dtype=False, rtol=1e-9)
