"""The leaders' damage carried to every turbine of one group."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from fleetlife.arrays import Floats
from fleetlife.errors import InputError, some_of
from fleetlife.findings import Finding
from fleetlife.leader.blocks import runs
from fleetlife.leader.bootstrap import bin_exposures, bootstrapped_estimates
from fleetlife.leader.census import Census
from fleetlife.leader.climates import NORMAL, Climates, common_climate, with_climates
from fleetlife.leader.diagnostics.attribution import attribution, concentration
from fleetlife.leader.diagnostics.capture import capture_matrix
from fleetlife.leader.diagnostics.causes import damage_causes
from fleetlife.leader.diagnostics.damage_table import damage_table
from fleetlife.leader.diagnostics.reconstruction import reconstruct
from fleetlife.leader.diagnostics.validation import (
    Trial,
    first_held_out,
    later_trials,
    pair_trials,
    target_tasks,
    validation_table,
)
from fleetlife.leader.estimates import (
    Estimate,
    FittedModel,
    estimate_turbine,
    with_error_model,
    with_hot_spot,
)
from fleetlife.leader.findings import extrapolation_findings, unlike_findings
from fleetlife.leader.hindcast import month_of
from fleetlife.leader.history import Timeline, load_history
from fleetlife.leader.model.fit import Method, fit_model
from fleetlife.leader.passes import together
from fleetlife.leader.sharing import shared
from fleetlife.leader.stress_ratios import stress_ratios
from fleetlife.leader.training import (
    Fleet,
    Leader,
    Training,
    in_this_process,
    leaders_of,
    on_workers,
)
from fleetlife.tables import Tables, stack_tables
from fleetlife.tasks import Keep, MapTasks

T = TypeVar("T")
# Leaders with no more windows than this are fitted within one task, which spares the round trips.
MOST_IN_ONE_TASK = 400_000


@dataclass(frozen=True)
class Extrapolated(Generic[T]):
    """By turbine, what `finish` made of its estimate, and an outline of that estimate.

    An outline has no draws, and its timeline is by month.
    """

    finished: list[T]
    outlines: list[Estimate]
    tables: Tables
    findings: list[Finding]


@dataclass(frozen=True)
class _GroupFit:
    fitted: FittedModel
    census: Census
    tables: Tables


def extrapolate_fleet(
    fleet: Fleet,
    method: Method,
    climates: Climates,
    finish: Callable[[Estimate], T],
    map_tasks: MapTasks,
    keep: Keep,
    *,
    explain: bool = True,
) -> Extrapolated[T]:
    """Fit the leaders and carry the fit to every turbine. `explain` adds checks and tables.

    `finish` is called in each turbine's task, since a fleet's draws would not fit on the client.
    """
    names = list(fleet.conditions), [leader.leader for leader in fleet.leaders]
    fleet = replace(fleet, stress=stress_ratios(fleet.site.turbines, *names, method.fatigue))
    leaders = leaders_of(fleet)
    training = on_workers(_with_continuous(leaders), map_tasks, keep)
    group, trials = _fits(leaders, method, map_tasks, keep, explain=explain)
    fitted, tests = group.fitted, []
    model = shared((fitted, climates), len(fleet.conditions), "model", keep)
    if explain:
        tests = target_tasks(leaders, trials, group.census, method, map_tasks, keep)
    if fitted.scatters:
        task: Callable[..., Any] = partial(_finished_turbine, finish, model)
    else:
        task = partial(_turbine, model)
    turbines = [partial(task, fleet.of_turbine(name), name) for name in fleet.conditions]
    tasks: list[Callable[[], Any]] = [*tests, *turbines]
    results: list[Any] = map_tasks(_call, tasks, "extrapolate")
    tested, results = results[: len(tests)], results[len(tests) :]
    if not fitted.scatters:
        results = [*bootstrapped_estimates(results, fitted, training, map_tasks)]
        for number, estimate in enumerate(results):  # Each frees its estimate's memory.
            results[number] = _finished(finish, estimate)
    finished, outlines = map(list, zip(*results, strict=True))
    if not explain:
        return Extrapolated(finished, outlines, {}, [])
    tables = {"validation": validation_table(leaders, tested)} | group.tables
    if method.settings.reconstruction:
        tables["reconstruction"] = reconstruct(fleet, training, map_tasks)
    findings = [
        *extrapolation_findings(fleet, method, group.census, outlines, tables["validation"]),
        *unlike_findings(fleet, fitted.model, group.census, outlines),
    ]
    tables = stack_tables(tables, *(own.tables for own in outlines))
    return Extrapolated(finished, outlines, tables, findings)


def _fits(
    leaders: Sequence[Leader], method: Method, map_tasks: MapTasks, keep: Keep, *, explain: bool
) -> tuple[_GroupFit, list[Trial]]:
    """The group's fit, and the models that validation tests."""
    by = leaders[0].fleet.by
    # Each fit to all the leaders, and how it loads them.
    fits: list[tuple[Callable[[Training], Any], Sequence[Leader]]] = [
        (partial(_fit_group, leaders, method, explain=explain), _with_continuous(leaders)),
        *[(partial(_fit_earlier, leaders[0], method), leaders)] * explain,
    ]
    # A lone leader's own model is the group's.
    dimensions = [own for own in dict.fromkeys([("wind_speed",), by]) if own != by or leaders[1:]]
    pairs = [partial(pair_trials, own, dimensions, method) for own in leaders]
    pairs = pairs if explain and dimensions else []
    windows = sum(len(own.fleet.leaders[0].windows) for own in leaders)
    if windows <= MOST_IN_ONE_TASK:
        done, whole = [], [partial(_in_one_task, fit, own) for fit, own in fits]
    else:
        done, whole = [fit(on_workers(own, map_tasks, keep)) for fit, own in fits], []
    group, *found = *done, *map_tasks(_call, [*whole, *pairs], "fit")
    trials = [trial for own in found for trial in own]
    if len(leaders) == 1:
        trials.append(Trial("pair", leaders[0].name, group.fitted.model.for_prediction()))
    return group, trials


