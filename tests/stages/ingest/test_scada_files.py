import re

import numpy as np
import pandas as pd
import pytest

from fleetlife import InputError
from fleetlife.job.loading import load_job
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.stages.ingest.scada import read_scada, survey_scada
from fleetlife.stages.ingest.scada_names import label_names
from fleetlife.store.manifest import Store
from fleetlife.store.scada import read_record, scada_folder
from fleetlife.windows import window_start
from tests.farms import record, stress_leader, warned, write_job

TIME = pd.date_range("2024-10-26", periods=300, freq="10min")  # Through a clock change.
WIND = {"T01": 5 + np.arange(300) / 40, "T02": 12 - np.arange(300) / 40}
LONG = pd.concat(
    pd.DataFrame({"Time": TIME, "Turbine": name, "WindSpeed": x, "Power": 90 * x})
    for name, x in WIND.items()
)
WIDE = LONG.pivot(index="Time", columns="Turbine")


@pytest.fixture
def ingest(tmp_path, client):
    def ingest(leader="T01", **scada):
        job = load_job(
            write_job(
                tmp_path, leaders={leader: stress_leader()}, scada={"files": "in/**/*"} | scada
            )
        )
        store = Store.open_or_empty(job.store_url)
        read_scada(
            job.sources,
            store,
            Cluster(Journal(), client),
            survey_scada(job.sources, store),
            strict=True,
        )()
        return {
            name: read_record(scada_folder(store.url), entry)
            for name, entry in store.manifest["scada"]["turbines"].items()
        }

    (tmp_path / "in").mkdir()
    return ingest


def wide(folder):
    WIDE.set_axis([f"{turbine}_{name}" for name, turbine in WIDE.columns], axis=1).to_csv(
        folder / "a.csv"
    )


def by_file_name(folder):
    for name, rows in LONG.groupby("Turbine"):
        for day, own in rows.groupby(rows["Time"].dt.date):
            own.drop(columns="Turbine").to_csv(folder / f"scada_{name}_{day}.csv", index=False)


def by_sheet(folder):
    with pd.ExcelWriter(folder / "a.xlsx") as book:
        for name, rows in LONG.groupby("Turbine"):
            rows.drop(columns="Turbine").to_excel(book, sheet_name=name, index=False)


def greenbyte(folder):
    header = '# Date and time,Wind speed (m/s),"Wind speed, Maximum (m/s)",Power (kW)\n'
    for number, (name, rows) in enumerate(LONG.groupby("Turbine")):
        body = rows.assign(top=30)[["Time", "WindSpeed", "top", "Power"]].to_csv(
            index=False, header=False
        )
        (folder / f"{number}.csv").write_text(
            f"# Exported\n#\n# Turbine: {name}\n# Time zone: UTC\n#\n{header}{body}"
        )


