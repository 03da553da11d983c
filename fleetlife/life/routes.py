"""A life by each route: the Miner sum, the comparison with design, and the reliability index."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats, ratio
from fleetlife.hashing import digest
from fleetlife.leader.climates import DESIGN, DESIGN_UNCOVERED, ON_SITE
from fleetlife.leader.design_climate import wind_shares
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.operation import in_range
from fleetlife.leader.passes import add
from fleetlife.leader.training import DamageRecord
from fleetlife.life.damage_years import damage_years
from fleetlife.life.reliability import CAUSES, counted_cycles, damage_by_scale, reliability_indices
from fleetlife.life.remaining import RemainingLife, dates, governing_place
from fleetlife.settings.fatigue import Fatigue, build_curve
from fleetlife.settings.life import Design, Detail, Life, Reliability
from fleetlife.settings.operation import ScadaRules
from fleetlife.tables import Tables
from fleetlife.tasks import MapTasks
from fleetlife.windows import WINDOWS_PER_YEAR

MINER, DESIGN_RELATIVE, RELIABILITY = "miner", "design_relative", "reliability"
# Relative standard deviation of the design's damage in conditions that no leader saw.
_UNCOVERED_ERROR = 0.5
_YEARS_SHOWN = 60


@dataclass(frozen=True)
class Route:
    """One turbine and detail by one route, at its worst signal.

    `columns` go to life.csv, and `tables` are kept if this is the turbine's worst detail.
    """

    turbine: str
    route: str
    signal: str
    years: float
    interval: Sequence[float]
    columns: dict[str, float]
    tables: Tables


def _interval(draws: Floats) -> list[float]:
    return list(np.percentile(draws, [5, 95], method="nearest"))


def least_draws(estimate: Estimate, draws: Floats) -> Floats:
    """Each draw's fewest years at any place: a less certain place may be the first to fail."""
    return np.asarray(draws[:, estimate.places or [0]].min(axis=1))


def with_low_ends(routes: Sequence[tuple[str, Route]], miner: float) -> list[tuple[str, Route]]:
    """One turbine's routes by detail, each with the low end that holds for all its details."""
    designs = [own.interval[0] for _, own in routes if own.route == DESIGN_RELATIVE]
    lows = {MINER: miner, DESIGN_RELATIVE: min(designs, default=np.nan), RELIABILITY: np.nan}

    def lowered(own: Route) -> Route:
        low = lows[own.route]
        columns = {k: low if k.endswith("_p05") else x for k, x in own.columns.items()}
        return replace(own, interval=(low, own.interval[1]), columns=columns)

    return [(detail, lowered(own)) for detail, own in routes]


def miner_route(estimate: Estimate, left: RemainingLife, s: int) -> Route:
    years, interval = left.remaining[s], _interval(left.draws[:, s])
    by_year = damage_years(left, s, interval)
    by_year.insert(0, "turbine", estimate.turbine)
    tables = {"damage_years": by_year} if estimate.places else {}
    return Route(estimate.turbine, MINER, estimate.signals[s], years, interval, {}, tables)


def design_route(
    estimate: Estimate,
    left: RemainingLife,
    life: Life,
    design: Design,
    rules: ScadaRules,
    seed: int,
) -> Route:
    """The years until the turbine has had the damage of its design life in the design's wind."""
    rate = (estimate.annual * estimate.climates[DESIGN])[left.sources]
    uncovered = estimate.climates[DESIGN_UNCOVERED][left.sources]
    random = np.random.default_rng([seed, int(digest("design"), 16)])
    errors = np.exp(_UNCOVERED_ERROR * uncovered * random.standard_normal((len(left.draws), 1)))
    years, draws = left.projection.years_until(life.design_years * rate, errors)
    s = governing_place(estimate, years)
    low, high = _interval(least_draws(estimate, draws))[0], _interval(draws[:, s])[1]
    wind, long_term_wind, turbulence, hours = estimate.climates[ON_SITE][:, s]
    speeds, shares = wind_shares(design)
    row = {
        "turbine": estimate.turbine,
        "signal": estimate.signals[s],
        "site_wind_m_s": wind,
        "long_term_wind_m_s": long_term_wind,
        "design_wind_m_s": design.climate[0],
        "site_turbulence": turbulence,
        "design_turbulence": design.climate[1],
        "site_operating_hours": hours,
        "design_operating_hours": shares @ in_range(speeds, rules) * WINDOWS_PER_YEAR / 6,
        "site_annual_damage": left.projection.rate[s],
        "design_annual_damage": rate[s],
        "design_uncovered_share": uncovered[s],
    }
    columns = {
        "design_relative_years": years[s],
        "design_relative_years_p05": low,
        "design_relative_years_p95": high,
    }
    tables = {"site_against_design": pd.DataFrame([row])}
    signal = estimate.signals[s]
    return Route(estimate.turbine, DESIGN_RELATIVE, signal, years[s], (low, high), columns, tables)


