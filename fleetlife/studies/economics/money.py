"""Cash flows. Investments fall at year 0 and everything else at years' ends; there is no tax."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fleetlife.arrays import Floats
from fleetlife.settings.economics import Economics, Scenario

PARTS = ("blades", "gearbox", "generator")
RATES = ("discount_rate", "wake_loss", "availability")
FIXED_COSTS = ("fixed_om_per_mw", "insurance_per_mw", "connection_per_mw")
_ASSESSMENT_YEARS = 5
_CAPITAL = ("capex_per_kw", *(f"{part}_per_mw" for part in PARTS))
# Factors on capital and on running costs, and the steps of the three rates.
_CASES = {"optimistic": (1130 / 1600, 0.75, -1), "pessimistic": (2040 / 1600, 1.25, 1)}
_RATE_STEPS = (0.025, 0.05, -0.02)

# A scenario's keys. Each value is a number, or a column of draws.
Inputs = Mapping[str, Any]


def lcoe(
    investment: ArrayLike, costs: ArrayLike, energy_mwh: ArrayLike, discount_rate: float
) -> Any:
    """The levelised cost of energy: discounted costs over discounted energy.

    Parameters
    ----------
    investment : array_like
        Money spent at year 0, in any one currency.
    costs : array_like
        Money spent at the end of each year, with years along the last axis.
    energy_mwh : array_like
        Energy in MWh in each of those years.
    discount_rate : float
        The yearly rate, such as 0.1.

    Returns
    -------
    float or ndarray
        The cost in currency per MWh.

    Examples
    --------
    >>> round(float(lcoe(4.8e6, [(3 * 44_620 + 5 * 7168.5) * (0.704 + 0.296 * 1.03**n)
    ...                          for n in range(1, 26)], [7168.5] * 25, 0.1)), 2)
    99.6
    """
    discount = (1 + discount_rate) ** -np.arange(1.0, np.shape(costs)[-1] + 1)
    spent = np.asarray(investment) + np.asarray(costs) @ discount
    return spent / (np.asarray(energy_mwh) @ discount)


def scenarios(settings: Economics) -> dict[str, dict[str, float]]:
    """All inputs move at once, so the outer two are bounds and no percentiles."""
    central = settings.central.model_dump()
    found = {"central": central}
    for name, (capital, running, sign) in _CASES.items():
        own = {key: x * (capital if key in _CAPITAL else running) for key, x in central.items()}
        for key, step in zip(RATES, _RATE_STEPS, strict=True):
            own[key] = min(max(central[key] + sign * step, 0), 1)
        given: Scenario | None = getattr(settings, name)
        found[name] = own | (given.model_dump(exclude_unset=True) if given else {})
    return found


@dataclass(frozen=True)
class Plant:
    """`gross_mwh` is one turbine's, as it was `aged_years` before the extension begins.

    `farm_share` is the part of the farm's shared costs that these turbines bear. `running` is the
    share of them that lasts each year of the extension, along its last axis; by default all.
    """

    turbines: int
    rated_mw: float
    gross_mwh: Any
    aged_years: float
    farm_share: float = 1.0
    running: Floats | None = None


@dataclass(frozen=True)
class Flows:
    """An extension's money and energy, by year along the last axis."""

    investment: Any
    costs: Floats
    loan: Floats
    energy_mwh: Floats
    price: Floats
    discount_rate: float

    @property
    def discount(self) -> Floats:
        return np.asarray((1 + self.discount_rate) ** -np.arange(1.0, len(self.price) + 1))

    @property
    def lcoe(self) -> Any:
        """Infinite if nothing runs."""
        costs = self.costs + self.loan
        with np.errstate(divide="ignore", invalid="ignore"):
            return lcoe(self.investment, costs, self.energy_mwh, self.discount_rate)

    def npv(self, lasting_years: Any = np.inf) -> Any:
        """A turbine that fails early earns and costs nothing more, but its loan is still owed."""
        running = np.arange(1, len(self.price) + 1) <= lasting_years
        yearly = running * (self.price * self.energy_mwh - self.costs) - self.loan
        return yearly @ self.discount - self.investment


def parts_label(parts: Collection[str]) -> str:
    return "+".join(parts) or "none"


def retrofit_cost(inputs: Inputs, plant: Plant, parts: Collection[str]) -> Any:
    """Blades take twice the labour of another part, and a crane comes for a day at least."""
    if not parts:
        return 0.0
    jobs = len(parts) + ("blades" in parts)
    each = plant.rated_mw * sum(inputs[f"{part}_per_mw"] for part in parts)
    each = each + max(jobs / 2, 1) * inputs["crane_day"] + 30 * jobs * inputs["labour_hour"]
    return inputs["crane_mobilisation"] + plant.turbines * each


def _running(
    inputs: Inputs, plant: Plant, settings: Economics, years: int, aged: float
) -> tuple[Floats, Floats]:
    """Running costs and energy in each year."""
    n = np.arange(1.0, years + 1)
    net = plant.turbines * plant.gross_mwh * (1 - inputs["wake_loss"]) * inputs["availability"]
    energy = net * (1 - settings.degradation) ** (aged + n)
    fixed = sum(inputs[key] for key in FIXED_COSTS)
    costs = plant.turbines * plant.rated_mw * fixed + inputs["variable_om_per_mwh"] * energy
    return costs * (1 + settings.inflating_share * ((1 + settings.inflation) ** n - 1)), energy


def extension(
    inputs: Inputs, plant: Plant, settings: Economics, years: int, retrofit: Any = 0.0
) -> Flows:
    """The extension as an investment of its own: the clock restarts, without sunk costs."""
    n = np.arange(1, years + 1)
    costs, energy = _running(inputs, plant, settings, years, plant.aged_years)
    analyses = plant.turbines * inputs["loads_analysis"]
    analyses = analyses + plant.farm_share * inputs["operations_analysis"]
    inspections = plant.turbines * inputs["inspection"]
    costs = costs + (inspections + analyses / 2) * ((n % _ASSESSMENT_YEARS == 0) & (n < years))
    if plant.running is not None:
        costs, energy = (x * plant.running[..., :years] for x in (costs, energy))
    administration = plant.farm_share * inputs["administration"]
    first = inspections + analyses + administration + settings.equity_share * retrofit
    annuity = ((1.0 + settings.loan_rate) ** -n).sum()
    loan = (1 - settings.equity_share) * retrofit / annuity * np.ones(years)
    price = np.array(settings.threshold)[np.minimum(n, len(settings.threshold)) - 1]
    return Flows(np.squeeze(first), costs, loan, energy, price, inputs["discount_rate"])


def whole_life_lcoe(
    inputs: Inputs, plant: Plant, settings: Economics, design_years: int, more: Flows | None
) -> float:
    """On the original clock, with the original investment."""
    costs, energy = _running(inputs, plant, settings, design_years, plant.aged_years - design_years)
    if more:
        costs[-1] += more.investment
        costs, energy = np.append(costs, more.costs + more.loan), np.append(energy, more.energy_mwh)
    capex = 1000 * inputs["capex_per_kw"] * plant.turbines * plant.rated_mw
    return float(lcoe(capex, costs, energy, inputs["discount_rate"]))
