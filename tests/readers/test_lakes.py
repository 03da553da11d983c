"""One record in the shapes that lakes give it, and which of a folder's files count."""

import json
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

from fleetlife import InputError
from fleetlife.readers.listing import find_files
from fleetlife.stages.ingest.clock import thinned_grid
from tests import writers
from tests.farms import START, measured, peer_damage, record, stress_leader, warned, write_job

RECORD = record(2)
DAMAGE = peer_damage(RECORD["stress"])
CUTS = ["in time", "at random", "in turn"]


def write_table(folder, random, cut, long):
    """As Spark would, with another gauge and perhaps another turbine beside ours."""
    table, keys = RECORD.assign(other=-2 * RECORD["stress"]), []
    if long:
        table = table.melt("time", var_name=random.choice(["channel", "sensor_id", "Tag"]))
        keys += [table.columns[1]] * random.integers(2)
        table = table.sort_values("time", kind="stable") if random.integers(2) else table
    if random.integers(2):
        tripled = table.assign(**{c: 3 * table[c] for c in table.select_dtypes("number")})
        table = pd.concat([table.assign(turbine="T01"), tripled.assign(turbine="T02")])
        keys += ["turbine"] * random.integers(2)
    if random.integers(2):
        table, keys = table.assign(minute=table["time"].dt.minute // 7), [*keys, "minute"]
    ending, parts, shuffled = random.choice(["csv", "parquet"]), *random.integers([2, 0], [6, 2])
    for values, rows in table.groupby(keys) if keys else [((), table)]:
        own = folder.joinpath(*(f"{key}={value}" for key, value in zip(keys, values, strict=True)))
        own.mkdir(parents=True, exist_ok=True)
        rank = rows["time"].rank(method="dense").astype(int)
        shares = (
            rank * parts // (rank.max() + 1),
            random.integers(parts, size=len(rows)),
            rank % parts,
        )
        for number, part in rows.drop(columns=keys).groupby(np.asarray(shares[CUTS.index(cut)])):
            part = part.sample(frac=1, random_state=0) if shuffled else part
            getattr(part, f"to_{ending}")(own / f"part-{number:05}.{ending}", index=False)
            (own / f".part-{number:05}.{ending}.crc").write_bytes(b"crc")
    (folder / "_SUCCESS").touch()


def write_files(folder, random, *_):
    """As loggers would, in stretches of time, each in a format and a folder of its own."""
    formats = [write for write in writers.WRITERS if write is not writers.mdf]
    for number, first in enumerate(random.permutation([0, 2000, 4000])):
        rows = RECORD[first : first + 2000].reset_index(drop=True)
        write = formats[random.integers(len(formats))]
        ending = "sel" if "hawc2" in write.__name__ else "log"
        (own := folder / f"{number}/older").mkdir(parents=True)
        write(rows, own / f"{rows['time'][0]:%Y%m%d_%H%M%S}.{ending}")


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 24))]
)
def test_every_shape_gives_the_same_damage(tmp_path, run, seed):
    write = write_files if seed % 4 == 3 else write_table
    write(tmp_path / "lake", np.random.default_rng(seed), CUTS[seed % 3], seed % 8 < 3)
    results = run(tmp_path, leaders={"T01": stress_leader("lake")})
    assert results.warnings == []
    assert results.windows.time[0] == START
    assert (results.windows["coverage"] == 1).all()
    assert measured(results)["damage_continuous"] == pytest.approx(DAMAGE, rel=1e-6)


@pytest.mark.parametrize("rate_hz", [1, 12.5, 30, 100])
@pytest.mark.parametrize("share", [0.6, 0.5, 0.25, 0.02, 0.004])
def test_the_rate_of_a_random_share_of_the_rows(rate_hz, share):
    kept = np.flatnonzero(np.random.default_rng(0).random(round(2000 / share)) < share)
    assert (
        thinned_grid(START.value + np.rint(kept * 1e6 / rate_hz).astype(int) * 1000)
        == 600 * rate_hz
    )


@pytest.mark.parametrize("jitter_ms", [2, 10, 24, 60])
def test_jitter_is_no_share_of_a_faster_record(jitter_ms):
    stamps_ms = 50 * np.arange(5000) + np.random.default_rng(0).integers(
        -jitter_ms, jitter_ms, 5000
    )
    assert thinned_grid(START.value + np.sort(stamps_ms) * 10**6) is None


def test_a_share_of_a_drifting_clocks_rows():
    kept = np.flatnonzero(np.random.default_rng(0).random(40_000) < 0.25)
    assert thinned_grid(START.value + np.rint(kept * 50.005).astype(int) * 10**6) == 12_000


def test_an_empty_part_is_no_fault(tmp_path, run):
    RECORD[:0].to_parquet(tmp_path / "part-00000.parquet")
    RECORD.to_parquet(tmp_path / "part-00001.parquet")
    assert run(tmp_path, leaders={"T01": stress_leader("*.parquet")}).warnings == []


def test_count_puts_shuffled_rows_in_order(tmp_path, cli):
    long = RECORD.assign(other=1.0).melt("time", var_name="channel")
    loads = []
    for table in (
        RECORD,
        RECORD.sample(frac=1, random_state=0),
        long.sample(frac=1, random_state=0),
    ):
        table.to_parquet(tmp_path / "a", index=False)
        output = cli("count", tmp_path / "a", "--channel", "stress", "--slope", 4, "--json")[1]
        loads.append(json.loads(output)["equivalent_load"])
    assert loads == pytest.approx([loads[0]] * 3, rel=1e-12)