def scaled_damages(
    records: Sequence[DamageRecord],
    fatigue: Fatigue | None,
    detail: Detail | None,
    settings: Reliability | None,
    map_tasks: MapTasks,
) -> Callable[[str], Floats]:
    """`damage_by_scale` for each signal of a place, from its leaders' spectra."""
    slope = (settings or Reliability()).slope
    curve = build_curve((detail and detail.curve) or fatigue.curve) if fatigue else slope
    counted = map_tasks(counted_cycles, records, "spectra") if settings and fatigue else []
    return partial(damage_by_scale, curve, reduce(add, counted, {}))


def reliability_route(
    estimate: Estimate,
    left: RemainingLife,
    by_scale: Callable[[str], Floats],
    safety_factor: float,
    settings: Reliability,
) -> Route:
    errors = np.log(ratio(estimate.draws, estimate.annual, 1.0)[:, estimate.places].clip(1e-9))
    places = {
        s: reliability_indices(
            left.projection,
            s,
            by_scale(estimate.signals[left.sources[s]]),
            safety_factor,
            error,
            settings,
        )
        for s, error in zip(estimate.places, errors.std(axis=0), strict=True)
    }
    s = min(places, key=lambda s: (places[s].years_to_target, places[s].index))
    own, labels = places[s], {"turbine": estimate.turbine, "signal": estimate.signals[s]}
    by_year = {
        "age_years": own.ages,
        "date": dates(left.projection.began, own.ages),
        "annual_index": own.annual,
        "target_index": settings.target_index,
        "failure_probability": own.failed,
    }
    tables = {
        "reliability": pd.DataFrame(labels | by_year)[own.ages <= _YEARS_SHOWN],
        "variance_shares": pd.DataFrame(labels | {"cause": CAUSES, "share": own.shares}),
    }
    columns = {
        "reliability_index": min(place.index for place in places.values()),
        "years_to_target_index": own.years_to_target,
    }
    years, unknown = own.years_to_target, (np.nan, np.nan)
    return Route(
        estimate.turbine, RELIABILITY, estimate.signals[s], years, unknown, columns, tables
    )


def route_columns(routes: Iterable[Route]) -> dict[str, float | str]:
    """What some routes add to a row of life.csv, with the one that gives the fewest years."""
    ordered = sorted((own for own in routes if not np.isnan(own.years)), key=lambda own: own.years)
    columns: dict[str, float | str] = {}
    for own in reversed(ordered):
        columns |= {**own.columns, "governing_route": own.route, "governing_years": own.years}
    if indices := [own.columns["reliability_index"] for own in ordered if own.route == RELIABILITY]:
        columns["reliability_index"] = min(indices)
    return columns


def route_tables(routes: Sequence[tuple[str, Route]]) -> list[Tables]:
    """One turbine's rows of routes.csv and of each route's tables, from its details' routes."""
    worst: dict[str, tuple[str, Route]] = {}
    for detail, own in routes:
        if own.route not in worst or own.years < worst[own.route][1].years:
            worst[own.route] = detail, own
    governing = route_columns(own for _, own in routes).get("governing_route")
    rows = [
        (own.turbine, own.route, detail, own.signal, own.years, *own.interval, name == governing)
        for name, (detail, own) in worst.items()
    ]
    years = [f"remaining_years{ending}" for ending in ("", "_p05", "_p95")]
    table = pd.DataFrame(rows, columns=["turbine", "route", "detail", "signal", *years, "governs"])
    return [
        {"routes": table},
        *(
            {k: v.assign(detail=detail) for k, v in own.tables.items()}
            for detail, own in worst.values()
        ),
    ]
