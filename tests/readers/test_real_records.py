"""Public measured data, through the commands."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.farms import measured, peer_damage, stress_leader, tower_stress, warned

NREL = "nrel-turbine-loads/mhkit.loads_example.a1.20170301.012840.nc"


@pytest.mark.parametrize(
    ("channel", "slope", "load", "cycles"),
    [("TB_ForeAft", 4, 3819.3358604, 5972), ("BL1_FlapMom", 10, 1427.3487086, 3821)],
)
def test_count_on_nrel_loads(public_data, cli, channel, slope, load, cycles):
    status, output, _ = cli(
        "count", public_data / NREL, "--channel", channel, "--slope", slope, "--n-eq", 600, "--json"
    )
    result = json.loads(output)
    assert (status, result["samples"], result["cycles"]) == (0, 30_000, cycles)
    assert result["equivalent_load"] == pytest.approx(load, abs=1e-6)


def test_run_on_nrel_loads_masks_nothing_and_equals_the_peer(public_data, tmp_path, run):
    loads = xr.open_dataset(public_data / NREL, decode_times=False)
    channels = [name for name in loads if name.startswith(("TB_", "TT", "BL", "LSS"))]
    signals = {name: {"column": name, "unit": "kN*m"} for name in channels}
    results = run(
        tmp_path,
        leaders={"T01": {"files": str(public_data / NREL), "signals": signals}},
        tower={"outer_diameter_m": 4.2, "wall_thickness_mm": 25},
    )
    modulus_m3 = np.pi * (4.2**4 - 4.15**4) / (32 * 4.2)
    assert len(channels) == 12
    for name in channels:
        expected = peer_damage(loads[name].values / modulus_m3 / 1000)
        assert measured(results, name)["damage_continuous"] == pytest.approx(
            expected, rel=1e-5, abs=0
        )
    assert results.windows["coverage"].sum("time").values == pytest.approx(1, abs=1e-6)


def test_la_haute_borne(public_data, tmp_path, run):
    """Real SCADA; the leader's stress is simulated from its real wind, for 60 days."""
    path = public_data / "la-haute-borne/la-haute-borne-data-2014-2015.csv.gz"
    scada = pd.read_csv(path).query("Wind_turbine_name == 'R80711'")[: 60 * 144]
    size = (0.5 + 0.08 * scada["Ws_avg"] ** 1.7 * np.where(scada["P_avg"] > 0, 1, 0.2)).to_numpy()
    stress = (np.repeat(size, 1200) * tower_stress(1200 * len(size), rate_hz=2, size=1)).round(2)
    time = pd.date_range("2014-01-01", periods=len(stress), freq="500ms")
    pd.DataFrame({"time": time, "stress": stress}).to_parquet(tmp_path / "a.parquet")
    results = run(
        tmp_path,
        leaders={"R80711": stress_leader("a.parquet")},
        scada={"files": str(path)},
        life={"commissioned": "2009-01-15"},
    )
    turbines = results.turbines.set_index("turbine")
    assert list(turbines.index) == ["R80711", "R80721", "R80736", "R80790"]
    assert (turbines["remaining_years_p05"] < turbines["remaining_years"]).all()
    assert (turbines["remaining_years"] < turbines["remaining_years_p95"]).all()
    dropped = results.tables["dropped"].pivot(index="turbine", columns="reason", values="rows")
    assert (dropped["repeated stamp, other values"] == 24).all()  # Both rows of 12 stamps.
    assert dropped["wind speed missing"].sum() == 2569 + 4 * (12 + 12)
    assert warned(results, "420,480 rows", "repeated stamp")
