"""Carrying a leader's measured loads to every turbine, by the tower's fleet-leader results."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.fatigue.curves import SNCurve
from fleetlife.settings.studies import SharedSettings
from fleetlife.signals.section import bearing_of
from fleetlife.tables import Tables
from fleetlife.windows import WINDOWS_PER_YEAR


def worst_rows(table: pd.DataFrame, damage: str) -> dict[str, pd.Series]:
    """Each turbine's row of its worst bearing, or else its worst signal, if it has any damage."""
    rows = table[table[damage] > 0]
    # A further section's signals, such as upper/fore_aft, are not those of the gauges' section.
    main = ~rows["signal"].str.contains("/")
    rows = rows.assign(main=main, fixed=rows["signal"].map(bearing_of).notna())
    worst = rows.sort_values(["main", "fixed", damage]).drop_duplicates("turbine", keep="last")
    return {row["turbine"]: row for _, row in worst.iterrows()}


def yearly_cycles(tables: Tables, row: pd.Series, factor: float) -> tuple[Floats, Floats]:
    """Factored ranges and their cycles in a year, for a row of measured.csv."""
    counts = tables["spectrum"]
    own = counts[(counts["turbine"] == row["turbine"]) & (counts["signal"] == row["signal"])]
    return factor * own["range_mpa"].to_numpy(), own["cycles"].to_numpy() / _years(row)


def _years(row: pd.Series) -> float:
    return float(row["windows"] * row["coverage"] / WINDOWS_PER_YEAR)


def long_term_over_measured(tables: Tables) -> pd.Series:
    """By leader, the tower's long-term rate of damage over that of its strain record."""
    measured = worst_rows(tables["measured"], "damage_continuous")
    rates = worst_rows(tables["turbines"], "long_term_annual_damage")
    ratios = {
        name: rates[name]["long_term_annual_damage"] * _years(row) / row["damage_continuous"]
        for name, row in measured.items()
        if name in rates
    }
    return pd.Series(ratios, dtype=float)


def stress_scale(ranges_mpa: Floats, cycles: Floats, curve: SNCurve, damage: float) -> float:
    """The factor on the ranges at which the cycles do that damage."""
    from scipy.optimize import brentq  # Slow to import, and every run loads this module.

    def excess(factor: float) -> float:
        return float((cycles / curve.cycles_to_failure(factor * ranges_mpa)).sum() / damage - 1)

    return float(brentq(excess, 1e-4, 1e4))


def damage_factors(
    shared: SharedSettings,
    tables: Tables,
    leaders: list[str],
    rate: str,
    slopes: Sequence[float],
    signal: str = "",
) -> dict[str, dict[str, float]]:
    """By turbine and leader, the factor on the leader's measured damage of a part with `slopes`.

    The turbine's `rate` in turbines.csv differs from the leader's measured one, in `signal` if all
    the leaders have it or else at the worst place. That may be from more cycles or from larger
    ones, and the reading that gives more damage is taken.
    """
    if "turbines" not in tables:
        return {}
    measured, turbines = tables["measured"], tables["turbines"]
    named = measured[(measured["signal"] == signal) & (measured["damage_continuous"] > 0)]
    if set(leaders) <= set(named["turbine"]):
        measured, turbines = named, turbines[turbines["signal"] == signal]
    curve, sources = shared.fatigue.sn_curve, {}
    for name, row in worst_rows(measured, "damage_continuous").items():
        ranges_mpa, cycles = yearly_cycles(tables, row, shared.fatigue.total_factor)
        binned = np.sum(cycles / curve.cycles_to_failure(ranges_mpa))
        if name in leaders and binned > 0:
            sources[name] = ranges_mpa, cycles, binned, row["damage_continuous"] / _years(row)

    def factor(leader: str, annual_damage: float) -> float:
        ranges_mpa, cycles, binned, own = sources[leader]
        more = float(annual_damage / own)
        larger = stress_scale(ranges_mpa, cycles, curve, more * binned)
        return max(more, *(larger**slope for slope in slopes))

    return {
        turbine: {name: factor(name, row[rate]) for name in shared.leaders_for(turbine, sources)}
        for turbine, row in worst_rows(turbines, rate).items()
    }


def future_rate(shared: SharedSettings) -> str:
    """The column of turbines.csv that holds the damage of a year to come."""
    return "long_term_annual_damage" if shared.life else "annual_damage"