def test_sensors_under_an_unusual_heading_are_not_read_as_one(tmp_path, run):
    long = RECORD.assign(b=1.0).melt(
        "time", var_name="Messstelle", value_name="stress [MPa]".upper()
    )
    long.replace({"stress": "a"}).sort_values("time", kind="stable").to_csv(
        tmp_path / "a.csv", index=False
    )
    with pytest.raises(InputError, match="'Messstelle' it holds rows of a, b"):
        run(tmp_path)


def test_a_converted_file_is_read_again_when_the_jobs_unit_changes(tmp_path, run):
    RECORD.rename(columns={"stress": "stress [MPa]"}).to_csv(tmp_path / "a.csv", index=False)
    for unit in ("GPa", "MPa"):
        leader = stress_leader(signals={"fore_aft": {"column": "stress", "unit": unit}})
        results = run(tmp_path, leaders={"T01": leader})
        assert measured(results)["damage_continuous"] == pytest.approx(DAMAGE, rel=1e-6)


def test_a_zarr_group_is_one_file_that_may_change(tmp_path, run):
    """With a jump in time and missing samples, as an export has."""
    table = pd.concat([RECORD, record(1, start=START + pd.Timedelta("1h"))], ignore_index=True)
    table.loc[6000:6299, "stress"] = np.nan
    dataset = table.set_index("time").to_xarray()
    dataset.isel(time=slice(6000)).to_zarr(tmp_path / "a.zarr", consolidated=False)
    assert run(tmp_path, leaders={"T01": stress_leader("*.zarr")}).windows["coverage"].sum() == 2
    dataset.isel(time=slice(6000, None)).to_zarr(
        tmp_path / "a.zarr", append_dim="time", consolidated=False
    )
    results = run(tmp_path, leaders={"T01": stress_leader("*.zarr")})
    assert results.windows["coverage"].values.ravel() == pytest.approx([1, 1, 0, 0, 0, 0, 0.9])


def test_another_sources_subfolder_is_left_to_it(tmp_path, run):
    (tmp_path / "data/T02").mkdir(parents=True)
    RECORD.to_parquet(tmp_path / "data/a.parquet")
    record(2, seed=1).to_parquet(tmp_path / "data/T02/a.parquet")
    results = run(
        tmp_path, leaders={"T01": stress_leader("data"), "T02": stress_leader("data/T02")}
    )
    assert not warned(results, "disagree")
    assert measured(results)["damage_continuous"] == pytest.approx(DAMAGE, rel=1e-6)


def test_a_lake_of_other_turbines_is_not_mixed(tmp_path, run):
    both = [RECORD.assign(turbine="A"), record(2, seed=1).assign(turbine="B")]
    pd.concat(both).to_parquet(tmp_path / "lake", partition_cols=["turbine"])
    with pytest.raises(InputError, match="holds the turbines A, B, but not T01"):
        run(tmp_path, leaders={"T01": stress_leader("lake")})
    results = run(
        tmp_path, leaders={"T01": stress_leader("lake")}, turbines={"T01": {"aliases": "A"}}
    )
    assert measured(results)["damage_continuous"] == pytest.approx(DAMAGE, rel=1e-6)


TREE = [
    *("a.csv", "_b.csv", "_SUCCESS", "a.csv.crc", "README.md", ".c.csv", ".old/d.csv"),
    *("day=1/e.csv", "day=1/_temporary/0/f.csv", "g.zarr/zarr.json", "g.zarr/x/c/0"),
]
LISTINGS = {
    "lake": ["_b.csv", "a.csv", "day=1/e.csv", "g.zarr"],
    "lake/**/*.csv": ["_b.csv", "a.csv", "day=1/e.csv"],
    "lake/*/*.csv": ["day=1/e.csv"],
    "lake/day=*": ["day=1/e.csv"],
    "lake/*.zarr": ["g.zarr"],
    "lake/g.zarr": ["g.zarr"],
    "lake/.old": [".old/d.csv"],
    "lake/.old/*.csv": [".old/d.csv"],
    "lake/absent": [],
}


def check_listings(top):
    for pattern, names in LISTINGS.items():
        urls = sorted(unquote(file.url) for file in find_files(top, pattern))
        assert urls == [f"{top}/lake/{name}" for name in names], pattern


def write_tree(folder):
    for name in TREE:
        (path := folder / "lake" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text("1")


def test_which_files_count(tmp_path):
    write_tree(tmp_path)
    check_listings(str(tmp_path))


def test_check_finds_what_a_run_would(tmp_path, cli):
    for number in range(3):
        record(1, start=START + number * pd.Timedelta("10min")).to_csv(tmp_path / f"a{number}.csv")
    job = write_job(tmp_path)
    assert "The job is sound" in cli("check", job)[1]
    (tmp_path / "a1.csv").write_text("time,stress\n")
    status, output, messages = cli("check", job)
    assert (status, "is sound" in output, "Set aside a1.csv" in messages) == (0, False, True)
    RECORD[["stress"]].to_csv(tmp_path / "a1_new.csv", index=False)
    status, _, messages = cli("check", job)
    assert (status, "a1_new.csv: found no time column" in messages) == (2, True)


def test_init_names_a_lakes_turbines_and_channels(tmp_path, cli):
    long = RECORD.assign(other=1.0).melt("time", var_name="channel").assign(unit="MPa", day=1)
    long.assign(turbine="T07").to_parquet(tmp_path / "lake", partition_cols=["turbine", "day"])
    for number, path in enumerate(tmp_path.glob("lake/*/*/*")):
        path.rename(path.with_name(f"part-{number:05}-3fa8c2.parquet"))
    assert cli("init", tmp_path / "lake", "--output", tmp_path / "job.yaml")[0] == 0
    text = (tmp_path / "job.yaml").read_text()
    assert '  T07:\n    files: "lake/turbine=T07/day=*/*.parquet"  # Parquet at 5 Hz' in text
    assert "stress: {column: stress, unit: MPa}" in text
