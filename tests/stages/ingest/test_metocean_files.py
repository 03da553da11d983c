"""Waves as buoys and hindcasts give them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fleetlife import InputError
from fleetlife.job.loading import load_job
from fleetlife.runtime.journal import Journal
from fleetlife.stages.ingest.metocean import load_metocean
from tests.farms import START, write_job

TIME = pd.date_range(START, periods=4, freq="h")
HEIGHT = np.array([0.5, 1, 1.5, 2])
WAVES = pd.DataFrame({"time": TIME, "hs": HEIGHT, "tp": 8.0, "mwd": 90.0})


def read(folder, rows, **keys):
    if isinstance(rows, xr.Dataset):
        rows.to_netcdf(folder / "waves", engine="h5netcdf")
    else:
        rows.to_csv(folder / "waves", index=False)
    job, journal = load_job(write_job(folder, metocean={"files": "waves", **keys})), Journal()
    waves = load_metocean(job.sources, job.metocean, journal)
    return waves.drop(columns="time_ns").to_numpy(), [found.code for found in journal.findings]


def assert_right(found):
    assert found[0] == pytest.approx(WAVES[["hs", "tp", "mwd"]].to_numpy())
    assert not found[1]


@pytest.mark.parametrize(("unit", "metres"), [("metres", 1), ("dm", 0.1), ("foot", 0.3048)])
def test_declared_units(tmp_path, unit, metres):
    columns = {
        "time": TIME,
        f"hs [{unit}]": HEIGHT / metres,
        "tp [s]": 8,
        "mwd [radians]": np.pi / 2,
    }
    assert_right(read(tmp_path, pd.DataFrame(columns)))


def test_an_unknown_unit_is_warned_of(tmp_path):
    assert read(tmp_path, WAVES.rename(columns={"tp": "tp [Hz]"}))[1] == ["file-repaired"]


def test_the_peak_period_is_preferred(tmp_path):
    assert_right(read(tmp_path, WAVES.assign(period=5)[["time", "hs", "period", "tp", "mwd"]]))


def test_a_hindcast_of_one_point_is_read_and_one_of_several_asks_which(tmp_path):
    point = WAVES.set_index("time").to_xarray()
    assert_right(read(tmp_path, point.expand_dims(latitude=[54.0], longitude=[3.0])))
    with pytest.raises(InputError, match="several points: '54/3/hs', '55/3/hs'"):
        read(tmp_path, point.expand_dims(latitude=[54.0, 55], longitude=[3.0]))


def test_two_buoys_are_refused(tmp_path):
    with pytest.raises(InputError, match="several wave heights"):
        read(tmp_path, pd.concat([WAVES.assign(buoy="A"), WAVES.assign(buoy="B", hs=HEIGHT / 2)]))


def test_hourly_stamps_in_excel_days(tmp_path):
    assert_right(read(tmp_path, WAVES.assign(time=45365 + np.arange(4) / 24)))