def local_period_ends(folder):
    ends = (
        (LONG["Time"] + pd.Timedelta("10min")).dt.tz_localize("UTC").dt.tz_convert("Europe/Paris")
    )
    rows = LONG.assign(Time=ends.dt.strftime("%d/%m/%Y %H:%M"))
    rows.to_csv(folder / "a.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    return {"stamp": "end", "timezone": "Europe/Paris"}


def megawatts_and_a_stray_row(folder):
    rows = pd.concat([LONG, LONG[:1].assign(Time=pd.Timestamp("2099-01-01")), LONG[5:9]])
    rows.assign(Power=rows["Power"] / 1000).rename(columns={"Power": "Power [MW]"}).to_csv(
        folder / "a.csv", index=False
    )


def untidy_names(folder):
    names = LONG["Turbine"].where(
        np.arange(600) % 3 > 0, "\xa0" + LONG["Turbine"].str.lower() + "\0"
    )
    LONG.assign(Turbine=names).to_parquet(folder / "a.parquet")


def workbook(folder):
    LONG.to_excel(folder / "a.xlsx", index=False, startrow=3)


def tag_rows(folder):
    rows = LONG.melt(["Time", "Turbine"])
    tags = "North/" + rows.pop("Turbine") + "/" + rows.pop("variable")
    in_mw = tags.str.endswith("Power")
    rows = rows.assign(Tag=tags, Unit=np.where(in_mw, "MW", "m/s"), Quality="Good")
    rows["value"] /= np.where(in_mw, 1000, 1)
    pd.concat([rows, rows[:5].assign(value=0, Quality="Bad")]).to_csv(folder / "a.csv", index=False)


def tags_beside_a_turbine(folder):
    for signal, rows in LONG.melt(["Time", "Turbine"], var_name="Signal").groupby("Signal"):
        rows.to_parquet(folder / f"{signal}.parquet")


def split_tables(folder):
    LONG.drop(columns="Power").to_csv(folder / "wind.csv", index=False)
    LONG.drop(columns="WindSpeed").rename(columns={"Power": "Out"}).to_csv(folder / "grid.csv")
    return {"columns": {"power": "Out"}}


def split_by_turbine_and_table(folder):
    for name, rows in LONG.groupby("Turbine"):
        for column in ("WindSpeed", "Power"):
            (folder / column).mkdir(exist_ok=True)
            rows[["Time", column]].to_csv(folder / column / f"{name}.csv", index=False)
    rows[["Time", "Power"]].assign(Power=5).to_csv(folder / "meter.csv", index=False)


def a_file_for_each_quantity(folder):
    for column in ("WindSpeed", "Power"):
        WIDE[column].to_csv(folder / f"{column}_2024.csv")


def netcdf(folder):
    LONG.set_index(["Turbine", "Time"]).to_xarray().to_netcdf(folder / "a.nc", engine="scipy")


def local_and_utc(folder):
    rows = LONG.rename(columns={"Time": "TimeStampUTC"})
    rows.insert(0, "TimeStamp", LONG["Time"].to_numpy() + pd.Timedelta("2h"))
    rows.to_csv(folder / "a.csv", index=False)
    return {"timezone": "Europe/Paris"}


def seconds_in_local_time(folder):
    """One file ends within autumn's repeated hour, and within a window."""
    rows = LONG.iloc[np.repeat(np.arange(600), 60)].reset_index(drop=True)
    time = rows["Time"] + pd.to_timedelta(rows.index % 60 * 10, "s")
    rows["Time"] = time.dt.tz_localize("UTC").dt.tz_convert("Europe/Paris").dt.tz_localize(None)
    for later, own in rows.groupby(time > "2024-10-27 01:23"):
        own.to_parquet(folder / f"{later}.parquet")
    return {"timezone": "Europe/Paris"}


@pytest.mark.parametrize(
    "save",
    [
        tag_rows,
        tags_beside_a_turbine,
        split_tables,
        split_by_turbine_and_table,
        a_file_for_each_quantity,
        netcdf,
        local_and_utc,
        seconds_in_local_time,
        wide,
        by_file_name,
        by_sheet,
        greenbyte,
        local_period_ends,
        untidy_names,
        megawatts_and_a_stray_row,
        workbook,
    ],
)
def test_every_layout_gives_the_same_record(tmp_path, ingest, save):
    records = ingest(**save(tmp_path / "in") or {})
    assert list(records) == list(WIND)
    for name, own in records.items():
        assert window_start(own.first_window) == TIME[0]
        assert own.values["wind_speed"] == pytest.approx(WIND[name], rel=1e-6)
        assert own.values["power"] == pytest.approx(90 * WIND[name], rel=1e-6)


@pytest.mark.parametrize(
    ("pattern", "stamp", "turbines"), [("Homer*.parquet", "start", 2), ("Marge*.parquet", "end", 9)]
)
def test_operator_exports_need_no_mapping(public_data, ingest, pattern, stamp, turbines):
    (path,) = (public_data / "res-wind-up").glob(pattern)
    rows = pd.read_parquet(path).reset_index()
    records = ingest(rows["TurbineName"][0], files=str(path), stamp=stamp)
    assert len(records) == turbines
    columns = {
        "wind_speed": "WindSpeedMean",
        "wind_speed_std": "WindSpeedSD",
        "power": "ActivePowerMean",
        "yaw": "YawAngleMean",
    }
    for quantity, column in columns.items():
        total = sum(np.nansum(record.values[quantity], dtype=float) for record in records.values())
        assert total == pytest.approx(rows[column].sum(), rel=1e-6)


@pytest.mark.parametrize(("unit", "m_s"), [("kt", 1852 / 3600), ("kph", 1 / 3.6), ("m s-1", 1)])
def test_declared_wind_units(tmp_path, ingest, unit, m_s):
    rows = LONG.assign(WindSpeed=LONG["WindSpeed"] / m_s)
    rows.rename(columns={"WindSpeed": f"WindSpeed ({unit})"}).to_csv(tmp_path / "in/a.csv")
    assert ingest()["T01"].values["wind_speed"] == pytest.approx(WIND["T01"])


def test_newest_first_through_the_repeated_hour(tmp_path, ingest):
    local = LONG["Time"].dt.tz_localize("UTC").dt.tz_convert("Europe/Paris").dt.tz_localize(None)
    LONG.assign(Time=local)[::-1].to_csv(tmp_path / "in/a.csv", index=False)
    assert ingest(timezone="Europe/Paris")["T01"].values["wind_speed"] == pytest.approx(WIND["T01"])


def test_a_later_file_without_a_column_does_not_blank_it(tmp_path, ingest):
    LONG.to_csv(tmp_path / "in/a.csv", index=False)
    LONG[:100].drop(columns="Power").to_csv(tmp_path / "in/b.csv", index=False)
    assert ingest()["T01"].values["power"] == pytest.approx(90 * WIND["T01"])


def test_files_named_by_turbine_and_month(tmp_path, ingest):
    for name, rows in LONG.groupby("Turbine"):
        for month, part in (("Oct", rows[:100]), ("November", rows[100:])):
            part.drop(columns="Turbine").to_csv(tmp_path / f"in/{name}_{month}.csv", index=False)
    assert {name: len(own) for name, own in ingest().items()} == {"T01": 300, "T02": 300}


def test_the_only_file_is_not_the_leaders_if_it_names_another(tmp_path, ingest):
    LONG[300:].drop(columns="Turbine").to_csv(tmp_path / "in/T02.csv", index=False)
    with pytest.raises(InputError, match="SCADA has no turbine 'T01'"):
        ingest()


@pytest.mark.parametrize(
    ("column", "factor", "words"),
    [
        ("Power", 1000, "taken to be in W"),
        ("Power", 0.001, "If it is in MW"),
        ("Power (hp)", 1, "not known"),
    ],
)
def test_power_in_another_unit_is_warned_of(tmp_path, run, column, factor, words):
    LONG.drop(columns="Power").assign(**{column: factor * LONG["Power"].values}).to_csv(
        tmp_path / "a.txt"
    )
    record(6, start=TIME[0]).to_csv(tmp_path / "a.csv", index=False)
    results = run(tmp_path, scada={"files": "a.txt"})
    assert warned(results, words)
    if factor == 1000:
        energy_mwh = 90 * WIND["T01"].mean() * 8.766
        assert results.tables["scada"]["annual_energy_mwh"][0] == pytest.approx(energy_mwh)


def test_a_named_column_must_be_in_some_table(tmp_path, ingest):
    split_tables(tmp_path / "in")
    with pytest.raises(InputError, match="no column 'Outt'"):
        ingest(columns={"power": "Outt"})


@pytest.mark.slow
def test_split_tables_drop_no_rows_and_a_stray_table_is_named(tmp_path, run):
    (tmp_path / "in").mkdir()
    split_by_turbine_and_table(tmp_path / "in")
    record(6, start=TIME[0]).to_csv(tmp_path / "a.csv", index=False)
    results = run(tmp_path, scada={"files": "in"})
    assert not len(results.tables["dropped"])
    assert "meter.csv" in results.findings.set_index("code")["message"]["scada-table-unused"]


def test_a_station_saved_as_a_decimal_is_the_same_station(tmp_path):
    sources = load_job(write_job(tmp_path, scada={"files": "in"})).sources
    assert set(label_names(["101", "101.0", "102.0"], sources).values()) == {"101", "102"}
    assert set(label_names(["1.0", "1.1"], sources).values()) == {"1.0", "1.1"}


def test_a_leaders_files_need_not_name_it(tmp_path):
    job = load_job(
        write_job(
            tmp_path, leaders={"T01": stress_leader() | {"files": "in"}}, scada={"files": "in"}
        )
    )
    labels = [f"\tin/tower__0{hour}00" for hour in range(2)]
    assert set(label_names(labels, job.sources).values()) == {"T01"}


@pytest.mark.slow
@pytest.mark.parametrize("save", [wide, tag_rows, split_tables, by_file_name, None])
def test_init_and_check_show_turbines_and_columns(tmp_path, cli, save, monkeypatch):
    monkeypatch.chdir(tmp_path)
    loads = record(2, start=TIME[0]).set_axis(["time", "SG1 [MPa]"], axis=1)
    (loads if save else loads.assign(WindSpeed=8.0)).to_csv("T01.csv", index=False)
    if save:
        save(tmp_path)
    assert cli("init", ".")[0] == 0
    status, output, messages = cli("check", "job.yaml")
    assert status == 0, messages
    assert f"files: {'T01, T02' if save else 'T01'}\n" in output
    job = (tmp_path / "job.yaml").read_text()
    assert bool(re.search("Turbines: .*T01, .*T02", job)) == (save not in (by_file_name, None))
    for text in (output, job):
        assert re.search(r"wind_speed.*WindSpeed", text)
    assert "column: WindSpeed" not in job
