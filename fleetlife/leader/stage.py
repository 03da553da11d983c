"""The extrapolation stage."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetlife.errors import InputError, some_of
from fleetlife.leader.estimates import Estimate, estimate_turbines, with_errors
from fleetlife.leader.export import damage_table
from fleetlife.leader.model import Method, fit_model
from fleetlife.leader.training import Fleet, load_training
from fleetlife.leader.validation import validate
from fleetlife.runtime.cluster import Cluster
from fleetlife.windows import WINDOWS_PER_DAY

_MUCH_UNCOVERED = 0.1


@dataclass(frozen=True)
class Extrapolated:
    estimates: list[Estimate]
    table: pd.DataFrame
    validation: pd.DataFrame


def extrapolate(fleet: Fleet, method: Method, cluster: Cluster) -> Extrapolated:
    """Fit the leaders, carry the fit to every turbine, and check it."""
    training = load_training(fleet)
    if not len(training.leader):
        raise InputError(
            "No window has both sound strain and usable SCADA, so nothing can be carried to the "
            "other turbines. Check that they cover the same dates, and their time zones."
        )
    model = fit_model(training, fleet.signals, fleet.by, method)
    fitted = with_errors(model, training, method.settings)
    estimates = estimate_turbines(fleet, fitted, training, cluster)
    journal = cluster.journal
    if (days := len(np.unique(training.conditions.windows)) / WINDOWS_PER_DAY) < 330:
        journal.warn(
            f"The leaders' usable record covers {days:.3g} days. A year with a winter in it is "
            "the least that is advised for a lifetime."
        )
    if much := [
        e.turbine for e in estimates if np.nanmax(e.uncovered, initial=0) > _MUCH_UNCOVERED
    ]:
        journal.warn(
            f"Over {_MUCH_UNCOVERED:.0%} of the damage of {some_of(much)} comes from conditions "
            "that no leader has seen; see uncovered_share. Measure for longer."
        )
    if blank := [e.turbine for e in estimates if np.isnan(e.annual).all()]:
        journal.warn(
            f"No result for {some_of(blank)}: no SCADA window has {' and '.join(fleet.by)}."
        )
    return Extrapolated(estimates, damage_table(model, training), validate(fleet, method, cluster))
