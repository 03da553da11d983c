"""A turbine's damage under winds other than the recorded ones."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays, Floats, ratio
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.history import History
from fleetlife.leader.model.fit import Model
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.life import Life
from fleetlife.settings.operation import ScadaRules
from fleetlife.windows import WINDOWS_PER_YEAR

LONG_TERM, WINDIER = "long_term", "windier"
WINDIER_BY = 1.05
_MOST_WINDOWS = 60_000


@dataclass(frozen=True)
class Climates:
    """Each climate as the wind speeds that take the place of the `recorded` ones."""

    recorded: Floats
    speeds: dict[str | float, Floats]
    cut_in_m_s: float
    cut_out_m_s: float


def future_climates(
    life: Life | None, rules: ScadaRules, recorded: Floats, shares: Floats
) -> Climates:
    """The long term, a slightly windier one, and the scenarios, each named by its factor.

    A Weibull climate replaces the farm's wind rank for rank, so turbines keep their differences.
    """
    speeds: dict[str | float, Floats] = {}
    if life:
        base = recorded
        if life.weibull:
            top = int(np.argmax(shares >= 1))
            base = life.weibull.scale_m_s * (-np.log1p(-shares[:top])) ** (1 / life.weibull.shape)
            base = speeds[LONG_TERM] = np.append(
                base, base[-1] + recorded[top:] - recorded[top - 1]
            )
        speeds[WINDIER] = base * WINDIER_BY
        speeds |= {factor: base * factor for factor in life.wind_scenarios}
    return Climates(recorded, speeds, rules.cut_in_m_s, rules.cut_out_m_s)


def climate_ratios(
    model: Model, conditions: Conditions, climates: Climates
) -> dict[str | float, Floats]:
    """For each climate, each signal's damage over that in the recorded wind. Turbulence is kept."""
    if not climates.speeds:
        return {}
    sample = _sample(conditions)
    base = model.predict(sample)[0].sum(axis=1)
    return {
        name: ratio(model.predict(_in_wind(sample, climates, speeds))[0].sum(axis=1), base, 1.0)
        for name, speeds in climates.speeds.items()
    }


def long_term_uncovered(model: Model, conditions: Conditions, climates: Climates) -> Floats | None:
    """Under a given climate, the share of each signal's damage that no leader saw the like of."""
    if LONG_TERM not in climates.speeds:
        return None
    in_wind = _in_wind(_sample(conditions), climates, climates.speeds[LONG_TERM])
    damage, unseen = model.predict(in_wind)
    return ratio((damage * unseen).sum(axis=1), damage.sum(axis=1))


def _sample(conditions: Conditions) -> Conditions:
    return conditions.take(slice(None, None, len(conditions) // _MOST_WINDOWS | 1))


def _in_wind(conditions: Conditions, climates: Climates, speeds: Floats) -> Conditions:
    old = conditions.values["wind_speed"]
    new = np.interp(old, climates.recorded, speeds).astype(np.float32)
    was, now = (
        (wind > climates.cut_in_m_s) & (wind <= climates.cut_out_m_s) for wind in (old, new)
    )
    state = conditions.state.copy()
    state[now & ~was & np.isin(state, [State.IDLING, State.PARKED])] = State.PRODUCTION
    state[was & ~now] = np.where(new[was & ~now] > climates.cut_in_m_s, State.PARKED, State.IDLING)
    return replace(conditions.with_values(wind_speed=new), state=state)


def common_climate(model: Model, seen: Conditions, low_frequency: Floats) -> pd.DataFrame:
    """Annual damage of unbroken production in one climate that is the same for every farm.

    The wind is Rayleigh with a mean of 7.5 m/s, from 4 to 25 m/s, with the mean turbulence of
    IEC 61400-1 category B. Further dimensions are at the leaders' median.
    """
    wind = np.arange(4.05, 25, 0.1, dtype=np.float32)
    share = 0.1 * np.pi / 2 * wind / 7.5**2 * np.exp(-np.pi / 4 * (wind / 7.5) ** 2)
    values: Arrays = {
        name: np.full(len(wind), np.median(seen.values[name]), np.float32) for name in model.by
    }
    values |= {"wind_speed": wind, "turbulence": 0.14 * (0.75 * wind + 3.8) / wind}
    state = np.full(len(wind), State.PRODUCTION, np.int8)
    damage, unseen = model.predict(Conditions(np.arange(len(wind)), state, wind < 0, values))
    table = {
        "signal": model.signals,
        "annual_damage": damage @ share * WINDOWS_PER_YEAR * low_frequency,
        "uncovered_share": ratio((damage * unseen) @ share, damage @ share),
    }
    return pd.DataFrame(table).dropna()


def with_climates(
    estimate: Estimate, model: Model, history: History, climates: Climates
) -> Estimate:
    """The estimate with its damage in each of the other climates."""
    if (unseen := long_term_uncovered(model, history.conditions, climates)) is not None:
        estimate = replace(estimate, long_term_uncovered=unseen)
    return replace(estimate, climates=climate_ratios(model, history.conditions, climates))
