"""The leaders' damage carried to every turbine of one group."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, some_of
from fleetlife.findings import Finding
from fleetlife.leader.bootstrap import bin_exposures, bootstrapped_estimates
from fleetlife.leader.climates import (
    Climates,
    common_climate,
    with_climates,
)
from fleetlife.leader.diagnostics.attribution import attribution, concentration
from fleetlife.leader.diagnostics.damage_table import damage_table
from fleetlife.leader.diagnostics.reconstruction import reconstruct
from fleetlife.leader.diagnostics.validation import validate
from fleetlife.leader.estimates import (
    Estimate,
    FittedModel,
    estimate_turbine,
    with_error_model,
    with_hot_spot,
)
from fleetlife.leader.findings import extrapolation_findings, unlike_findings
from fleetlife.leader.history import load_history
from fleetlife.leader.model.fit import Method, fit_model
from fleetlife.leader.stress_ratios import stress_ratios
from fleetlife.leader.training import Fleet, Training, load_training
from fleetlife.tables import Tables, stack_tables
from fleetlife.tasks import MapTasks


@dataclass(frozen=True)
class Extrapolated:
    estimates: list[Estimate]
    tables: Tables
    findings: list[Finding]


def extrapolate_fleet(
    fleet: Fleet, method: Method, climates: Climates, map_tasks: MapTasks, *, explain: bool = True
) -> Extrapolated:
    """Fit the leaders and carry the fit to every turbine. `explain` adds checks and tables."""
    names = list(fleet.conditions), [leader.leader for leader in fleet.leaders]
    fleet = replace(fleet, stress=stress_ratios(fleet.site.turbines, *names, method.fatigue))
    training = load_training(fleet)
    if not len(training.leader):
        raise InputError(
            f"{some_of(leader.leader for leader in fleet.leaders)}: no window has both sound "
            "strain and usable SCADA, so nothing can be carried to the other turbines. Check that "
            "they cover the same dates, and their time zones."
        )
    model = fit_model(training, fleet.signals, fleet.by, method)
    fitted = with_error_model(model, training, method.settings)
    estimates = _estimates(fleet, fitted, climates, training, map_tasks)
    if not explain:
        return Extrapolated(estimates, {}, [])
    tables = {
        "validation": validate(fleet, method, map_tasks),
        "damage_table": damage_table(model, training),
    }
    tables["common_climate"] = common_climate(model, training.conditions, fitted.low_frequency)
    if method.settings.reconstruction:
        tables["reconstruction"] = reconstruct(fleet, training, map_tasks)
    findings = extrapolation_findings(fleet, method, training, estimates, tables["validation"])
    findings = chain(findings, unlike_findings(fleet, model, training, estimates))
    return Extrapolated(
        estimates, stack_tables(tables, *(e.tables for e in estimates)), list(findings)
    )


def _estimates(
    fleet: Fleet, fitted: FittedModel, climates: Climates, training: Training, map_tasks: MapTasks
) -> list[Estimate]:
    task = partial(_turbine_task, fleet, fitted, climates)
    results = map_tasks(task, list(fleet.conditions), "extrapolate")
    if fitted.scatters:
        return [with_hot_spot(estimate) for estimate, _ in results]
    return list(map(with_hot_spot, bootstrapped_estimates(results, fitted, training, map_tasks)))


def _turbine_task(
    fleet: Fleet, fitted: FittedModel, climates: Climates, turbine: str
) -> tuple[Estimate, list[Floats]]:
    history = load_history(fleet, fitted.model, fitted.low_frequency, turbine)
    role = "leader" if turbine in (leader.leader for leader in fleet.leaders) else "follower"
    estimate = estimate_turbine(turbine, role, history, fitted, fleet.stress.doubt(turbine))
    worst = estimate.governing
    tables = {}
    if estimate.annual[worst] >= 0:
        damage = history.damage[worst] * history.low_frequency[worst]
        for name, explain in (("attribution", attribution), ("concentration", concentration)):
            tables[name] = explain(history.conditions, damage)
            tables[name].insert(0, "signal", estimate.signals[worst])
            tables[name].insert(0, "turbine", turbine)
    estimate = with_climates(estimate, fitted.model, history, climates)
    return replace(estimate, tables=tables), bin_exposures(history, fitted.model)
