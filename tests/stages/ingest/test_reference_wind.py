"""Reference winds as users download them."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fleetlife import InputError
from fleetlife.job.loading import load_job
from fleetlife.runtime.journal import Journal
from fleetlife.stages.ingest.reference_wind import load_reference_wind
from tests.farms import write_job

TIME = pd.date_range("1979-12-31", periods=48, freq="h")
SPEED = 5 + np.arange(48) / 10
FARM = pd.DataFrame({"latitude": [48.44, 48.46], "longitude": [-0.3, -0.28]})


def read(folder, files, layout=FARM, **keys):
    life = {"commissioned": "2010-01-01", "reference_wind": {"files": files, **keys}}
    job, journal = load_job(write_job(folder, life=life)), Journal()
    series = load_reference_wind(job.sources, job.life, layout, journal)
    return series, [found.code for found in journal.findings]


def assert_right(series):
    """The wind is from 36.87° west of north."""
    assert (series.first, series.step) == (TIME[0].timestamp() / 600, 6)
    assert series.speed == pytest.approx(SPEED, abs=0.01)
    assert series.direction_deg == pytest.approx(-36.87, abs=0.2)


def era5(time="valid_time"):
    """Only the point at 48.5° N, 359.75° E has the right wind, and only at 100 m."""
    wind = SPEED[:, None, None] * np.array([[2, 2, 2], [2, 1, 2], [2, 2, 2], [2, 2, 2]])
    dims, parts = (
        (time, "latitude", "longitude"),
        {"u10": 0.1, "v10": 0.1, "u100": 0.6, "v100": -0.8},
    )
    grid = {time: TIME, "latitude": [48.75, 48.5, 48.25, 48], "longitude": [359.5, 359.75, 0]}
    return xr.Dataset({k: (dims, v * wind, {"units": "m s**-1"}) for k, v in parts.items()}, grid)


def test_era5_is_read_at_the_point_nearest_the_layout_from_several_files(tmp_path):
    grid = era5().assign_coords(number=0, expver=("valid_time", ["0001"] * 48))
    grid.isel(valid_time=slice(24)).to_netcdf(tmp_path / "era5-1979.nc", engine="h5netcdf")
    grid.isel(valid_time=slice(24, 48)).to_netcdf(tmp_path / "data.nc", engine="h5netcdf")
    with zipfile.ZipFile(tmp_path / "era5-1980.zip", "w") as packed:
        packed.write(tmp_path / "data.nc", "data_stream-oper_stepType-instant.nc")
    series, codes = read(tmp_path, "era5-*")
    assert_right(series)
    assert codes == []


def test_older_era5_is_packed_in_integers_and_split_by_version(tmp_path):
    grid = era5("time")
    halves = [grid.where(grid["time"] < TIME[30]), grid.where(grid["time"] >= TIME[30])]
    packing = {"dtype": "int16", "scale_factor": 0.001, "_FillValue": -32767}
    xr.concat(halves, pd.Index([1, 5], name="expver")).to_netcdf(
        tmp_path / "era5.nc", engine="scipy", encoding=dict.fromkeys(grid.data_vars, packing)
    )
    assert_right(read(tmp_path, "era5.nc", None, latitude=48.5, longitude=-0.25)[0])
    assert read(tmp_path, "era5.nc", None)[1] == ["reference-position"]
    assert read(tmp_path, "era5.nc", latitude=52, longitude=0)[1] == ["reference-position"]


def test_a_grid_as_a_table_and_one_point_as_netcdf(tmp_path):
    era5().to_dataframe().reset_index().to_parquet(tmp_path / "grid.parquet")
    era5().isel(latitude=1, longitude=1).to_netcdf(tmp_path / "point.nc", engine="h5netcdf")
    for name in ("grid.parquet", "point.nc"):
        assert_right(read(tmp_path, name)[0])


def test_text_takes_the_keys_and_units_of_other_text_files(tmp_path):
    local = (TIME + pd.Timedelta("1h")).strftime("%d.%m.%Y %H:%M")
    rows = pd.DataFrame({"Zeit": local, "Höhe 100 [km/h]": SPEED * 3.6, "Richtung": 323.13})
    rows.to_csv(tmp_path / "mast.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    columns = {"wind_speed": "höhe 100", "direction": "Richtung"}
    assert_right(read(tmp_path, "mast.csv", columns=columns, timezone="+01:00")[0])


def test_what_cannot_be_read_is_named(tmp_path):
    era5().expand_dims(pressure_level=[900, 1000]).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "a.nc").read_bytes()[:5000])
    for files, keys, words in [
        ("a.nc", {}, "a.nc: .100 also varies along 'pressure_level'"),
        ("a.nc", {"columns": {"u": "u1000", "v": "v100"}}, "no variable 'u1000'. Did you mean"),
        ("cut.nc", {}, "cut.nc: the file is damaged"),
        ("absent.csv", {}, "life.reference_wind.files: no file matches"),
    ]:
        with pytest.raises(InputError, match=words):
            read(tmp_path, files, **keys)


@pytest.mark.parametrize("name", ["era5.nc", "era5.zarr"])
def test_a_grid_in_knots(tmp_path, name):
    grid = era5() * 3600 / 1852
    for wind in grid.values():
        wind.attrs["units"] = "knots"
    if name.endswith(".nc"):
        grid.to_netcdf(tmp_path / name, engine="h5netcdf")
    else:
        grid.to_zarr(tmp_path / name, consolidated=False)
    series, codes = read(tmp_path, name)
    assert_right(series)
    assert not codes
