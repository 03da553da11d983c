"""Followers that are unlike their leaders, on simulated farms whose truth is known."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from fleetlife.api.frame_inputs import event_rows, layout_rows, scada_sources
from fleetlife.leader.model.selection import choose_inputs
from fleetlife.leader.stress_ratios import stress_ratios
from fleetlife.leader.survey import surveyed
from fleetlife.scada.conditions import Conditions, State
from fleetlife.scada.farm import farm_conditions
from fleetlife.scada.wakes import upwind_of
from fleetlife.scada.wakes_windows import LayoutWakes
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.fatigue import Fatigue
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.site import Rotor, Site, Turbine
from tests.benchmarks.unlike_followers import followers
from tests.simulated_farms import smooth_table
from tests.simulated_sites import ROTOR, SimulatedSite, simulate_site

PLACES = [(0, 0), (-1, 9), (4, 1), (7, 4), (8, 0), (11, 3)]
BY = ("wind_speed", "turbulence")
LEADERS = ("T01", "T03")
KNEE = {"slopes": [3, 5], "log_a": [12.164, 15.606]}


@cache
def site(sea=0):
    return simulate_site(1, 60, places=PLACES, sea=sea)


@cache
def checked():
    settings = ScadaRules(), Extrapolation(), Site()
    sources = scada_sources(site().scada, ())
    return farm_conditions(sources, event_rows(None), *settings, uses_yaw=False, leaders=[])


def survey(layout, leaders=()):
    given = Site(rotor=Rotor(**ROTOR), layout=layout_rows(layout))
    return surveyed(checked(), Extrapolation(), given, leaders)


def conditions(size, state=0, **values):
    values = {name: np.broadcast_to(own, size).astype(np.float32) for name, own in values.items()}
    state = np.broadcast_to(state, size).astype(np.int8)
    return Conditions(np.arange(size), state, np.zeros(size, bool), values)


def test_the_wake_is_that_of_the_nearest_running_turbine():
    upwind = upwind_of(np.array([[0, 0], [-400, 0], [-800, 0.0]]), np.full(3, 100.0), 0)
    still = np.packbits([[0, 0, 0, 0, 0], [0, 1, 1, 0, 0], [0, 0, 1, 0, 0]], axis=1)
    farm = {"direction": np.array([270, 270, 270, 90, -1], np.int16), "still": still}
    farm |= {"wind_speed": np.full(5, 10.0), "turbulence": np.full(5, 0.1)}
    own = conditions(5, wind_speed=8, turbulence=0.2)
    values = LayoutWakes(upwind, np.arange(3), 0).values(own, farm, np.arange(5))
    assert values["wake_strength"] == pytest.approx([5 / 4, 5 / 8, 0, 0, np.nan], nan_ok=True)
    assert values["free_wind_ratio"] == pytest.approx(1.25)


def turned(layout, degrees):
    places = (layout["east"] + 1j * layout["north"]).to_numpy() * np.exp(1j * np.radians(degrees))
    return layout.assign(east=places.real, north=places.imag)


def scaled(layout, factor):
    return layout.assign(east=layout["east"] * factor, north=layout["north"] * factor)


@pytest.mark.parametrize(
    ("spoil", "code", "repaired"),
    [
        (lambda rows: rows, None, True),
        (lambda rows: turned(rows, 25), "layout-north-off", True),
        (lambda rows: turned(rows, 180), "layout-north-off", True),
        (lambda rows: rows.assign(east=rows.north, north=rows.east), "layout-axes-swapped", True),
        (lambda rows: scaled(rows, 1 / 0.3048), "layout-unit-wrong", False),
        (lambda rows: scaled(rows, 1e-3), "layout-unit-wrong", False),
        (lambda rows: scaled(rows, 100), "layout-unit-wrong", False),
        (lambda rows: rows[rows["turbine"] != "T02"], "layout-incomplete", False),
    ],
)
def test_a_wrong_layout_is_found(spoil, code, repaired):
    farm = survey(spoil(site().layout))
    assert [f.code for f in farm.findings if f.code.startswith("layout")] == [code] * bool(code)
    found, right = (own.conditions["T05"]() for own in (farm, survey(site().layout)))
    alike = np.corrcoef(found.values["wake_strength"], right.values["wake_strength"])[0, 1]
    assert alike > (0.98 if repaired else 0.6)


def test_the_next_leader_stands_in_the_wakes_that_none_has_met():
    table = survey(site().layout, ["T02"]).tables["next_leaders"]
    assert "T02" not in set(table["turbine"])
    assert table["turbine"].iloc[-1] == "T01"  # The other one in the front row.
    assert table["narrowing"].between(0, 1).all()
    assert len(survey(site().layout).tables["next_leaders"]) == len(PLACES)


def test_wakes_that_the_anemometer_misses():
    layout = {"layout": site().layout, "rotor": ROTOR}
    known, results = followers(site(), LEADERS, **layout)
    named, _ = followers(site(), LEADERS, extrapolation={"by": BY, "draws": 500}, **layout)
    assert known["error"].abs().mean() < 0.04 < named["error"].abs().mean()
    assert known["held"].all()
    assert named["wakes"].mean() > known["wakes"].mean()
    assert not results.findings["code"].str.match("layout|wakes|response").any()


@pytest.mark.slow
def test_less_is_known_without_a_layout_or_a_position():
    whole, _ = followers(site(), LEADERS, layout=site().layout, rotor=ROTOR)
    partly, _ = followers(site(), LEADERS, layout=site().layout[:-1], rotor=ROTOR)
    assert partly["width"]["T06"].item() > 2 * whole["width"]["T06"].item()
    learned, results = followers(site(), LEADERS)
    assert learned["held"].all()
    assert partly["held"].all()
    assert "wakes-learned" in set(results.findings["code"])


@pytest.mark.slow
def test_acceleration_tells_each_turbines_response_to_waves():
    scada = site(15).scada.copy()
    scada.loc[scada["turbine"] == "T06", "nacelle_acceleration"] *= 0.5
    rows, results = followers(site(15), LEADERS, scada, layout=site(15).layout, rotor=ROTOR)
    assert results.findings.query("code == 'response-gain-odd'")["turbine"].tolist() == ["T06"]
    assert rows.drop("T06")["error"].abs().mean() < 0.05
    assert rows["held"]["T06"].all()
    assert rows["waves"]["T06"].min() > 3 * rows.drop("T06")["waves"].max()


def weather(size, seed=0):
    random = np.random.default_rng(seed)
    wind, turbulence = random.uniform(4, 20, size), random.lognormal(-2, 0.25, size)
    return random, wind, turbulence, 1e-8 * (wind * turbulence) ** 4


@pytest.mark.parametrize("telling", [True, False])
def test_a_deviation_is_used_only_if_it_helps(telling):
    random, wind, turbulence, damage = weather(1500)
    unseen, noise = random.lognormal(0, 0.2, (2, 1500))
    power_std = 100 * (unseen if telling else noise)
    seen = conditions(1500, wind_speed=wind, turbulence=turbulence, power_std=power_std)
    leader = np.zeros(1500, np.int64)
    inputs = choose_inputs(seen, damage * unseen**3, leader, BY, named=False)
    assert inputs.responses == ("power_std",) * telling
    assert not choose_inputs(seen, damage * unseen**3, leader, BY, named=True).responses
    # Without it, a window gets the simpler model.
    plain = conditions(1500, wind_speed=wind, turbulence=turbulence)
    with_it, without = (smooth_table(seen, damage * unseen**3, BY, *own) for own in ([inputs], []))
    assert with_it(plain) == pytest.approx(without(plain))


def test_a_shallower_curtailment_saves_less():
    random, wind, turbulence, damage = weather(4000)
    held = random.random(4000) < 0.3
    values = {"wind_speed": wind, "turbulence": turbulence}
    seen = conditions(4000, held, curtailment_depth=0.6 * held, **values)
    table = smooth_table(seen, damage * (1 - 0.6 * held) ** 2, BY)
    shallow = conditions(4000, State.CURTAILED, curtailment_depth=0.2, **values)
    assert table(shallow).sum() == pytest.approx(damage.sum() * 0.8**2, rel=0.02)


@pytest.mark.parametrize("exponent", [0.5, 2.2])
def test_derated_leaders_do_not_make_a_follower_too_low(exponent):
    _, wind, turbulence, damage = weather(4000)
    time = pd.date_range("2024-01-01", periods=4000, freq="10min")
    wind, turbulence, damage = (x[np.argsort(wind)] for x in (wind, turbulence, damage))
    power = 2000 * np.minimum(wind / 12, 1) ** 3
    made = {"T01": np.minimum(power, 1200), "T02": power, "T03": power}
    own = {"time": time, "wind_speed": wind, "wind_speed_std": wind * turbulence}
    scada = pd.concat(pd.DataFrame(own | {"turbine": n, "power": p}) for n, p in made.items())
    all_damage = pd.concat(
        pd.DataFrame({"time": time, "turbine": n, "damage": damage * (p / power) ** exponent})
        for n, p in made.items()
    )
    rows, results = followers(
        SimulatedSite(None, scada, all_damage.assign(signal="fore_aft")), ["T01"]
    )
    assert (rows["error"] > 0).all()
    assert rows["held"].all()
    assert "leaders-always-curtailed" in set(results.findings["code"])


def test_a_rare_state_does_not_swing_the_total():
    """Three stops in light wind did 50 times the damage of production there."""
    _, wind, turbulence, damage = weather(400)
    calm, windy = (np.isin(np.arange(400), np.argsort(x)[:3]) for x in (wind, -damage))
    values = {"wind_speed": wind, "turbulence": turbulence}
    table = smooth_table(conditions(400, State.STOP * calm, **values), damage * (1 + 49 * calm), BY)
    total = table(conditions(400, State.STOP * windy, **values)).sum()
    assert 1 < total / damage.sum() < 1.25


def test_a_stress_ratio_errs_towards_damage_across_a_knee():
    given = {"A": 1.0, "B": 1.2, "C": 1.1, "D": 0.9}
    turbines = {name: Turbine(stress_ratio=ratio) for name, ratio in given.items()}
    ratios = stress_ratios(turbines, list(given), ["A", "B"], Fatigue(curve=KNEE))
    assert [ratios.factor(name) for name in given] == pytest.approx([1, 1.2**3, 1.1**5, 0.9**3])


@pytest.mark.parametrize("method", ["smooth", "noppe-2020"])
def test_stress_ratios_of_leaders_and_followers(method):
    time = pd.date_range("2024-01-01", periods=1000, freq="10min")
    ratios, wind = {"T01": 1.1, "T02": 0.9, "T03": 1.25}, 9 + 3 * np.sin(np.arange(1000) / 20)
    rows = pd.concat(
        pd.DataFrame({"time": time, "turbine": n, "wind_speed": wind, "damage": 1e-7 * r**4})
        for n, r in ratios.items()
    ).assign(signal="fore_aft")
    found, _ = followers(
        SimulatedSite(None, rows, rows),
        ["T01", "T02"],
        turbines={name: {"stress_ratio": ratio} for name, ratio in ratios.items()},
        fatigue={"curve": {"slopes": [4], "log_a": [14]}},
        extrapolation={"method": method, "draws": 100},
    )
    assert found["error"].item() == pytest.approx(0, abs=1e-4)
