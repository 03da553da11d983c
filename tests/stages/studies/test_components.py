"""The studies together on a simulated pair: the follower has the leader's power in deeper wakes."""

import numpy as np
import pandas as pd
import pytest

import fleetlife
from tests.farms import START, gauge_leader, gauge_readings, record, write_job
from tests.stages.studies.simulated import SAMPLES, TOWER, WINDOWS, mode

DESIGN = {"design_spectrum": [{"range_mnm": 10, "cycles": 1e7}]}


@pytest.fixture(scope="module")
def pair(tmp_path_factory, client):
    """Stress follows the wind's deviation, which at T01 is half of T02's in every other window."""
    folder, random = tmp_path_factory.mktemp("pair"), np.random.default_rng(0)
    wind, waked = random.uniform(8, 9, WINDOWS), np.arange(WINDOWS) % 2
    deviations = {"T01": 0.1 * wind * (1 + waked), "T02": 0.2 * wind}
    north = 60 + np.repeat(deviations["T01"], SAMPLES // WINDOWS) * mode(0.27, 1)
    readings = gauge_readings(north, 0 * north) | {"Bar": 15 * north}
    record(WINDOWS, 2, **readings).to_parquet(folder / "a.parquet")
    common = {"time": pd.date_range(START, periods=WINDOWS, freq="10min"), "ws": wind}
    parts = [
        pd.DataFrame(common).assign(turbine=name, ws_std=own, power=2 * wind**3)
        for name, own in deviations.items()
    ]
    pd.concat(parts).to_csv(folder / "scada.csv", index=False)
    bars = {"ring": {"column": "Bar", "unit": "MPa", "bearing_deg": 0}}
    job = {
        "leaders": {"T01": gauge_leader(gauges={"zero": "none"}, bars=bars)},
        "tower": TOWER,
        "scada": {"files": "scada.csv"},
        "life": {"commissioned": "2004-01-01"},
        "extrapolation": {"draws": 100},
        "fatigue": {"curve": {"slopes": [4], "log_a": [14]}, "bearing_step_deg": 90},
    }

    def run(studies, **changes):
        changed = {key: job[key] | own for key, own in changes.items()}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("fleetlife.publishing._report", lambda *_: "")
            results = fleetlife.run(write_job(folder, **job | changed, studies=studies), client)
        return results.tables, set(results.findings["code"])

    return run


@pytest.fixture(scope="module")
def plain(pair):
    concrete = {"strength_mpa": 60, "prestress_mpa": 15, "stress_ratio": 0.1}
    return pair({"foundation": DESIGN, "concrete": concrete, "economics": {"threshold": 60}})


def test_deeper_wakes_wear_the_foundation_faster(plain):
    own = plain[0]["foundation"].set_index("turbine")
    expected = (2**4 / np.mean([1, 2**4])) ** 0.25
    assert own["annual_del_mnm"].values / own["measured_annual_del_mnm"]["T01"] == pytest.approx(
        [1, expected], rel=0.04
    )
    assert own["power_route_annual_del_mnm"].nunique() == 1
    # At the bars' slope of 9 the truth is twice the leader's, and the scaling must not fall short.
    assert own["bar_annual_damage"]["T02"] / own["bar_annual_damage"]["T01"] > 2


def test_spent_bars_govern_and_stop_the_extension(plain):
    tables, codes = plain
    assert set(tables["components"].query("governs")["component"]) == {"foundation bars"}
    assert set(tables["economics_turbines"]["decision"]) == {"retire"}
    assert codes >= {"component-spent", "component-unassessed", "foundation-moment-at-gauges"}
    assert codes >= {"study-storms-unseen", "concrete-without-factor"}


def test_the_power_route_the_base_and_the_safety_factor(pair, plain):
    tables, codes = pair(
        {"foundation": DESIGN | {"route": "power"}},
        tower={"hub_height_m": 100, "gauge_height_m": 20},
        fatigue={"safety_factor": 1.1},
    )
    own = tables["foundation"]
    assert own["annual_del_mnm"].values == pytest.approx(own["power_route_annual_del_mnm"].values)
    assert own["annual_design_share"].values == pytest.approx(
        (own["annual_del_mnm"].values * 100 / 80 / 10) ** 4
    )
    damage = [t["foundation_bars"]["annual_damage"][0] for t in (tables, plain[0])]
    assert 1.1**5 < damage[0] / damage[1] < 1.001 * 1.1**9  # The slopes of the bars' curve.
    assert codes >= {"foundation-by-power", "study-without-safety-factor"}


def test_a_life_has_components_without_any_study(pair):
    tables, _ = pair({})
    assert list(tables["components"]["component"]) == ["tower"] * 2
    assert tables["components"]["remaining_years"].equals(tables["life"]["remaining_years"])
