"""Monte Carlo over costs, yield and life, and the decision that follows for a turbine."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.settings.economics import Economics
from fleetlife.studies.economics.money import (
    RATES,
    Inputs,
    Plant,
    extension,
    parts_label,
    retrofit_cost,
)

DRAWS = 10_000
_COST_SCATTER, _YIELD_SCATTER = 0.25, 0.07


def monte_carlo_draws(inputs: Inputs, plant: Plant, seed: int) -> tuple[Inputs, Plant]:
    """Each cost and the yield as a column of independent normal draws, kept above zero."""
    random = np.random.default_rng(seed)

    def scattered(value: float, share: float) -> Floats:
        return value * np.maximum(random.normal(1, share, (DRAWS, 1)), 1e-6)

    costs = {key: x if key in RATES else scattered(x, _COST_SCATTER) for key, x in inputs.items()}
    return costs, replace(plant, gross_mwh=scattered(plant.gross_mwh, _YIELD_SCATTER))


def decide(
    inputs: Inputs,
    plant: Plant,
    settings: Economics,
    parts: Collection[str],
    life_years: Floats,
    waiting_years: float = 0,
    other_years: float = np.inf,
) -> dict[str, Any]:
    """The length with the best expected NPV among those that the turbine is likely enough to last.

    `life_years` are draws of the tower's life left today, and `other_years` is the least of the
    other components', to which a repair of the tower adds nothing. The extension begins in
    `waiting_years`.
    """
    life = np.resize(life_years, DRAWS)[:, None].clip(min=0) - waiting_years
    needed = retrofit_cost(inputs, plant, parts)
    options = [(list(parts), needed, life)]
    if repair := settings.tower_repair:
        options.append(([*parts, "tower"], needed + repair.cost, life + repair.adds_years))
    trials = []
    for repairs, cost, tower in options:
        lasting = np.minimum(tower, other_years - waiting_years)
        safe = np.quantile(lasting, 1 - settings.life_confidence, method="lower")
        for years in {int(min(years, safe)) for years in settings.extension_years if safe >= 1}:
            npv = extension(inputs, plant, settings, years, cost).npv(lasting)
            trials.append((float(npv.mean()), years, repairs, float((npv > 0).mean())))
    worth, years, repairs, chance = max(trials, default=(0.0, 0, [], 0.0))
    decision = "repair and extend" if repairs else "extend"
    if worth <= 0:
        decision, years, repairs = "retire", 0, []
    return {
        "decision": decision,
        "extension_years": years,
        "repairs": parts_label(repairs),
        "expected_npv": worth,
        "profit_probability": chance,
    }
