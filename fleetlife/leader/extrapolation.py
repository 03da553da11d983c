"""The extrapolation stage, for one group of turbines."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, some_of
from fleetlife.leader.climates import Climates, common_climate
from fleetlife.leader.diagnostics.damage_table import damage_table
from fleetlife.leader.diagnostics.reconstruction import reconstruct
from fleetlife.leader.diagnostics.validation import validate
from fleetlife.leader.estimates import Estimate, with_errors
from fleetlife.leader.model.fit import Method, fit_model
from fleetlife.leader.training import Fleet, Training, load_training
from fleetlife.leader.turbines import estimate_turbines
from fleetlife.runtime.cluster import Cluster
from fleetlife.windows import WINDOWS_PER_DAY

_MUCH_UNCOVERED = 0.1
_LARGE_ERROR = 0.15
_ADVISED_DAYS = 330


@dataclass(frozen=True)
class Extrapolated:
    estimates: list[Estimate]
    tables: dict[str, pd.DataFrame]


def extrapolate(
    fleet: Fleet, method: Method, climates: Climates, cluster: Cluster, *, explain: bool = True
) -> Extrapolated:
    """Fit the leaders and carry the fit to every turbine. `explain` adds checks and tables."""
    training = load_training(fleet)
    if not len(training.leader):
        raise InputError(
            f"{some_of(leader.leader for leader in fleet.leaders)}: no window has both sound "
            "strain and usable SCADA, so nothing can be carried to the other turbines. Check that "
            "they cover the same dates, and their time zones."
        )
    model = fit_model(training, fleet.signals, fleet.by, method)
    fitted = with_errors(model, training, method.settings)
    estimates = estimate_turbines(fleet, fitted, climates, training, cluster)
    if not explain:
        return Extrapolated(estimates, {})
    tables = {
        "validation": validate(fleet, method, cluster),
        "damage_table": damage_table(model, training),
    }
    tables["common_climate"] = common_climate(model, training.conditions, fitted.low_frequency)
    for name in ("attribution", "concentration"):
        parts = [e.tables[name] for e in estimates if name in e.tables]
        tables |= {name: pd.concat(parts, ignore_index=True)} if parts else {}
    if method.settings.reconstruction:
        tables["reconstruction"] = reconstruct(fleet, training, cluster)
    for warning in _warnings(fleet, method, training, estimates, tables["validation"]):
        cluster.journal.warn(warning)
    return Extrapolated(estimates, tables)


def _warnings(
    fleet: Fleet,
    method: Method,
    training: Training,
    estimates: list[Estimate],
    validation: pd.DataFrame,
) -> Iterator[str]:
    names = [leader.leader for leader in fleet.leaders]
    if (days := len(np.unique(training.conditions.windows)) / WINDOWS_PER_DAY) < _ADVISED_DAYS:
        yield (
            f"The usable record of {some_of(names)} covers {days:.3g} days. A year with a winter "
            "in it is the least that is advised for a lifetime."
        )
    if idle := [name for number, name in enumerate(names) if number not in training.leader]:
        yield (
            f"{some_of(idle)}: no window has both sound strain and usable SCADA, so it trains no "
            "table."
        )
    if much := [e.turbine for e in estimates if e.uncovered[e.governing] > _MUCH_UNCOVERED]:
        yield (
            f"Over {_MUCH_UNCOVERED:.0%} of the damage of {some_of(much)} comes from conditions "
            "that no leader has seen; see uncovered_share. Measure for longer."
        )
    beyond = [e.turbine for e in estimates if e.long_term_uncovered[e.governing] > _MUCH_UNCOVERED]
    if beyond := [turbine for turbine in beyond if turbine not in much]:
        yield (
            f"Under life.weibull, over {_MUCH_UNCOVERED:.0%} of the damage of {some_of(beyond)} "
            "comes from conditions that no leader has seen, which the interval does not allow "
            "for; see long_term_uncovered_share. Measure for longer."
        )
    if blank := [e.turbine for e in estimates if np.isnan(e.annual).all()]:
        yield f"No result for {some_of(blank)}: no SCADA window has {' and '.join(fleet.by)}."
    if method.settings.method != "smooth":
        yield (
            "The published method's interval treats windows as independent, and is far too narrow."
        )
    held_out = validation[(validation["test"] != "pair") & (validation["signal"] != "side_side")]
    for row in (
        held_out[held_out["error"].abs() > _LARGE_ERROR].drop_duplicates("target").itertuples()
    ):
        source = (
            "the other leaders" if row.test == "leave_one_out" else "the earlier part of the record"
        )
        yield (
            f"Validation: from {source}, {row.signal} damage at {row.target} comes out "
            f"{row.error:+.0%} off. Expect errors of that size at the followers."
        )
