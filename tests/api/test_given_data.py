"""DataFrames and Datasets in place of a job's files."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fleetlife
from fleetlife.job.loading import load_job
from fleetlife.locations import resolve
from fleetlife.stages.ingest.logger_file import ReadLog
from fleetlife.stages.ingest.scada_rows import file_rows
from tests.farms import CURVE, START, measured, peer_damage, record, stress_leader

LOGGED = record(2, 1, seed=1)
TIME = pd.date_range(START, periods=6, freq="10min", name="time")
WIND = np.arange(4.0, 16).reshape(6, 2)
SCADA = xr.Dataset(
    {"wind_speed": (("time", "turbine"), WIND)}, {"time": TIME, "turbine": ["T01", "T02"]}
)


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def job(files="a.csv", **keys):
    return {
        "farm": "a",
        "fatigue": {"curve": CURVE},
        "leaders": {"T01": stress_leader(files)},
    } | keys


def test_a_lazy_dataset_is_read_again_when_its_chunks_have_changed(client, caplog):
    caplog.set_level("INFO", "fleetlife")
    dataset = LOGGED.set_index("time").to_xarray()
    dataset.to_zarr("lake.zarr", consolidated=False)
    for factor, news in ((1, True), (1, False), (2, True)):
        caplog.clear()
        values = factor * dataset.drop_vars("time")
        values.to_zarr("lake.zarr", region={"time": slice(None)}, consolidated=False)
        results = fleetlife.run(job(xr.open_zarr("lake.zarr", consolidated=False)), client)
        damage = measured(results)["damage_continuous"]
        assert damage == pytest.approx(peer_damage(factor * LOGGED["stress"]), rel=1e-5)
        assert ("Nothing new" not in caplog.text) == news


@pytest.mark.parametrize(
    "data",
    [
        SCADA.assign(wind_speed=(3.6 * SCADA["wind_speed"]).assign_attrs(units="km h-1")),
        SCADA.to_dataframe().unstack("turbine"),
        SCADA.to_dataframe().reset_index().set_index("time", drop=False),
    ],
    ids=["units", "pivot", "index and column"],
)
def test_scada_keeps_its_meaning(data):
    loaded = load_job(job(scada=data))
    url = resolve(loaded.folder, loaded.scada.files[0])
    rows = file_rows(url, "scada", loaded.scada, ReadLog())
    wind = np.column_stack([rows[name]["wind_speed"] for name in ("T01", "T02")])
    assert wind == pytest.approx(WIND)


def test_a_series_is_refused_with_the_remedy():
    with pytest.raises(fleetlife.InputError, match=r"leaders\.T01\.files: .* to_frame\(\)"):
        load_job(job(LOGGED.set_index("time")["stress"]))
