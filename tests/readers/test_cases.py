"""Small inputs of the kinds that users meet, and vendors' samples, with their right results."""

import json
import shutil

import pandas as pd
import pytest
import xarray as xr

import fleetlife
from tests.servers import need

SG1, SG2 = 29.86657, 11.70866
VENDORS = "../data/vendor-formats"
# A file, its channel, and the DEL by the rainflow package (m = 4, 600 cycles) of so many samples.
COUNTS = [
    ("lvm-blank-x/tower.lvm", "SG1", SG1, 200),
    ("header-unit-apart/tower.txt", "SG1", SG1, 200),
    ("header-behind-mark/bang.txt", "SG1", SG1, 200),
    ("header-behind-mark/hash.txt", "SG1", SG1, 200),
    ("header-date-time/tower.txt", "SG2", SG2, 200),
    ("header-row-names/tower.txt", "SG2", SG2, 200),
    ("hdf5-gtsdf/tower.hdf5", "SG1", 29.81392, 197),
    ("netcdf-missing-marks/tower.nc", "unwritten", 29.74161, 195),
    ("netcdf-missing-marks/tower.nc", "ranged", 29.73475, 195),
    ("netcdf-missing-marks/tower.nc", "packed", 29.73401, 195),
    ("tdms-unknown-scale/tower.tdms", "SG1", "Reciprocal", None),
    ("tob1-long-nan/tower.dat", "SG1", 29.74206, 197),
    ("strain-long-form/tower.csv", "value", "channel_id", None),
    ("strain-long-form/tower.csv", "1", SG1, 200),
    ("openfast-spaces/tower.out", "TwrBsMyt", 2986.657, 200),
    ("leading-rows-no-time/tower.csv", "SG1", SG1, 200),
    ("zarr-input/tower.zarr", "SG1", SG1, 200),
    ("netcdf-channel-labels/tower.nc", "SG1", SG1, 200),
    ("tob3-long-minor-frame/tower.dat", "SG1", 82.52961, 2000),
    ("hawc2-binary/tower.dat", "Mx coo: tower", 2986.697, 200),
    ("mdf4/tower.mf4", "SG1", 29.86559, 200),
    (f"{VENDORS}/imc/sampleB.raw", "VehicleSpeed_HS", 1.009232, 600),
    (f"{VENDORS}/udbf/testdata.dat", "WEA10_ACC_Y", 0.1050837, 15_000),
    (f"{VENDORS}/catman/2byteJob1_2022_04_12_13_32_10.bin", "poti5k", 0.0320179, 100),
    (f"{VENDORS}/hawc2/HAWC2_out_bin.dat", "2", 306.6997, 800),
    (f"{VENDORS}/hawc2/HAWC2_out_bin.sel", "2", 306.6997, 800),
]
# Folders whose job must give the results of clean/job.yaml, to a relative tolerance.
RUNS = {
    **dict.fromkeys(["subfolders", "spark-unsorted-parts", "unit-change", "hive-folder"], 1e-9),
    **dict.fromkeys(["netcdf-time-utc", "scada-local-and-utc", "scada-turbine-mid-name"], 1e-9),
    **dict.fromkeys(["scada-split-tables", "scada-siemens", "scada-netcdf-by-turbine"], 1e-9),
    **dict.fromkeys(["scada-vestas", "scada-tag-rows"], 1e-9),
    **dict.fromkeys(["scada-1s", "scada-1min", "scada-5min", "yaw-in-strain-file"], 5e-3),
}


@pytest.fixture(scope="module")
def cases(public_data):
    folder = public_data.parent / "cases"
    need(folder.is_dir(), "the folder of cases, beside the public data")
    return folder


def _runs():
    for name in RUNS:
        marks = [pytest.mark.slow] if name.startswith(("scada", "yaw")) else []
        yield pytest.param((name,), id=name, marks=marks)


@pytest.mark.parametrize(
    "case", [*(pytest.param(c, id=f"{c[0].split('/')[-2]}-{c[1]}") for c in COUNTS), *_runs()]
)
def test_case(cases, case, cli, client, tmp_path):
    if len(case) == 1:
        _gives_the_clean_results(shutil.copytree(cases / case[0], tmp_path / case[0]), client)
        return
    path, channel, right, samples = case
    status, output, messages = cli(
        "count", cases / path, "--channel", channel, "--slope", 4, "--n-eq", 600, "--json"
    )
    if status and path.endswith(".mf4"):
        right = "ASAM MDF file, which needs an extra: pip install 'fleetlife[mdf]'"
    if isinstance(right, str):
        assert (status, right in " ".join(messages.split())) == (2, True)
        return
    assert status == 0, messages
    found = json.loads(output)
    assert (found["equivalent_load"], found["samples"]) == (pytest.approx(right, rel=2e-6), samples)


def _gives_the_clean_results(folder, client):
    found, clean = (fleetlife.run(folder / job, client) for job in ("job.yaml", "clean/job.yaml"))
    tolerance = RUNS[folder.name]
    if folder.name == "netcdf-time-utc":
        assert [text for text in found.warnings if "UTC" in text and "Europe/Berlin" in text]
    else:
        xr.testing.assert_allclose(found.windows["damage"], clean.windows["damage"], tolerance, 0)
        codes = [set(own.findings.query("severity != 'note'")["code"]) for own in (found, clean)]
        assert codes[0] == codes[1]
    for name in {"measured", "turbines"} & clean.tables.keys():
        tables = (own.tables[name].select_dtypes("number") for own in (found, clean))
        pd.testing.assert_frame_equal(*tables, rtol=tolerance, atol=0)


def test_no_case_is_left_out(cases):
    listed = {case[0].split("/")[0] for case in COUNTS} | set(RUNS)
    assert {path.name for path in cases.iterdir() if path.is_dir()} <= listed


@pytest.mark.parametrize(
    ("path", "rate_hz", "start", "unit"),
    [
        # Triggered at 04:48:26; the file's first sample is 2044.02 s after that.
        (f"{VENDORS}/imc/sampleB.raw", 50, "2019-05-07 05:22:30", "kph"),
        (f"{VENDORS}/udbf/testdata.dat", 25, "2015-12-10 12:10:00", "V"),
        (f"{VENDORS}/catman/2byteJob1_2022_04_12_13_32_10.bin", 300, "2022-04-12 13:32:09", "Ohm"),
        (f"{VENDORS}/hawc2/HAWC2_out_bin.dat", 40, None, "m/s"),
        ("lvm-blank-x/tower.lvm", 10, "2024-06-12 08:00:00", "microstrain"),
        ("hdf5-gtsdf/tower.hdf5", 10, "2024-06-12 08:00:00", "microstrain"),
        ("header-date-time/tower.txt", 1, "2024-06-12 08:00:00", ""),
    ],
)
def test_times_and_units(cases, cli, path, rate_hz, start, unit):
    found = json.loads(cli("inspect", cases / path, "--json")[1])
    assert found["rate_hz"] == rate_hz
    assert found["start"] is None if start is None else found["start"].startswith(start)
    assert unit in [column["unit"] for column in found["columns"]]
