"""Where the job's account of a turbine disagrees with its record, and the low end of a life."""

import numpy as np
import pandas as pd
import pytest

import fleetlife
from fleetlife.api.frame_inputs import damage_records, event_rows, scada_sources
from fleetlife.leader.model.fit import Method
from fleetlife.life.assessment import assess_life
from fleetlife.scada.farm import farm_conditions
from fleetlife.settings.extrapolation import Extrapolation
from fleetlife.settings.life import Life, Period
from fleetlife.settings.operation import ScadaRules
from fleetlife.settings.site import Site
from tests.core.life.farms import assess, codes, life_of, site, yearly

SCADA = site(days=60).assign(power=lambda own: np.clip(own["wind_speed"] ** 3 - 27, 0, 2000))
DAMAGE = yearly(SCADA["wind_speed_std"] ** 4, 0.04)
QUICK = {"extrapolation": {"draws": 400}}


def assessed(scale=1, scada=SCADA, damage=DAMAGE, **life):
    return assess(scada, scale * damage, life=life, **QUICK)


def standing(days):
    """The farm with the turbine parked, and doing little damage, for its last days."""
    runs = np.arange(len(SCADA)) < len(SCADA) - 144 * days
    scada = SCADA.assign(power=SCADA["power"] * runs)
    return {"scada": scada, "damage": DAMAGE * np.where(runs, 1, 0.05)}


def test_production_before_commissioning_counts_and_is_named():
    results = assessed(commissioned="2023-02-20")
    assert life_of(results)["consumed_damage"] == pytest.approx(DAMAGE.sum(), rel=0.02)
    assert "running-before-commissioning" in codes(results)


def test_a_life_that_ends_after_the_assessment_but_within_the_record_is_an_alarm():
    """At 0.125 a year it ends at the start of 2022."""
    results = assessed(0.125 / 0.04, assessed="2020-01-01")
    assert life_of(results)["remaining_years"] == pytest.approx(2, abs=0.1)
    assert "life-spent" in codes(results)


@pytest.mark.parametrize(("scale_m_s", "warned"), [(8.46, False), (6, True)])
def test_a_climate_that_is_calmer_than_the_record_is_named(scale_m_s, warned):
    results = assessed(weibull={"scale_m_s": scale_m_s, "shape": 2}, annual_wind_scatter=0.03)
    assert ("climate-calmer-than-record" in codes(results)) == warned


def test_a_stop_without_an_end_earns_only_what_the_record_shows():
    """The turbine stands for a twelfth of its record, and is said to have stood since 2016."""
    results = assessed(**standing(5), regimes=[{"start": "2016-01-01", "operation": "stopped"}])
    assert life_of(results)["remaining_years"] == pytest.approx(23 / 0.92 - 7.2, rel=0.05)
    assert "regime-contradicted" in codes(results)


def test_a_stop_that_the_record_bears_out_is_not_doubted():
    results = assessed(**standing(20), regimes=[{"start": "2023-02-10", "operation": "stopped"}])
    assert life_of(results)["remaining_years"] > 200
    assert "regime-contradicted" not in codes(results)


def test_a_few_days_that_are_carried_on_for_good_are_named():
    regimes = [{"start": "2023-02-25", "operation": "as_recorded"}]
    assert "regime-record-short" in codes(assessed(**standing(5), regimes=regimes))


def test_no_damage_at_all_is_not_believed():
    assert "damage-implausibly-low" in codes(assessed(0))


def test_the_design_route_is_warned_of_as_miners_sum_is():
    results = assessed(0.2, design={"iec_class": "IIIC"})
    assert life_of(results)["remaining_years_p05"] > 20
    assert {"life-may-be-spent", "life-short-of-design"} <= codes(results)


def test_the_low_end_is_that_of_the_least_certain_place():
    """The second signal is expected to last longer, but the leaders differ in it."""
    levels = {("A", "fore_aft"): 1, ("B", "fore_aft"): 1, ("A", "tilt"): 0.6, ("B", "tilt"): 1.2}
    damage = pd.concat(
        pd.DataFrame({"time": SCADA["time"], "turbine": name, "signal": s, "damage": k * DAMAGE})
        for (name, s), k in levels.items()
    )
    scada = pd.concat(SCADA.assign(turbine=name) for name in "ABC")
    life = {"commissioned": "2014-01-01", "annual_wind_scatter": 0}
    results = fleetlife.extrapolate(damage, scada, life=life, **QUICK)
    row, places = life_of(results, "C"), results.turbines.query("turbine == 'C'")
    assert row["signal"] == "fore_aft"
    assert row["remaining_years_p05"] == pytest.approx(places["remaining_years_p05"].min())
    assert row["end_of_life_p05"] == places["end_of_life_p05"].min()
    (route,) = results.tables["routes"].query("turbine == 'C'").itertuples()
    assert route.remaining_years_p05 == row["remaining_years_p05"]


def test_a_further_section_with_a_record_of_two_days_is_named():
    settings, scada = Extrapolation(draws=200), SCADA.assign(turbine="A", damage=DAMAGE)
    given = scada_sources(scada, ()), event_rows(None), ScadaRules(), settings, Site()
    records = {
        name: damage_records(scada[: 144 * days], 1, Period())
        for name, days in (("gauges", 60), ("upper", 2))
    }
    farm, life = farm_conditions(*given, uses_yaw=False), Life(commissioned="2014-01-01")
    found = assess_life(records, farm, Method(settings), life, Site()).findings
    assert any(own.message.startswith("Section upper: The usable record of A") for own in found)


@pytest.mark.parametrize(("end", "warned"), [({}, True), ({"end": "2025-01-01"}, False)])
def test_a_stop_for_good_is_warned_of(end, warned):
    results = assessed(regimes=[{"start": "2024-01-01", "operation": "stopped"} | end])
    assert ("regime-stopped-for-good" in codes(results)) == warned
