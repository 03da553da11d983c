"""The campaign study's method."""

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
