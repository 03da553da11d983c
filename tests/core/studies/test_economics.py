"""The economics study's method. Check values are those of Rubert 2018."""

import numpy as np
import pytest

from fleetlife.settings.economics import Economics, TowerRepair
from fleetlife.studies.economics import lcoe
from fleetlife.studies.economics.decision import decide, monte_carlo_draws
from fleetlife.studies.economics.money import Plant, extension, scenarios


@pytest.mark.parametrize(
    ("capex", "om", "rate", "years", "energy", "ageing", "printed"),
    [
        (4.8e6, 1, 0.1, 25, 7168.5, 0, 99.60),
        (4.8e6, 1, 0.075, 25, 7168.5, 0, 86.18),
        (4.32e6, 1, 0.1, 25, 7168.5, 0, 92.22),
        (4.8e6, 0.9, 0.1, 25, 7168.5, 0, 97.01),
        (4.8e6, 1, 0.09, 25, 7168.5, 0, 94.11),
        (4.8e6, 1, 0.1, 27, 7168.5, 0, 98.41),
        (4.8e6, 1, 0.1, 25, 7170, 0.002, 101.19),
        (4.8e6, 1, 0.1, 25, 7170, 0.008, 106.07),
        (4_850_223, 1, 0.1, 25, 7168.5, 0, 100.37),
        (4.8e6 + 90_000 / 1.02145**25, 1, 0.1, 25, 7168.5, 0, 100.41),
    ],
)
def test_lcoe_of_one_3_mw_turbine(capex, om, rate, years, energy, ageing, printed):
    n = np.arange(1, years + 1)
    yields = energy * (1 - ageing) ** n
    assert lcoe(
        capex, om * (3 * 44_620 + 5 * yields) * (0.704 + 0.296 * 1.03**n), yields, rate
    ) == pytest.approx(printed, abs=0.03)


def test_a_loan_at_the_discount_rate_and_a_price_per_year():
    settings, plant = Economics(threshold=[80, 80, 40]), Plant(1, 2, 6000, 0)
    inputs = scenarios(settings)["central"]
    financed = settings.model_copy(update={"equity_share": 0.3, "loan_rate": 0.1})
    flows = extension(inputs, plant, settings, 5, 1e5)
    assert extension(inputs, plant, financed, 5, 1e5).lcoe == pytest.approx(flows.lcoe)
    assert flows.price.tolist() == [80, 80, 40, 40, 40]


@pytest.mark.parametrize(
    ("life", "changes", "parts", "expected"),
    [
        (40, {}, [], ("extend", 15)),
        (7.5, {}, [], ("extend", 7)),
        (40, {}, ["gearbox"], ("repair and extend", 15)),
        (0.5, {}, [], ("retire", 0)),
        (
            0.5,
            {"tower_repair": TowerRepair(cost=5e4, adds_years=10)},
            [],
            ("repair and extend", 10),
        ),
        (40, {"threshold": (15,)}, [], ("retire", 0)),
    ],
)
def test_the_decision_is_capped_by_life(life, changes, parts, expected):
    settings = Economics(threshold=50).model_copy(update=changes)
    found = decide(
        *monte_carlo_draws(scenarios(settings)["central"], Plant(1, 2, 6000, 0, 0.1), 0),
        settings,
        parts,
        np.array([life]),
    )
    assert (found["decision"], found["extension_years"]) == expected
    assert (found["profit_probability"] > 0.9) == (expected[1] > 0)


def test_a_repair_must_first_make_up_the_years_to_the_end_of_the_design_life():
    settings = Economics(threshold=50, tower_repair=TowerRepair(cost=5e4, adds_years=10))
    draws = monte_carlo_draws(scenarios(settings)["central"], Plant(1, 2, 6000, 0, 0.1), 0)
    assert decide(*draws, settings, [], np.array([1.0]), waiting_years=4)["extension_years"] == 7


@pytest.mark.parametrize(("per_mw", "printed"), [(44_610, 802_980), (27_834, 501_012)])
def test_fixed_costs_over_twenty_years(per_mw, printed):
    settings = Economics(threshold=0)
    inputs = dict.fromkeys(scenarios(settings)["central"], 0) | {"fixed_om_per_mw": per_mw}
    assert -extension(inputs, Plant(1, 0.9, 0, 0), settings, 20).npv() == pytest.approx(printed)
