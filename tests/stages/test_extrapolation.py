"""The default method on simulated farms whose truth is known."""

import pickle

import numpy as np
import pandas as pd
import pytest

from fleetlife import InputError
from fleetlife.demo.farm import Farm
from fleetlife.leader import extrapolation, sharing
from fleetlife.runtime.cluster import Cluster
from tests.farms import record, stress_leader, warned
from tests.simulated_farms import scada_table, simulate

FARM = Farm(days=150, seed=7)
TURBINES = simulate(FARM)
TRUTH = pd.Series({name: t.truth["fore_aft"] for name, t in zip(FARM.names, TURBINES, strict=True)})
SCADA = scada_table(FARM, TURBINES)
FOLLOWERS = FARM.names[2:]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """The leaders' damage as strain: ten equal cycles a window, on a curve of one slope."""
    folder = tmp_path_factory.mktemp("farm")
    for name, turbine in zip(FARM.names[:2], TURBINES, strict=False):
        stress = np.outer(np.cbrt(turbine.damage[0] * 1e12 / 9.5), np.tile([-0.5, 0.5], 10)).ravel()
        record(150 * 144, 1 / 30, start="2024-01-01", stress=stress).to_parquet(
            folder / f"{name}.parquet"
        )
    return folder


@pytest.fixture
def assess(folder, run):
    def assess(table=SCADA, scada=None, **job):
        table.to_parquet(folder / "scada.parquet")
        leaders = {
            n: stress_leader(f"{n}.parquet", screening={"enabled": False}) for n in FARM.names[:2]
        }
        fatigue = {"curve": {"slopes": [3], "log_a": [12]}}
        results = run(
            folder,
            leaders=leaders,
            scada={"files": "scada.parquet"} | (scada or {}),
            fatigue=fatigue,
            **job,
        )
        rows = results.turbines.set_index("turbine")
        return results, rows["annual_damage"] / rows["low_frequency_factor"] / TRUTH - 1

    return assess


def misread(turbine, gain, rows=True):
    scada = SCADA.copy()
    scada.loc[(scada["turbine"] == turbine) & rows, ["wind_speed", "wind_speed_std"]] *= np.float32(
        gain
    )
    return scada


def test_followers_validation_and_tables(assess):
    results, error = assess()
    assert error.abs().max() < 0.03
    assert not warned(results, "anemometer")
    assert set(results.validation["test"]) == {"pair", "leave_one_out", "later_time"}
    own = results.validation.query("leader == target")
    assert own["error"].abs().max() < 1e-9  # Unbiased for the sum, not for the logarithm.
    table = results.tables["damage_table"].query(
        "state == 'production' and windows > 200 and wind_speed_from > 6"
    )
    assert (table["damage"] / table["measured"]).median() == pytest.approx(1, abs=0.1)
    assert {"farm_weeks", "table", "own_weeks", "between_turbines"} < set(
        results.tables["uncertainty"]
    )
    shares = results.tables["attribution"].groupby(["turbine", "by"])["damage_share"].sum()
    assert shares.values == pytest.approx(1)
    assert results.tables["scada"]["stops"].between(15, 45).all()  # A fault every five days.


def test_workers_fit_from_stored_blocks_and_tasks_stay_small(assess, folder, monkeypatch):
    whole, sizes, real = assess()[0].turbines, [], Cluster.map

    def measuring(self, task, items, label):
        if label in ("fit", "extrapolate"):
            sizes.extend(len(pickle.dumps((task, item))) for item in items)
        return real(self, task, items, label)

    monkeypatch.setattr(Cluster, "map", measuring)
    monkeypatch.setattr(extrapolation, "MOST_IN_ONE_TASK", 0)
    monkeypatch.setattr(sharing, "MOST_BYTES_SENT", 0)
    pd.testing.assert_frame_equal(assess(output="from-blocks")[0].turbines, whole, rtol=1e-9)
    assert 0 < max(sizes) < 300_000  # One leader's windows take four times that.
    assert not list(folder.glob("farm.store/scratch/*"))


