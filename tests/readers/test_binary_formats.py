import gzip
import json
import sys
import tracemalloc
from contextlib import nullcontext
from types import SimpleNamespace

import h5netcdf
import h5py
import nptdms
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fleetlife import InputError
from fleetlife.readers.opening import open_tables
from fleetlife.readers.time.columns import TimeReader, time_columns
from fleetlife.settings.leaders import Leader
from fleetlife.settings.reading import Reading
from fleetlife.stages.ingest.logger_file import ReadLog, file_pieces
from tests import writers
from tests.farms import START, measured, peer_damage, record, stress_leader

RECORD = record(2)
each_writer = pytest.mark.parametrize("write", writers.WRITERS, ids=lambda write: write.__name__)


def whole(path):
    """Every numeric column, and the stamps."""
    for table in open_tables(str(path), Reading()):
        times = TimeReader(table, time_columns(table), Reading(), START)
        numbers = [column for column, kind in table.columns.items() if kind == "number"]
        blocks = table.read(numbers, times.labels)
        return pd.concat(
            pd.DataFrame(b.numbers, times.read(b)[0] if times.columns else None) for b in blocks
        )
    raise AssertionError("no table")


@each_writer
def test_one_record_in_every_format(tmp_path, write):
    write(RECORD, path := tmp_path / "tower_20240314_0000.log")
    leader, read_log = Leader(**stress_leader()), ReadLog()
    pieces = list(file_pieces(str(path), path.name, leader, read_log))
    assert (pieces[0].start_ns, pieces[0].samples_per_window) == (START.value, 3000)
    assert read_log.notes + read_log.faults == []
    found = np.concatenate([piece.readings["stress"] for piece in pieces])
    np.testing.assert_allclose(found, RECORD["stress"], atol=1e-5)


def test_a_file_without_time_takes_it_from_the_job(tmp_path, run):
    RECORD[["stress"]].to_parquet(tmp_path / "run7_140324-0010.bin")
    with pytest.raises(InputError, match="rate_hz"):
        run(tmp_path, leaders={"T01": stress_leader("*.bin")})
    for keys in ({"start": "2024-03-14 00:10"}, {"time_in_name": "%d%m%y-%H%M"}):
        results = run(tmp_path, leaders={"T01": stress_leader("*.bin", rate_hz=5, **keys)})
        assert (
            results.windows.time.values.tolist()
            == pd.date_range("2024-03-14 00:10", periods=2, freq="10min")
            .as_unit("ns")
            .asi8.tolist()
        )


@pytest.mark.parametrize("name", ["TOB1_full9", "TOB1_full10", "TOB3_long19"])
def test_campbell_files_equal_their_toa5_twins(public_data, name):
    folder = public_data / "campbell-cr1000x"
    (twin,) = folder.glob(f"TOA5_{name}_*")
    expected = pd.read_csv(twin, skiprows=[0, 2, 3], na_values=["NAN"])
    for found in (whole(folder / f"{name}.dat"), whole(twin)):
        assert (
            found.index.tolist()
            == pd.to_datetime(expected["TIMESTAMP"], format="ISO8601")
            .dt.as_unit("ns")
            .astype(int)
            .tolist()
        )
        compared = [
            c for c in found if "bool8" not in c.lower() and "text" not in c
        ]  # Bits, and digits as text.
        assert len(compared) >= 9
        np.testing.assert_allclose(found[compared], expected[compared], rtol=1e-6, atol=1e-300)


