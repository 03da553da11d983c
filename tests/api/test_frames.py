"""`fleetlife.extrapolate`: the method on DataFrames."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import fleetlife
from fleetlife import InputError
from fleetlife.demo.farm import Farm
from fleetlife.report.summary import years
from fleetlife.report.verdict import verdict
from tests.simulated_farms import damage_table, scada_table, simulate

FARM = Farm(days=40, turbines=4, seed=3)
TURBINES = simulate(FARM)
SCADA, DAMAGE = scada_table(FARM, TURBINES), damage_table(FARM, TURBINES)
QUICK = {"extrapolation": {"draws": 200}}


def annual(damage=DAMAGE, scada=SCADA, **keys):
    results = fleetlife.extrapolate(damage, scada, **QUICK | keys)
    return results.turbines.set_index("turbine")["annual_damage"]


def test_followers_are_near_their_truth_and_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = fleetlife.extrapolate(DAMAGE, SCADA, life={"commissioned": "2020-01-01"}, **QUICK)
    truth = [turbine.truth["fore_aft"] for turbine in TURBINES]
    assert results.turbines["annual_damage"].tolist() == pytest.approx(truth, rel=0.06)
    assert "slow-cycles-omitted" in set(results.findings["code"])
    assert results.tables["life"]["turbine"][0] in results._repr_html_()
    assert fleetlife.figures.life(results).axes
    assert list(tmp_path.iterdir()) == []


def test_it_loads_no_cluster_and_no_store():
    code = "import sys, fleetlife; fleetlife.extrapolate\n"
    code += "print({'distributed', 'zarr'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_form_of_the_frames_changes_nothing():
    local = SCADA.assign(time=SCADA["time"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo"))
    scada = local.sample(frac=1, random_state=0).astype({"power": "Float32"})
    damage = DAMAGE.astype({"time": str, "turbine": "category"}).set_index(["turbine", "time"])
    assert annual(damage, scada).tolist() == pytest.approx(annual().tolist(), rel=1e-9)


def test_the_low_frequency_factor_scales_damage():
    assert (annual(low_frequency_factor=1.2) / annual()).tolist() == pytest.approx([1.2] * 4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"damage": DAMAGE.rename(columns={"damage": "Damage"})}, "no column 'damage'.*'Damage'"),
        ({"scada": SCADA.drop(columns="wind_speed")}, "scada has no column 'wind_speed'"),
        ({"damage": DAMAGE.assign(damage=-1e-9)}, "data row 1: damage is '-1e-09'. Give"),
        ({"damage": DAMAGE.assign(damage=np.nan)}, "damage holds no number"),
        ({"damage": DAMAGE.assign(time=1.7e9)}, "time is '1700000000.0'. Give times"),
        ({"damage": DAMAGE.assign(time="01/02/2024")}, "time is '01/02/2024'"),
        ({"damage": DAMAGE.assign(time=DAMAGE["time"] + pd.Timedelta("5min"))}, "10-minute window"),
        ({"damage": pd.concat([DAMAGE, DAMAGE[:1]])}, "that time twice"),
        ({"damage": DAMAGE.replace({"T01": "WTG01"})}, "scada has no turbine 'WTG01'"),
        ({"scada": SCADA.assign(power="n/a")}, "power is 'n/a'. Give a finite number"),
        ({"scada": SCADA.assign(turbine=None)}, "Give every row a name"),
        ({"scada": "scada.csv"}, "scada must be a pandas DataFrame"),
        ({"damage": DAMAGE[:0]}, "damage has no rows"),
        ({"lief": {}}, "lief: unknown key. Did you mean 'life'"),
        ({"groups": {"old": {"turbines": ["T9"]}}}, "groups.old: SCADA has no turbine 'T9'"),
        ({"low_frequency_factor": 0.5}, "Give a number of 1 or more"),
        ({"layout": pd.DataFrame({"turbine": ["T01"], "east": [0]})}, "no column 'north'"),
    ],
)
def test_a_wrong_frame_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        annual(**keys)


@pytest.mark.parametrize(
    ("factor", "words"), [(1, "with no safety factor."), (1.25, "with a safety factor of 1.25.")]
)
def test_the_headline_says_what_it_covers(factor, words):
    fatigue = {"curve": "DNV-RP-C203:2016/D/air", "safety_factor": factor}
    results = fleetlife.extrapolate(
        DAMAGE, SCADA, life={"commissioned": "2020-01-01"}, fatigue=fatigue, **QUICK
    )
    headline, support = verdict(results.tables, results.run["job"])
    assert headline.endswith(f"in the tower at the gauges' section only, {words}")
    assert "Not covered: other places on the tower, the foundation, the blades, bolts" in support

    bars = {
        "turbine": "T03",
        "component": "foundation bars",
        "status": "assessed",
        "remaining_years": 2.0,
    }
    tables = results.tables | {"components": pd.DataFrame([bars])}
    headline, support = verdict(tables, results.run["job"])
    assert headline == "T03 governs, with 2.0 years of fatigue life left in its foundation bars."
    assert "Every turbine" not in support


def test_rows_under_an_alias_are_the_turbines_own():
    renamed = SCADA.assign(
        turbine=SCADA["turbine"].mask(SCADA.index % 2 == 0, "wtg" + SCADA["turbine"])
    )
    turbines = {name: {"aliases": f"WTG{name}"} for name in FARM.names}
    assert annual(scada=renamed, turbines=turbines).equals(annual())


def test_the_headline_takes_the_route_with_the_fewest_years():
    life = {"commissioned": "2024-01-01", "design": {"iec_class": "IIIC"}, "reliability": {}}
    results = fleetlife.extrapolate(DAMAGE, SCADA, life=life, **QUICK)
    least = results.tables["routes"].nsmallest(1, "remaining_years").iloc[0]
    headline, support = verdict(results.tables, results.run["job"])
    assert least["route"] != "miner"
    assert headline.startswith(
        f"{least['turbine']} governs, with {years(least['remaining_years'])} years"
    )
    assert support.startswith("By Miner's sum")
