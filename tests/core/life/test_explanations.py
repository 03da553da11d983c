"""The tables behind a turbine's view, on farms whose damage is known in closed form."""

import numpy as np
import pandas as pd
import pytest

import fleetlife
from tests.core.life.farms import assess, life_of, site, yearly

SCADA = site(days=60)
DAMAGE = yearly(SCADA["wind_speed_std"] ** 4, 0.02)
QUICK = {"extrapolation": {"draws": 1000}}


def causes_of(results, turbine):
    own = results.tables["causes"].query("turbine == @turbine")
    return own.set_index("cause")["annual_damage"]


def test_damage_by_year_adds_up_to_the_life():
    regime = {"start": "2030-01-01", "end": "2032-01-01", "operation": "stopped"}
    results = assess(SCADA, DAMAGE, life={"regimes": [regime]}, **QUICK)
    life, years = life_of(results), results.tables["damage_years"]
    assert years["recorded"].sum() == pytest.approx(DAMAGE.sum(), rel=0.01)
    rate = life["long_term_annual_damage"]
    assert years.set_index("year")["assumed"][2015] == pytest.approx(rate, rel=0.002)
    today = years[years["until"] == life["assessed"]].iloc[0]
    assert today["consumed_damage"] == pytest.approx(life["consumed_damage"])
    ahead = years.dropna()
    since = (pd.to_datetime(ahead["until"]) - pd.Timestamp(life["assessed"])).dt.days / 365.25
    for damage, left in (("", ""), ("_p95", "_p05")):
        reached = np.interp(1, ahead[f"consumed_damage{damage}"], since)
        assert reached == pytest.approx(life[f"remaining_years{left}"], abs=0.1)


def test_an_outage_and_a_stress_ratio_are_named_as_the_causes():
    scada = SCADA.assign(power=np.where(SCADA["wind_speed"] > 4, 500.0, 0))
    day = np.arange(len(scada)) // 144
    leader_down, down = (day >= 4) & (day < 10), (day >= 20) & (day < 35)
    turbines = {"T01": leader_down, "T02": down, "T03": day < 0}
    damage = DAMAGE.mask(leader_down, DAMAGE / 1000)
    results = fleetlife.extrapolate(
        pd.DataFrame({"time": scada["time"], "turbine": "T01", "damage": damage}),
        pd.concat(
            scada.assign(turbine=name, power=scada["power"].mask(still, 0))
            for name, still in turbines.items()
        ),
        turbines={"T03": {"stress_ratio": 1.1}},
        **QUICK,
    )
    stopped, stressed = causes_of(results, "T02"), causes_of(results, "T03")
    assert stopped["wind"] == pytest.approx(0.02, rel=0.03)
    spared = DAMAGE[down & (scada["power"] > 0)].sum() / DAMAGE.sum()
    assert stopped["stops"] == pytest.approx(-0.02 * spared, rel=0.05)
    assert stressed["stress_ratio"] == pytest.approx(0.02 * (1.1**5 - 1), rel=0.03)
    for name in turbines:
        total = life_of(results, name)["annual_damage"]
        assert causes_of(results, name).sum() == pytest.approx(total)


def test_wakes_are_told_from_wind():
    """T02 stands five diameters east of T01, and T03 far off on a hill with a tenth more wind."""
    yaw = np.arange(len(SCADA)) * 0.37 % 360
    readings = {}
    for name, waked_from, hill in (("T01", 90, 1), ("T02", 270, 1), ("T03", np.inf, 1.1)):
        wake = np.exp(-(((yaw - waked_from) / 10) ** 2)) * (SCADA["wind_speed"] > 4)
        readings[name] = SCADA.assign(
            turbine=name,
            yaw=yaw,
            wind_speed=SCADA["wind_speed"] * hill * (1 - 0.2 * wake),
            wind_speed_std=SCADA["wind_speed_std"] * hill * (1 + 0.4 * wake),
        )
    true = {
        name: DAMAGE * (own["wind_speed_std"] / SCADA["wind_speed_std"]) ** 4
        for name, own in readings.items()
    }
    results = fleetlife.extrapolate(
        pd.DataFrame({"time": SCADA["time"], "turbine": "T01", "damage": true["T01"]}),
        pd.concat(readings.values()),
        layout=pd.DataFrame({"turbine": list(readings), "x": [0, 500, 0], "y": [0, 0, 5000]}),
        rotor={"diameter_m": 100},
        **QUICK,
    )
    waked, hill = causes_of(results, "T02"), causes_of(results, "T03")
    assert waked["wakes"] == pytest.approx(0.02 * (true["T02"].sum() / DAMAGE.sum() - 1), rel=0.2)
    assert waked["wind"] == pytest.approx(0.02, rel=0.03)
    assert (hill["wakes"], hill["wind"]) == pytest.approx((0, 0.02 * 1.1**4), rel=0.03, abs=1e-6)
