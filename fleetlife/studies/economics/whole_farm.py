"""The whole farm's extension: by scenario, under uncertain costs, and input by input."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from fleetlife.settings.economics import Economics
from fleetlife.studies.economics import money
from fleetlife.studies.economics.energy import gross_yield_mwh
from fleetlife.studies.economics.money import PARTS, Inputs, Plant

Row = dict[str, Any]

_RETROFITS = [parts for count in range(len(PARTS) + 1) for parts in combinations(PARTS, count)]
_LOWERED = {
    "running costs": (*money.FIXED_COSTS, "variable_om_per_mwh"),
    "assessment costs": ("inspection", "loads_analysis", "operations_analysis", "administration"),
    "spare parts": tuple(f"{part}_per_mw" for part in PARTS),
    "discount rate": ("discount_rate",),
}
_LOWERED_IN_MODEL = ("mean_wind_m_s", "power_coefficient", "weibull_shape")


def scenario_rows(plant: Plant, settings: Economics, design_years: int) -> Iterator[Row]:
    for name, inputs in money.scenarios(settings).items():
        for parts in _RETROFITS:
            for years in settings.extension_years:
                row = {
                    "scenario": name,
                    "extension_years": years,
                    "replaced": money.parts_label(parts),
                }
                cost = money.retrofit_cost(inputs, plant, parts)
                yield row | _figures(inputs, plant, settings, years, cost, design_years)


def _figures(
    inputs: Inputs, plant: Plant, settings: Economics, years: int, cost: float, design_years: int
) -> Row:
    flows = money.extension(inputs, plant, settings, years, cost)
    npv, discounted_mwh = float(flows.npv()), flows.discount * flows.energy_mwh
    # NPV is linear in the yield.
    idle_npv = float(
        money.extension(inputs, replace(plant, gross_mwh=0), settings, years, cost).npv()
    )
    break_even_share = idle_npv / (idle_npv - npv) if npv > idle_npv else np.nan
    return {
        "lcoe2": _finite(flows.lcoe),
        "contingency": npv / flows.discount.sum(),
        "npv": npv,
        "threshold": np.average(
            flows.price, weights=discounted_mwh if discounted_mwh.any() else None
        ),
        "retrofit_cost": cost,
        "break_even_mwh_per_turbine": break_even_share * flows.energy_mwh[0] / plant.turbines,
        "lcoe_design_life": money.whole_life_lcoe(inputs, plant, settings, design_years, None),
        "lcoe_extended_life": money.whole_life_lcoe(inputs, plant, settings, design_years, flows),
        "running_share": _running_share(plant, years),
    }


def _finite(cost: float) -> float:
    """Without energy there is no cost of energy."""
    return float(cost) if np.isfinite(cost) else np.nan


def _running_share(plant: Plant, years: int) -> float:
    return np.nan if plant.running is None else float(plant.running[..., years - 1].mean())


def risk_rows(inputs: Inputs, plant: Plant, settings: Economics) -> Iterator[Row]:
    """From inputs and a plant that hold draws."""
    for years in settings.extension_years:
        flows = money.extension(inputs, plant, settings, years)
        with np.errstate(invalid="ignore"):  # Between draws in which nothing runs.
            costs = {f"lcoe2_p{p}": _finite(np.percentile(flows.lcoe, p)) for p in (10, 50, 90)}
        yield {
            "extension_years": years,
            **costs,
            "profit_probability": (flows.npv() > 0).mean(),
            "running_share": _running_share(plant, years),
        }


def sensitivity_rows(inputs: Inputs, plant: Plant, settings: Economics) -> Iterator[Row]:
    """Each input 10 % lower, for the extension of middle length."""
    years = sorted(settings.extension_years)[len(settings.extension_years) // 2]
    trials = dict(_lowered(inputs, plant, settings))
    for parts in ((), ("gearbox",)):
        costs = {
            name: _finite(
                money.extension(*trial, settings, years, money.retrofit_cost(*trial, parts)).lcoe
            )
            for name, trial in trials.items()
        }
        for name, cost in costs.items():
            yield {
                "lowered": name,
                "replaced": money.parts_label(parts),
                "extension_years": years,
                "lcoe2": cost,
                "change": cost / costs["nothing"] - 1,
            }


def _lowered(
    inputs: Inputs, plant: Plant, settings: Economics
) -> Iterator[tuple[str, tuple[Inputs, Plant]]]:
    yield "nothing", (inputs, plant)
    yield "yield", (inputs, replace(plant, gross_mwh=0.9 * plant.gross_mwh))
    for name, keys in _LOWERED.items():
        yield name, ({**inputs, **{key: 0.9 * inputs[key] for key in keys}}, plant)
    if settings.yield_model:
        model = settings.yield_model.model_dump()
        for key in _LOWERED_IN_MODEL:
            gross_mwh = gross_yield_mwh(plant.rated_mw, **model | {key: 0.9 * model[key]})
            yield key, (inputs, replace(plant, gross_mwh=gross_mwh))
