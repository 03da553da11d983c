"""The campaign study's method."""

import numpy as np
import pandas as pd

from fleetlife.settings.studies import Campaign
from fleetlife.studies.campaign.assessment import assess
from fleetlife.studies.campaign.trials import gauge_subsets
from fleetlife.tables import checked_table


def test_gauges_nearest_to_even_places_are_tried():
    assert gauge_subsets((0, 60, 120, 180, 240, 300))[2] == (0, 2, 4)


def test_a_leader_without_whole_windows_gets_a_warning_and_empty_tables():
    result = assess({"A": None}, None, Campaign())
    assert [(f.code, f.turbines) for f in result.findings] == [("campaign-too-few-windows", ("A",))]
    assert [len(checked_table(*item)) for item in result.tables.items()] == [0, 0]


def test_a_record_too_short_for_a_stiffness_is_not_advised():
    errors = dict.fromkeys(["del_error", "damage_error", "peak_error"], 0.0)
    trials = pd.DataFrame({"gauges": 4, "rate_hz": 10, "days": [30, 2, 7], **errors})
    trials["stiffness_error"] = [0, np.nan, 0.01]
    result = assess({"A": (trials, np.ones(3))}, None, Campaign())
    assert result.tables["campaign_advice"]["days"][0] == 7
    assert [f.code for f in result.findings] == ["campaign-record-short"]