def test_draws_follow_the_seed(assess):
    first, again, other = (assess(extrapolation={"seed": seed})[0].turbines for seed in (0, 0, 1))
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert not first["annual_damage_p95"].equals(other["annual_damage_p95"])


@pytest.mark.parametrize("turbine", ["T01", "T05"])
def test_an_anemometer_8_percent_low(assess, turbine):
    results, error = assess(misread(turbine, 0.92))
    assert results.findings.query("code == 'anemometer-biased'")["turbine"].tolist() == [turbine]
    assert warned(results, "8% low")
    assert error[FOLLOWERS].abs().max() > 0.08
    _, error = assess(misread(turbine, 0.92), {"anemometer_correction": "power_curve"})
    assert error.abs().max() < 0.05


def test_a_stepping_anemometer(assess):
    scada = misread("T04", 1.08, SCADA["time"] >= "2024-03-10")
    results, error = assess(scada, {"anemometer_correction": "power_curve"})
    stretches = results.tables["anemometers"].query("turbine == 'T04'")
    assert stretches["gain"].tolist() == pytest.approx([1, 1.08], abs=0.01)
    assert abs(pd.Timestamp(stretches["from"].iloc[1]) - pd.Timestamp("2024-03-10")).days <= 2
    assert error.abs().max() < 0.05


def test_curtailment_and_icing_are_no_bias(assess):
    scada = SCADA.copy()
    capped = (scada["turbine"] == "T03") & (scada["time"] > "2024-03-01")
    scada.loc[capped, "power"] = scada.loc[capped, "power"].clip(upper=700)
    scada.loc[(scada["turbine"] == "T06") & (scada["time"] < "2024-02-10"), "power"] *= np.float32(
        0.6
    )
    assert not warned(assess(scada)[0], "anemometer")


def test_an_outage_in_storms_is_filled_from_the_neighbours(assess):
    lost = (SCADA["turbine"] == "T05") & (SCADA["wind_speed"].rolling(72, center=True).mean() > 15)
    results, error = assess(SCADA[~lost])
    _, unfilled = assess(SCADA[~lost], extrapolation={"method": "noppe-2020", "draws": 100})
    assert abs(error["T05"]) < 0.05 < 0.2 < -unfilled["T05"]
    dropped = results.tables["dropped"].groupby("turbine")["rows"].sum()
    assert (
        lost.sum()
        <= results.tables["scada"].set_index("turbine")["filled"]["T05"]
        <= dropped["T05"]
    )
    assert results.turbines.set_index("turbine")["filled_share"]["T05"] > 0.2


def test_a_leader_speaks_only_for_its_group(assess):
    groups = {"a": {"turbines": ["T01", "T03"]}, "b": {"turbines": ["T02", "T04", "T05"]}}
    results, error = assess(groups=groups)
    pairs = results.validation.query("test == 'pair'")
    assert (pairs["leader"] == pairs["target"]).all()
    assert np.isnan(error["T06"])
    assert warned(results, "No result for T06")
    assert results.tables["uncertainty"].set_index("turbine")["between_turbines"][
        "T03"
    ] == pytest.approx(0.1, rel=0.05)
    with pytest.raises(InputError, match="no turbine 'T9'"):
        assess(groups={"a": {"turbines": ["T9"]}})


