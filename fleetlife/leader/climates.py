"""A turbine's damage under winds and operation other than the recorded ones.

Each is a ratio of two predictions on like conditions, so the turbine keeps its own level of damage.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays, Floats, ratio
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.hindcast import cell_of, relate, sum_by
from fleetlife.leader.history import History
from fleetlife.leader.model.fit import Model
from fleetlife.leader.operation import abnormal, basic, in_wind, operated, still_state
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.life import Life, Regime, Weibull
from fleetlife.settings.operation import ScadaRules
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

# Keys of Estimate.climates, besides each scenario's factor and each regime's `regime_key`.
NORMAL = "normal"  # By day of the timeline: what normal operation adds, over the annual damage.
LONG_TERM = "long_term"  # The rate in a given climate, over the annual damage.
RECORD_ERROR = "record_error"  # Its relative standard deviation from the record's shortness.
WINDIER = "windier"  # Damage in wind stronger by WINDIER_BY, over that in the long term.
WINDIER_BY = 1.05
_MOST_WINDOWS = 60_000
Ratios = dict[str | float, Floats]


@dataclass(frozen=True)
class Climates:
    """`long_term` has the wind speeds that take the place of the `recorded` ones, if any do.

    `began` is each turbine's window of commissioning.
    """

    life: Life | None = None
    rules: ScadaRules = field(default_factory=ScadaRules)
    began: dict[str, int] = field(default_factory=dict)
    recorded: Floats | None = None
    long_term: Floats | None = None


def weibull_speeds(weibull: Weibull, recorded: Floats, shares: Floats) -> Floats:
    """The climate in place of the farm's wind, rank for rank. Turbines keep their differences."""
    top = int(np.argmax(shares >= 1))
    speeds = weibull.scale_m_s * (-np.log1p(-shares[:top])) ** (1 / weibull.shape)
    return np.append(speeds, speeds[-1:].sum() + recorded[top:] - recorded[max(top - 1, 0)])


def regime_key(number: int) -> str:
    """The key of a regime's damage over that of normal operation."""
    return f"regime {number}"


def with_climates(
    estimate: Estimate, model: Model, history: History, climates: Climates
) -> Estimate:
    """The estimate with its damage in normal operation, and in each other climate and regime."""
    life, rules = climates.life, climates.rules
    if not life or not len(history.conditions):
        return estimate
    # Before commissioning, SCADA shows a turbine that is not yet at work.
    first = np.searchsorted(history.conditions.windows, climates.began[estimate.turbine])
    since = slice(first if first < len(history.conditions) else 0, None)
    recorded, damage = basic(history.conditions.take(since), model.by), history.damage[:, since]
    conditions, normal = _in_normal_operation(model, recorded, damage, rules)
    mean, days = history.damage.mean(axis=1), history.timeline.days
    ratios: Ratios = {}
    if normal is not damage:
        day = np.searchsorted(days, recorded.windows // WINDOWS_PER_DAY)
        ratios[NORMAL] = ratio(sum_by(day, len(days), normal - damage), mean * WINDOWS_PER_YEAR)

    sample = conditions.take(_sample(len(conditions)))
    if climates.recorded is not None and climates.long_term is not None:
        before = _total(model, sample)
        wind = np.interp(sample.values["wind_speed"], climates.recorded, climates.long_term)
        sample = in_wind(sample, wind, rules)
        after, unseen = model.predict(sample)
        base = after.sum(axis=1)
        uncovered = ratio((after * unseen).sum(axis=1), base)
        estimate = replace(estimate, long_term_uncovered=uncovered)
        ratios[LONG_TERM] = ratio(base, before, 1.0) * ratio(normal.mean(axis=1), mean, 1.0)
        speed = recorded.values["wind_speed"]
        own = relate(recorded.windows, cell_of(speed, float(speed.mean())), normal)
        ratios[RECORD_ERROR] = own.record_error(own.windows[:, 0])
    else:
        base = _total(model, sample)
    factors: dict[str | float, float] = {WINDIER: WINDIER_BY}
    factors |= {factor: factor for factor in life.wind_scenarios}
    for name, factor in factors.items():
        windier = in_wind(sample, sample.values["wind_speed"].astype(float) * factor, rules)
        ratios[name] = ratio(_total(model, windier), base, 1.0)
    for number, regime in enumerate(life.regimes):
        if regime.covers(estimate.turbine) and regime.operation != "as_recorded":
            run = _in_regime(sample, regime, rules)
            ratios[regime_key(number)] = ratio(_total(model, run), base, 1.0)
    return replace(estimate, climates=ratios)


def _sample(windows: int) -> slice:
    return slice(None, None, windows // _MOST_WINDOWS | 1)


def _total(model: Model, conditions: Conditions) -> Floats:
    return np.asarray(model.predict(conditions)[0].sum(axis=1))


def _in_normal_operation(
    model: Model, recorded: Conditions, damage: Floats, rules: ScadaRules
) -> tuple[Conditions, Floats]:
    """The conditions and each window's damage, had the turbine produced when it was held back.

    A signal that is damaged more when held back, as idling offshore may be, keeps that damage.
    """
    if not (rows := abnormal(recorded, rules)).any():
        return recorded, damage
    conditions = operated(recorded, rows, State.PRODUCTION)
    some = _sample(len(recorded))
    level = ratio(damage[:, some].sum(axis=1), _total(model, recorded.take(some)), 1.0)
    producing = model.predict(conditions.take(rows))[0] * level[:, None]
    worse = producing.sum(axis=1) > damage[:, rows].sum(axis=1)
    normal = damage.copy()
    normal[np.ix_(worse, rows)] = producing[worse]
    return conditions, normal


def _in_regime(normal: Conditions, regime: Regime, rules: ScadaRules) -> Conditions:
    if regime.curtailment_depth:
        producing = normal.state == State.PRODUCTION
        return operated(normal, producing, State.CURTAILED, regime.curtailment_depth)
    return operated(normal, normal.state >= 0, still_state(normal.values["wind_speed"], rules))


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
