"""The life stage: every group and detail extrapolated, and the tables of life that follow."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetlife.arrays import Floats
from fleetlife.errors import some_of
from fleetlife.job.schema import Job
from fleetlife.leader.climates import LONG_TERM, job_climates
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.extrapolation import extrapolate
from fleetlife.leader.model.fit import Method
from fleetlife.leader.training import Fleet, ratio
from fleetlife.life.rates import missing_months
from fleetlife.life.remaining import Outlook, dates, outlook, signal_rows
from fleetlife.runtime.cluster import Cluster
from fleetlife.scada.farm import FarmConditions
from fleetlife.settings.life import GAUGE_SECTION
from fleetlife.store.measured import Measured
from fleetlife.windows import WINDOWS_PER_YEAR

_LENGTHS = 24


@dataclass(frozen=True)
class Assessed:
    """The tables, and for each turbine the draws of its governing remaining years."""

    tables: dict[str, pd.DataFrame]
    remaining_draws: dict[str, Floats]


def assess_life(
    job: Job,
    method: Method,
    farm: FarmConditions,
    records: Mapping[str, Sequence[Measured]],
    cluster: Cluster,
) -> Assessed:
    """`records` has the leaders' damage at the gauges' section, and then at each detail."""
    assert job.scada
    climates = job_climates(job.life, job.scada, farm.wind_speeds, farm.wind_shares)
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    draws: dict[tuple[str, str], Floats] = {}
    for group, turbines in farm.groups.items():
        for detail, leaders in records.items():
            own = tuple(leader for leader in leaders if leader.leader in turbines)
            if not own:
                cluster.journal.warn(
                    f"No result for {some_of(turbines)}: no leader is in their group."
                )
                parts["details"].append(
                    pd.DataFrame({"turbine": turbines, "group": group, "role": "follower"})
                )
                break
            fleet = Fleet(
                own,
                {name: farm.urls[name] for name in turbines},
                farm.by,
                job.extrapolation.least_coverage,
            )
            at_gauges = detail == GAUGE_SECTION
            result = extrapolate(
                fleet,
                method if at_gauges else Method(method.settings),
                climates,
                cluster,
                explain=at_gauges,
            )
            for name, table in result.tables.items():
                parts[name].append(table.assign(group=group) if job.groups else table)
            for estimate in result.estimates:
                ahead = _outlook(job, group, estimate, farm)
                for name, table in _turbine_tables(job, estimate, ahead, group, detail).items():
                    parts[name].append(table)
                if ahead:
                    draws[estimate.turbine, detail] = ahead.draws[:, estimate.governing]
            if at_gauges and job.life and not job.life.weibull:
                _warn_of_seasons(result.estimates, cluster)
    tables = {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}
    tables["life"] = life = _governing(
        tables["details"] if len(records) > 1 else tables.pop("details")
    )
    return Assessed(
        tables,
        {
            t: draws[t, d]
            for t, d in zip(life["turbine"], life["detail"], strict=True)
            if (t, d) in draws
        },
    )


def _outlook(job: Job, group: str, estimate: Estimate, farm: FarmConditions) -> Outlook | None:
    if not job.life:
        return None
    commissioned = (job.groups[group].commissioned if group else None) or job.life.commissioned
    return outlook(estimate, job.life, commissioned, farm.stop_window, job.extrapolation.seed)


def _turbine_tables(
    job: Job, estimate: Estimate, ahead: Outlook | None, group: str, detail: str
) -> dict[str, pd.DataFrame]:
    rows = signal_rows(estimate, ahead)
    governing = rows.iloc[[estimate.governing]].copy()
    governing.insert(1, "detail", detail)
    ends = [ahead.assessed, ahead.design_end] if ahead else [np.nan] * 2
    assessed, design_end = dates(0, np.array(ends) / WINDOWS_PER_YEAR)
    tables = {"details": governing.assign(group=group, assessed=assessed, design_end=design_end)}
    if ahead and job.life and job.life.wind_scenarios:
        tables["scenarios"] = _scenarios(estimate, ahead, job.life.wind_scenarios).assign(
            detail=detail
        )
    if detail == GAUGE_SECTION:
        spreads = estimate.spreads | ({"future_wind": ahead.climate} if ahead else {})
        tables |= {"turbines": rows, "uncertainty": rows[["turbine", "signal"]].assign(**spreads)}
        tables["convergence"] = _convergence(estimate)
    return tables


def _scenarios(estimate: Estimate, ahead: Outlook, factors: Sequence[float]) -> pd.DataFrame:
    s = estimate.governing
    base = estimate.climates[LONG_TERM][s] if LONG_TERM in estimate.climates else 1
    growth = np.array([estimate.climates[factor][s] / base for factor in factors])
    columns = {"turbine": estimate.turbine, "signal": estimate.signals[s], "wind_factor": factors}
    # Future wind cannot change how long ago a life ended.
    remaining = ahead.remaining[s] / (growth if ahead.remaining[s] > 0 else 1)
    return pd.DataFrame(columns).assign(
        annual_damage=ahead.long_term[s] * growth, remaining_years=remaining
    )


def _convergence(estimate: Estimate) -> pd.DataFrame:
    """What the whole life would have been put at, had the record ended on each of some days."""
    timeline, s = estimate.timeline, estimate.governing
    rows = np.unique(
        np.linspace(0, len(timeline.days) - 1, _LENGTHS if len(timeline.days) else 0).astype(int)
    )
    windows, damage = (np.cumsum(x[:, s])[rows] for x in (timeline.windows, timeline.damage))
    annual = ratio(damage, windows, np.nan) * WINDOWS_PER_YEAR
    columns = {
        "turbine": estimate.turbine,
        "signal": estimate.signals[s],
        "days": timeline.days[rows] - timeline.days[:1] + 1,
        "annual_damage": annual,
        "total_life_years": ratio(np.ones(1), annual, np.inf),
    }
    return pd.DataFrame(columns)


def _governing(details: pd.DataFrame) -> pd.DataFrame:
    """Each turbine's worst detail, worst turbine first."""
    ordered = details.sort_values(["remaining_years", "annual_damage"], ascending=[True, False])
    return ordered.drop_duplicates("turbine").reset_index(drop=True)


def _warn_of_seasons(estimates: Sequence[Estimate], cluster: Cluster) -> None:
    missing = {e.turbine: missing_months(e.timeline) for e in estimates if len(e.timeline.days)}
    if least := min(missing.values(), default=0):
        cluster.journal.warn(
            f"The record lacks {least} of the 12 calendar months, and life takes them to be like "
            "the others. Add SCADA for a whole year, or give the site's climate as life.weibull."
        )
    if shorter := [f"{name} ({count})" for name, count in missing.items() if count > least]:
        cluster.journal.warn(
            f"More calendar months are missing from the record of {some_of(shorter)} than from "
            "the others', so the season biases that life."
        )
