"""Leaders with only 10-minute DELs."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fleetlife
from fleetlife import InputError
from tests.farms import CURVE, START, measured, record

WINDOWS = 400
TIME = pd.date_range(START, periods=WINDOWS, freq="10min")
WIND = np.random.default_rng(0).uniform(4, 16, WINDOWS).round(2)
SLOPE_4 = {"curve": {"slopes": [4], "log_a": [14]}, "stress_factor": 1.2}
DAMAGE = 1e7 * (1.2 * WIND / 10) ** 4 / 1e14


def leader(given=None, **keys):
    given = {"slope": 4, "n_eq": 1e7} | (given or {})
    signal = {"column": "DEL4", "unit": "MPa", "equivalent_load": given}
    return {"T01": {"files": "dels*.csv", "signals": {"fore_aft": signal}, **keys}}


def write(folder, time=TIME, loads=WIND / 10, name="dels.csv", **others):
    pd.DataFrame({"time": time, "DEL4": loads, **others}).to_csv(folder / name, index=False)


def with_scada(folder):
    rows = pd.DataFrame({"time": TIME, "wind_speed": WIND, "power": 200 * WIND})
    pd.concat(rows.assign(turbine=name) for name in ("T01", "T02")).to_csv(
        folder / "scada.csv", index=False
    )
    return {"scada": {"files": "scada.csv"}, "extrapolation": {"draws": 100}}


def codes(results):
    return set(results.findings["code"])


def test_on_one_slope_damage_is_exact_and_a_stamp_may_end_its_window(tmp_path, run):
    loads = WIND / 10
    loads[[5, 6, 7]] = 0, -1, 9.9e37
    write(tmp_path, TIME + pd.Timedelta("10min"), loads)
    results = run(tmp_path, leaders=leader(stamp="end"), fatigue=SLOPE_4)
    expected = np.where(np.isin(np.arange(WINDOWS), [5, 6, 7]), np.nan, DAMAGE)
    windows = xr.open_zarr(tmp_path / "results/windows.zarr", consolidated=False)
    assert windows["damage"].sel(time=TIME).squeeze().values == pytest.approx(expected, nan_ok=True)
    assert measured(results)["damage_continuous"] == pytest.approx(np.nansum(expected))
    at_1_hz = results.tables["equivalent_loads"].set_index("slope")["equivalent_load_mpa"]
    assert at_1_hz[4] == pytest.approx((np.nanmean(expected) * 1e14 / 600) ** 0.25 / 1.2)
    assert np.isnan(at_1_hz[3])
    assert codes(results) == {
        "no-samples",
        "slow-cycles-omitted",
        "channel-dropped",
    }


def test_frozen_dels_are_a_gap(tmp_path, run):
    write(tmp_path, loads=np.where(np.arange(WINDOWS) < 300, WIND / 10, 0.01))
    results = run(tmp_path, leaders=leader(), fatigue=SLOPE_4)
    assert measured(results, "fore_aft")["windows"] == 300
    assert "channel-dropped" in codes(results)


def test_details_and_what_if_follow_the_same_rule(tmp_path, run, client):
    write(tmp_path, DEL5=WIND / 3)
    given = {"other_columns": {"DEL5": 5}, "low_frequency_factor": 1.5}
    life = {"commissioned": "2020-01-01", "details": {"door": {"stress_ratio": 2}}}
    job = {"leaders": leader(given), "fatigue": SLOPE_4, "life": life} | with_scada(tmp_path)
    results = run(tmp_path, **job)
    assert measured(results)["damage_continuous"] == pytest.approx(1.5 * DAMAGE.sum())
    assert not codes(results) & {"damage-upper-bound", "slow-cycles-omitted"}
    annual = results.tables["details"].set_index(["turbine", "detail"])["annual_damage"]
    assert annual["T02", "door"] == pytest.approx(16 * annual["T02", "gauges"], rel=1e-3)

    other = fleetlife.what_if(tmp_path / "job.yaml", client, curve=CURVE)
    assert "damage-upper-bound" in codes(other)
    assert 0 < measured(other)["damage_windows"] <= 1e7 * ((0.4 * WIND) ** 5).sum() / 10**15.606


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (record(windows=1, rate_hz=1, DEL4=np.ones(600)), "600 rows in 10 minutes"),
        (pd.DataFrame({"time": TIME[::6], "DEL4": 1.0}), "60 minutes or more apart"),
    ],
)
def test_rows_of_another_period_are_refused(tmp_path, run, table, words):
    table.to_csv(tmp_path / "dels.csv", index=False)
    with pytest.raises(InputError, match=words):
        run(tmp_path, leaders=leader(), fatigue=SLOPE_4)
