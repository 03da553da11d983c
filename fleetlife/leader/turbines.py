"""A task for each turbine: its estimate, and the tables that explain it."""

from dataclasses import replace
from functools import partial

from fleetlife.arrays import Floats
from fleetlife.leader.climates import Climates, climate_ratios, long_term_uncovered
from fleetlife.leader.diagnostics.attribution import attribution, concentration
from fleetlife.leader.estimates import Estimate, Fitted, estimate_turbine, with_hot_spot
from fleetlife.leader.history import load_history
from fleetlife.leader.intervals.bootstrap import bin_exposures, redrawn_estimates
from fleetlife.leader.training import Fleet, Training
from fleetlife.runtime.cluster import Cluster


def estimate_turbines(
    fleet: Fleet, fitted: Fitted, climates: Climates, training: Training, cluster: Cluster
) -> list[Estimate]:
    task = partial(_turbine_task, fleet, fitted, climates)
    results = cluster.map(task, list(fleet.condition_urls), "extrapolate")
    if fitted.scatters:
        return [with_hot_spot(estimate) for estimate, _ in results]
    return list(map(with_hot_spot, redrawn_estimates(results, fitted, training, cluster)))


def _turbine_task(
    fleet: Fleet, fitted: Fitted, climates: Climates, turbine: str
) -> tuple[Estimate, list[Floats]]:
    history = load_history(fleet, fitted.model, fitted.low_frequency, turbine)
    role = "leader" if turbine in (leader.leader for leader in fleet.leaders) else "follower"
    estimate = estimate_turbine(turbine, role, history, fitted)
    worst = estimate.governing if estimate.worst_bearing is None else estimate.worst_bearing
    tables = {}
    if estimate.annual[worst] >= 0:
        damage = history.damage[worst] * history.low_frequency[worst]
        for name, explain in (("attribution", attribution), ("concentration", concentration)):
            tables[name] = explain(history.conditions, damage)
            tables[name].insert(0, "signal", estimate.signals[worst])
            tables[name].insert(0, "turbine", turbine)
    if (unseen := long_term_uncovered(fitted.model, history.conditions, climates)) is not None:
        estimate = replace(estimate, long_term_uncovered=unseen)
    ratios = climate_ratios(fitted.model, history.conditions, climates)
    return replace(estimate, climates=ratios, tables=tables), bin_exposures(history, fitted.model)