def _with_continuous(leaders: Sequence[Leader]) -> list[Leader]:
    return [replace(own, continuous=True) for own in leaders]


def _call(task: Callable[[], Any]) -> Any:
    return task()


def _in_one_task(fit: Callable[[Training], T], leaders: Sequence[Leader]) -> T:
    return fit(in_this_process(block for own in leaders for block in own.blocks()))


def _fit_group(
    leaders: Sequence[Leader], method: Method, training: Training, *, explain: bool
) -> _GroupFit:
    names = [own.name for own in leaders]
    if not (fit := fit_model(training, leaders[0].signals, leaders[0].fleet.by, method)):
        raise InputError(
            f"{some_of(names)}: no window has both sound strain and usable SCADA, so nothing can "
            "be carried to the other turbines. Check that they cover the same dates, and their "
            "time zones."
        )
    explaining = {
        "damage_table": damage_table(fit.model),
        "common_climate": common_climate(fit.model, fit.census.low_frequency),
        "capture_matrix": capture_matrix(names),
    }
    explaining = explaining if explain else {}
    errors = with_error_model(fit, method.settings)
    fitted, *tables = fit.training.run(together(errors, *explaining.values()))
    return _GroupFit(fitted, fit.census, dict(zip(explaining, tables, strict=True)))


def _fit_earlier(like: Leader, method: Method, training: Training) -> list[Trial]:
    return later_trials(training, training.run(first_held_out()), like, method)


def _turbine(
    model: Callable[[], tuple[FittedModel, Climates]], fleet: Fleet, turbine: str
) -> tuple[Estimate, list[Floats]]:
    fitted, climates = model()
    history = load_history(fleet, fitted.model, fitted.low_frequency, turbine)
    role = "leader" if fleet.leaders else "follower"
    estimate = estimate_turbine(turbine, role, history, fitted, fleet.stress.doubt(turbine))
    worst = estimate.governing
    tables = {}
    if estimate.annual[worst] >= 0:
        damage = history.damage[worst] * history.low_frequency[worst]
        for name, explain in (("attribution", attribution), ("concentration", concentration)):
            tables[name] = explain(history.conditions, damage)
        annual = estimate.annual[worst]
        tables["causes"] = damage_causes(history, fitted.model, worst, annual, climates.rules)
        for table in tables.values():
            table.insert(0, "signal", estimate.signals[worst])
            table.insert(0, "turbine", turbine)
    estimate = with_climates(estimate, fitted.model, history, climates)
    return replace(estimate, tables=tables), bin_exposures(history, fitted.model)


def _finished_turbine(finish: Callable[[Estimate], T], *turbine: Any) -> tuple[T, Estimate]:
    return _finished(finish, _turbine(*turbine)[0])


def _finished(finish: Callable[[Estimate], T], estimate: Estimate) -> tuple[T, Estimate]:
    estimate = with_hot_spot(estimate)
    daily = estimate.timeline
    first = runs(month_of(daily.days))[1]
    sums = (np.add.reduceat(x, first) for x in (daily.windows, daily.damage))
    climates = {name: own for name, own in estimate.climates.items() if name != NORMAL}
    monthly, no_draws = Timeline(daily.days[first], *sums), estimate.draws[:0].copy()
    return finish(estimate), replace(estimate, draws=no_draws, timeline=monthly, climates=climates)
