"""The headline claims no more than the tables hold."""

import pandas as pd

from fleetlife.report.verdict import verdict
from tests.core.life.farms import assess, codes, site, yearly
from tests.farms import CURVE

SCADA = site(days=40)
DAMAGE = yearly(SCADA["wind_speed_std"] ** 4, 0.04)


def assessed(life, **sections):
    return assess(SCADA, DAMAGE, life=life, extrapolation={"draws": 400}, **sections)


def test_the_headline_does_not_reassure_where_another_routes_low_end_falls_short():
    results = assessed({"design_years": 15, "design": {"iec_class": "IA"}})
    routes = results.tables["routes"].assign(
        remaining_years=[30, 20], remaining_years_p05=[2, 15], governs=[False, True]
    )
    _, support = verdict(results.tables | {"routes": routes}, results.run["job"])
    assert "At the low end of their intervals, these fall short of it: T01." in support


def test_a_factor_that_frames_cannot_apply_is_named():
    assert "factors-not-applied" in codes(
        assessed({}, fatigue={"curve": CURVE, "safety_factor": 2})
    )


def test_the_headline_counts_the_places_that_each_turbine_has():
    results = assessed({})
    details = pd.DataFrame({"turbine": list("AAB"), "detail": ["gauges", "door", "gauges"]})
    headline, _ = verdict(results.tables | {"details": details}, results.run["job"])
    assert "at the worst of 1 to 2 places" in headline
