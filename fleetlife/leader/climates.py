"""A turbine's damage under winds and operation other than the recorded ones.

Each is a ratio of two predictions on like conditions, so the turbine keeps its own level of damage.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from fleetlife.arrays import Arrays, Floats, ratio
from fleetlife.leader.blocks import Block
from fleetlife.leader.design_climate import design_damage, site_turbulence
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.hindcast import (
    Reference,
    Relation,
    cell_of,
    month_of,
    month_weights,
    relate,
    sum_by,
    whole_years,
)
from fleetlife.leader.history import History
from fleetlife.leader.model.fit import Model
from fleetlife.leader.operation import (
    STILL,
    abnormal,
    basic,
    in_range,
    in_wind,
    operated,
    still_state,
)
from fleetlife.leader.passes import Passes, column_percentiles, together
from fleetlife.scada.conditions import Conditions, State
from fleetlife.settings.life import Design, Life, Regime, Weibull
from fleetlife.settings.operation import ScadaRules
from fleetlife.windows import WINDOWS_PER_DAY, WINDOWS_PER_YEAR

# Keys of Estimate.climates, besides each scenario's factor and each regime's `regime_key`.
NORMAL = "normal"  # By day of the timeline: what normal operation adds, over the annual damage.
EARLY = "early"  # The damage of production recorded before commissioning, over the annual damage.
LONG_TERM = "long_term"  # The rate in a given climate, over the annual damage.
RECORD_ERROR = "record_error"  # Its relative standard deviation from the record's shortness.
WINDIER = "windier"  # Damage in wind stronger by WINDIER_BY, over that in the long term.
WINDIER_BY = 1.05
# With a reference wind. The first is by month from commissioning, over the long-term rate.
HINDCAST = "hindcast"
YEARLY_SCATTER = "yearly_scatter"  # Of the hindcast's years; NaN if they are too few.
PLAIN_ERROR = "plain_error"  # As RECORD_ERROR, had the reference not been used.
EXPLAINED = "explained"  # The share of the variance from week to week that the reference explains.
OVERLAP_YEARS, REFERENCE_YEARS = "overlap_years", "reference_years"
HELD_OUT = "held_out"  # A held-out month's relative error, with the reference and without.
# With a design.
DESIGN = "design"  # The rate in the design's wind, over the annual damage.
DESIGN_UNCOVERED = "design_uncovered"  # Its share from conditions that no leader saw.
ON_SITE = "on_site"  # The record's and the long term's mean wind, I_ref and hours of production.
LEAST_YEARS = 5  # To show the scatter from year to year.
LEAST_OVERLAP_DAYS = 28
_MOST_WINDOWS = 60_000
Ratios = dict[str | float, Floats]


@dataclass(frozen=True)
class Climates:
    """`long_term` has the wind speeds that take the place of the `recorded` ones, if any do.

    `began` is each turbine's window of commissioning, and `designs` has the wind it was built for.
    """

    life: Life | None = None
    rules: ScadaRules = field(default_factory=ScadaRules)
    began: dict[str, int] = field(default_factory=dict)
    recorded: Floats | None = None
    long_term: Floats | None = None
    reference: Reference | None = None
    designs: dict[str, Design] = field(default_factory=dict)
    as_published: bool = False  # Time without a record is operated as the record was.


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
    conditions, normal = recorded, damage
    if not climates.as_published:
        conditions, normal = _in_normal_operation(model, recorded, damage, rules)
    mean, days = history.damage.mean(axis=1), history.timeline.days
    ratios: Ratios = {}
    if first:
        own_rows = history.conditions.take(slice(first))
        early = ~own_rows.filled & ~np.isin(own_rows.state, STILL)
        ratios[EARLY] = ratio(history.damage[:, :first] @ early, mean * WINDOWS_PER_YEAR)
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
        ratios[RECORD_ERROR] = own.record_error(own.monthly_error, own.windows[:, 0])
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
    began, reference = climates.began[estimate.turbine], climates.reference
    if reference and (own_reference := _related(reference, recorded, normal)):
        ratios |= _hindcast(reference, own_reference, mean, began)
    if design := climates.designs.get(estimate.turbine):
        rows = _sample(len(history.conditions))
        known = history.conditions.take(rows), history.damage[:, rows]
        rate, ratios[DESIGN_UNCOVERED] = design_damage(model, *known, design, rules)
        ratios[DESIGN] = ratio(rate, mean, np.nan)
        on_site = _on_site(recorded, sample, climates)
        ratios[ON_SITE] = np.repeat(on_site[:, None], len(mean), axis=1)
    return replace(estimate, climates=ratios)


def _related(reference: Reference, recorded: Conditions, values: Floats) -> Relation | None:
    """Values by signal and window against the reference, if the two overlap for long enough."""
    cell = reference.cells[recorded.windows - reference.first_window]
    if (both := cell >= 0).sum() < LEAST_OVERLAP_DAYS * WINDOWS_PER_DAY:
        return None
    rows = slice(None) if both.all() else both
    return relate(recorded.windows[rows], cell[rows], values[:, rows])


def _hindcast(reference: Reference, own: Relation, mean: Floats, began: int) -> Ratios:
    """`mean` is the damage of a window in the record."""
    years = whole_years(reference.by_month(own, reference.first_month))
    weights, every = month_weights(own.windows[:, 0]), np.ones(len(mean))
    return {
        LONG_TERM: ratio(own.in_long_term(reference.shares), mean, 1.0),
        HINDCAST: reference.by_month(own, int(month_of(np.array([began // WINDOWS_PER_DAY]))[0])),
        YEARLY_SCATTER: years.std(axis=0, ddof=1) if len(years) >= LEAST_YEARS else every * np.nan,
        RECORD_ERROR: own.record_error(own.monthly_error, weights),
        PLAIN_ERROR: own.record_error(own.plain_error, weights),
        EXPLAINED: own.explained,
        OVERLAP_YEARS: every * own.windows.sum() / WINDOWS_PER_YEAR,
        REFERENCE_YEARS: every * reference.counts.any(axis=1).sum() / 12,
        HELD_OUT: np.array([own.monthly_error, own.plain_error]),
    }


def _on_site(recorded: Conditions, in_climate: Conditions, climates: Climates) -> Floats:
    wind, reference = recorded.values["wind_speed"].astype(float), climates.reference
    long_term = np.nan if climates.long_term is None else in_climate.values["wind_speed"].mean()
    if reference and (own := _related(reference, recorded, wind[None])):
        long_term = own.in_long_term(reference.shares)[0]
    running = in_range(wind, climates.rules) & ~np.isin(recorded.state, STILL)
    hours = running.mean() * WINDOWS_PER_YEAR / 6
    return np.array([wind.mean(), long_term, site_turbulence(recorded, climates.rules), hours])


def _sample(windows: int) -> slice:
    return slice(None, None, windows // _MOST_WINDOWS | 1)


def _total(model: Model, conditions: Conditions) -> Floats:
    return np.asarray(model.damage(Block(conditions)).sum(axis=1))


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
    producing = model.damage(Block(conditions.take(rows))) * level[:, None]
    worse = producing.sum(axis=1) > damage[:, rows].sum(axis=1)
    normal = damage.copy()
    normal[np.ix_(worse, rows)] = producing[worse]
    return conditions, normal


def _in_regime(normal: Conditions, regime: Regime, rules: ScadaRules) -> Conditions:
    if regime.curtailment_depth:
        producing = normal.state == State.PRODUCTION
        return operated(normal, producing, State.CURTAILED, regime.curtailment_depth)
    return operated(normal, normal.state >= 0, still_state(normal.values["wind_speed"], rules))


def common_climate(model: Model, low_frequency: Floats) -> Passes[pd.DataFrame]:
    """Annual damage of unbroken production in one climate that is the same for every farm.

    The wind is Rayleigh with a mean of 7.5 m/s, from 4 to 25 m/s, with the mean turbulence of
    IEC 61400-1 category B. Further dimensions are at the leaders' median.
    """
    wind = np.arange(4.05, 25, 0.1, dtype=np.float32)
    share = 0.1 * np.pi / 2 * wind / 7.5**2 * np.exp(-np.pi / 4 * (wind / 7.5) ** 2)
    further = [name for name in model.by if name not in ("wind_speed", "turbulence")]
    medians = yield from together(*(column_percentiles(name, [50]) for name in further))
    values: Arrays = {
        name: np.full(len(wind), own, np.float32)
        for name, own in zip(further, medians, strict=True)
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
