import numpy as np
import pandas as pd
import pytest

from fleetlife import InputError
from fleetlife.job.loading import load_job
from fleetlife.runtime.cluster import Cluster
from fleetlife.runtime.journal import Journal
from fleetlife.stages.ingest.scada import ingest_scada, survey_scada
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
        ingest_scada(
            job.sources,
            store,
            Cluster(Journal(), client),
            survey_scada(job.sources, store),
            strict=True,
        )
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


@pytest.mark.parametrize(
    "save",
    [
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