def test_an_event_log_adds_stops_that_power_hides(assess, folder):
    before = assess()[0].tables["scada"].set_index("turbine")["stops"]
    windy = SCADA.query("turbine == 'T03' and power > 1990")["time"].iloc[[100, 500, 900]]
    start = pd.concat(
        [windy, windy + pd.Timedelta("1min"), windy + pd.Timedelta("3D")]
    ) + pd.Timedelta("1min")
    events = {
        "Turbine": "T03",
        "Timestamp start": start,
        "Timestamp end": start + pd.Timedelta("2min"),
    }
    pd.DataFrame(events).assign(Status=["Stop"] * 6 + ["Warning"] * 3).to_csv(
        folder / "log.csv", index=False
    )
    after = (
        assess(scada={"events": {"files": "log.csv"}})[0]
        .tables["scada"]
        .set_index("turbine")["stops"]
    )
    assert (after - before).tolist() == [0, 0, 3, 0, 0, 0]


def test_kelmarsh_events(public_data, tmp_path):
    from fleetlife.job.loading import load_job
    from fleetlife.runtime.journal import Journal
    from fleetlife.stages.ingest.events import load_events
    from tests.farms import write_job

    path = public_data / "kelmarsh-status/Status_Kelmarsh_2_sample.csv"
    events = load_events(
        load_job(write_job(tmp_path, scada={"files": "x", "events": {"files": str(path)}})).sources,
        Journal(),
    )
    stops = pd.read_csv(path, skiprows=9).query("Status == 'Stop'")
    assert set(events["turbine"]) == {"Kelmarsh 2"}
    assert (
        pd.to_datetime(events["start_ns"]).tolist()
        == pd.to_datetime(stops["Timestamp start"]).tolist()
    )
    assert (
        pd.to_datetime(events["end_ns"]).tolist() == pd.to_datetime(stops["Timestamp end"]).tolist()
    )


@pytest.mark.draws
def test_turbines_without_usable_scada_get_no_number(assess):
    scada = SCADA[(SCADA["turbine"] != "T04") | (SCADA["time"] == SCADA["time"].iloc[0])].copy()
    scada.loc[scada["turbine"] == "T05", "wind_speed"] = np.nan
    scada.loc[scada["turbine"] == "T06", "time"] = pd.Timestamp("1970-01-01")
    results, error = assess(scada, life={"commissioned": "2020-01-01", "wind_scenarios": [1.1]})
    assert error.isna().tolist() == [False] * 4 + [True] * 2
    assert results.tables["life"]["remaining_years"].isna().tolist() == [False] * 4 + [True] * 2
    assert warned(results, "No result for T05, T06")
    assert warned(results, "T04", "under 30 days")


LATE = SCADA["time"] >= "2024-04-20"


def changed(turbine, rows, **columns):
    scada = SCADA.copy()
    for column, value in columns.items():
        scada.loc[(scada["turbine"] == turbine) & rows, column] = np.float32(value)
    return scada


@pytest.mark.parametrize(
    "scada",
    [
        SCADA[~(LATE & (SCADA["turbine"] == "T03"))],
        changed("T03", LATE, wind_speed=0, wind_speed_std=0, power=0, yaw=0),
        changed("T03", SCADA["time"].dt.hour < 7, wind_speed=0, wind_speed_std=0, power=0, yaw=0),
    ],
    ids=["rows end early", "weeks of zeros", "hours of zeros"],
)
def test_an_outage_is_filled_however_it_is_exported(assess, scada):
    results, error = assess(scada)
    assert abs(error["T03"]) < 0.05
    assert warned(results, "Little of their own SCADA", "T03")


def test_a_standstill_and_a_frozen_deviation_are_warned_of(assess):
    assert warned(assess(changed("T03", LATE, power=0))[0], "T03", "stood still in a working wind")
    assert warned(assess(changed("T04", LATE, wind_speed_std=0.6))[0], "T04", "repeats one value")


def test_power_overrules_a_stop_that_never_ends(assess, folder):
    (folder / "open.txt").write_text("turbine,start,end\nT03,2024-02-01 10:00,2079-12-31 00:00\n")
    results, error = assess(scada={"events": {"files": "open.txt"}})
    assert abs(error["T03"]) < 0.03
    assert warned(results, "T03 had power for over a day within logged stops")