def test_openfast_text_equals_binary(public_data):
    text, binary = (
        whole(public_data / f"nrel-pcrunch/AOC_WSt.{ending}") for ending in ("out", "outb")
    )
    assert binary.shape == (601, 28)
    np.testing.assert_allclose(text, binary, rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize(("number", "wind"), [(1, 8), (2, 12), (3, 18)])
def test_packed_openfast(public_data, number, wind):
    found = whole(public_data / f"nrel-pcrunch/Test{number}.outb")
    assert found.shape == (6001, 113)
    assert found["WindVxi"].mean() == pytest.approx(wind, rel=0.02)


@pytest.mark.parametrize(
    ("path", "rows", "rate_hz", "start"),
    [
        ("owi-lab-tdms/good_tdms_1.tdms", 18_000, 30, "2020-04-09 22:00:00 UTC"),
        ("mhkit-mat/example_qoi.mat", 21_603, None, None),
        ("nrel-pcrunch/DLC1.1_0_NREL5MW_OC3_spar_0.outb", 801, 80, None),
        ("owi-lab-fbg/20220901-1030 02-SCB.txt.gz", 11_999, 20, "2022-09-01 08:30:00 UTC"),
        (
            "brightwind-toa5/campbell_scientific_demo_data1.csv",
            None,
            1 / 600,
            "2016-01-09 15:30:00 UTC",
        ),
        ("nrel-turbine-loads/data_loads_means.csv", 331, None, None),
        ("kelmarsh-status/Status_Kelmarsh_2_sample.csv", 13, ..., ...),
    ],
)
def test_public_samples(public_data, cli, path, rows, rate_hz, start):
    status, output, messages = cli(
        "inspect", next(public_data.glob(path.replace(" ", "*"))), "--json"
    )
    assert status == 0, messages
    found = json.loads(output)
    assert found["rows"] == (rows or found["rows"])
    if rate_hz is not ...:
        assert (found["rate_hz"], found["start"]) == (rate_hz, start)


def test_the_damaged_sample_is_refused_by_name(public_data, cli):
    status, _, messages = cli("inspect", public_data / "owi-lab-tdms/faulty_tdms_01.tdms")
    assert (status, messages.count("\n")) == (2, 1)
    assert "faulty_tdms_01.tdms: the file is damaged" in messages


def values(path, read_log):
    pieces = file_pieces(str(path), path.name, Leader(**stress_leader(start=START)), read_log)
    return np.concatenate([piece.readings["stress"] for piece in pieces])


@pytest.mark.parametrize(
    "write",
    [writers.tob1, writers.tdms, writers.outb, writers.imc, writers.udbf, writers.catman],
    ids=lambda write: write.__name__,
)
def test_a_truncated_file_keeps_its_whole_records(tmp_path, write):
    write(RECORD, path := tmp_path / "a")
    path.write_bytes(path.read_bytes()[:-1001])
    kept = values(path, read_log := ReadLog())
    assert len(kept) >= 4500
    assert kept == pytest.approx(RECORD["stress"][: len(kept)].to_numpy())
    assert "cut short" in read_log.notes[0]


OUR_DECODERS = [
    *(writers.tob1, writers.tob3, writers.outb, writers.imc, writers.udbf, writers.catman),
    *(writers.hawc2, writers.out, writers.tdms, writers.zipped_text),
]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("trials", [30, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("write", OUR_DECODERS, ids=lambda write: write.__name__)
def test_mangled_files_give_data_or_a_clear_error(tmp_path, write, trials):
    """Cut short, or with bytes changed, mostly in the header. Memory bounds the work too."""
    write(RECORD[: 1500 if write is writers.zipped_text else 200], path := tmp_path / "a")
    values(path, ReadLog())
    files = {
        file: np.frombuffer(file.read_bytes(), np.uint8) for file in sorted(tmp_path.iterdir())
    }
    random, outcomes = np.random.default_rng(trials), set()
    tracemalloc.start()
    for trial in range(trials):
        file, sound = list(files.items())[trial % len(files)]
        data = sound[: random.integers(1, len(sound)) if trial % 3 == 0 else None].copy()
        places = random.integers(min(len(data), random.choice([60, 700, 10**6])), size=trial % 5)
        data[places] = random.choice([*b"0199-\0\x7f\xff", *random.bytes(8)], len(places))
        file.write_bytes(data.tobytes())
        try:
            outcomes.add(values(path, ReadLog()).dtype.name)
        except InputError as error:
            outcomes.add(str(error)[0])  # It begins with the file's name.
        file.write_bytes(sound.tobytes())
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "a" in outcomes <= {"float64", "a"}
    assert peak_bytes < 100e6


@pytest.mark.parametrize(
    ("head", "words"),
    [
        (b"", "not a binary format that fleetlife reads"),
        (b"\2\0\3\0\0\0\7\0\0\0", "not a binary format that fleetlife reads"),
        (b"SQLite format 3\0", "an SQLite database"),
        (b"MDF     4.10    ", r"ASAM MDF.*pip install 'fleetlife\[mdf]'"),
        (b"MULTI_STREAM_FILE_VER02\0Dewesoft_Data", r"Dewesoft.*'fleetlife\[dewesoft]'.*export"),
    ],
    ids=["noise", "like OpenFAST", "SQLite", "MDF", "Dewesoft"],
)
def test_an_unknown_file_is_not_called_damaged(tmp_path, monkeypatch, head, words):
    for module in ("asammdf", "dwdatareader"):
        monkeypatch.setitem(sys.modules, module, None)
    (path := tmp_path / "a").write_bytes(head + np.random.default_rng(0).bytes(5000))
    with pytest.raises(InputError, match=words) as error:
        whole(path)
    assert "damaged" not in str(error.value).removeprefix(str(path))


def test_a_start_in_local_time_keeps_its_offset_through_a_clock_change(tmp_path):
    writers.imc(record(2, start="2024-03-31 01:50"), path := tmp_path / "a")
    leader = Leader(**stress_leader(timezone="Europe/Paris"))
    (piece,) = file_pieces(str(path), "a", leader, ReadLog())
    assert (piece.start_ns, len(piece)) == (pd.Timestamp("2024-03-31 00:50").value, 6000)


def test_catman_marks_an_overflow(public_data):
    found = whole(next(public_data.glob("vendor-formats/catman/*.bin")))
    assert found["Thermocouple Type K"].isna().all()


@pytest.mark.parametrize(
    ("stored", "attrs", "right"),
    [
        (np.int16([1, -32767, 3]), {"scale_factor": 2.0}, [2, np.nan, 6]),
        (np.int16([1, -32767, 3]), {"_FillValue": np.int16(3)}, [1, -32767, np.nan]),
        (np.int8([1, -127, 3]), {}, [1, -127, 3]),
        (np.int16([1, 5, 3]), {"scale_factor": 2.0, "valid_max": np.int16(4)}, [2, np.nan, 6]),
        (np.int16([1, 5, 3]), {"scale_factor": 2.0, "valid_min": 4.0}, [np.nan, 10, 6]),
        (np.float32([1, -999.9, 3]), {"missing_value": -999.9}, [1, np.nan, 3]),
    ],
)
def test_netcdf_missing_marks(tmp_path, stored, attrs, right):
    with h5netcdf.File(tmp_path / "a.nc", "w") as file:
        file.dimensions = {"row": 3}
        file.create_variable("x", ("row",), data=stored).attrs.update(attrs)
    np.testing.assert_array_equal(whole(tmp_path / "a.nc")["x"], right)


def test_a_scale_of_no_convention_is_named(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        file["t"], file["stress"] = np.arange(99.0), np.arange(99)
        file["stress"].attrs["gain"] = 0.01
    values(tmp_path / "a", read_log := ReadLog())
    assert "attribute 'gain', which was not applied" in read_log.notes[0]


def test_a_file_that_unpacks_without_end_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("fleetlife.readers.source.LEAST_ALLOWED_BYTES", 1_000_000)
    (path := tmp_path / "a.gz").write_bytes(gzip.compress(b"stress\n" + b"1\n" * 5_000_000))
    with pytest.raises(InputError, match="200 times its size"):
        whole(path)


def waveform_segments(path, starts_s):
    """Ten minutes in each segment, which gives its own start; and a stamp in another group."""
    with nptdms.TdmsWriter(path) as writer:
        for start_s, values in zip(starts_s, np.split(RECORD["stress"].values, 2), strict=True):
            start = (START + pd.Timedelta(seconds=start_s)).to_datetime64().astype("M8[us]")
            timing = {"wf_start_time": start, "wf_increment": 0.2}
            saved = nptdms.ChannelObject("log", "Saved", np.array([start]))
            writer.write_segment([nptdms.ChannelObject("tower", "stress", values, timing), saved])


def test_tdms_segments_with_their_own_starts(tmp_path, run):
    waveform_segments(tmp_path / "a.tdms", [0, 600])
    results = run(tmp_path, leaders={"T01": stress_leader("a.tdms")})
    assert (results.windows.time[0], results.warnings) == (START, [])
    waveform_segments(tmp_path / "b.tdms", [0, 3600])
    with pytest.raises(InputError, match="segments of stress were logged with gaps"):
        run(tmp_path, leaders={"T01": stress_leader("b.tdms")}, store="other.store")


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf_conventions(tmp_path, run, engine):
    """Unsigned packing, a zone without its sign, minutes, and a matrix with named gauges."""
    packed = np.rint((RECORD["stress"].values + 327) * 100).astype("u2").view("i2")
    attrs = {"_Unsigned": "true", "scale_factor": 0.01, "add_offset": -327.0}
    units = {"units": "min since 2024-03-13 18:00:00 0:00"}
    xr.Dataset(
        {"stress": (("time", "gauge"), np.column_stack([packed, packed]), attrs)},
        {"time": ("time", 360 + np.arange(len(packed)) / 300, units), "gauge": ["A", "B"]},
    ).to_netcdf(tmp_path / "a.nc", engine=engine)
    signals = {"fore_aft": {"column": "stress(1)", "unit": "MPa"}}
    results = run(tmp_path, leaders={"T01": {"files": "a.nc", "signals": signals}})
    assert (results.windows.time[0], results.warnings) == (START, [])
    expected = peer_damage(RECORD["stress"])
    assert measured(results)["damage_continuous"] == pytest.approx(expected, rel=1e-5)


def test_hdf5_after_a_user_block(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=512) as file:
        file["stress"] = RECORD["stress"]
    np.testing.assert_array_equal(whole(tmp_path / "a.h5")["stress"], RECORD["stress"])


def test_dewesoft_through_a_stand_in_for_its_library(tmp_path, monkeypatch):
    """No sample is public. The stand-in rounds a start down to a sample, as dwdatareader does."""
    stress = record(10)["stress"].to_numpy()

    class Channel:
        array_size, sample_rate, number_of_samples, unit = 1, 5.0, len(stress), "MPa"

        def scaled(self, start_s, count):
            rows = int(start_s * 5) + np.arange(count)
            return rows / 5, stress[rows]

    class File(dict):
        sync_channels, info = ["stress"], SimpleNamespace(start_store_time=START.tz_localize("UTC"))

    library = SimpleNamespace(
        DWChannel=Channel, DWFile=lambda _: nullcontext(File(stress=Channel()))
    )
    monkeypatch.setitem(sys.modules, "dwdatareader", library)
    (path := tmp_path / "a").write_bytes(b"MULTI_STREAM_FILE_VER02\0Dewesoft_Data")
    found = whole(path)
    np.testing.assert_array_equal(found["stress"], stress)
    np.testing.assert_array_equal(found.index, START.value + 2 * 10**8 * np.arange(len(stress)))
