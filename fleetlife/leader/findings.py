"""What is doubtful in an extrapolation."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, advised
from fleetlife.leader.estimates import Estimate
from fleetlife.leader.model.fit import Method
from fleetlife.leader.training import Fleet, Training
from fleetlife.windows import WINDOWS_PER_DAY

_MUCH_UNCOVERED = 0.1
_LARGE_ERROR = 0.15
_ADVISED_DAYS = 330


def extrapolation_findings(
    fleet: Fleet,
    method: Method,
    training: Training,
    estimates: list[Estimate],
    validation: pd.DataFrame,
) -> Iterator[Finding]:
    names = [leader.leader for leader in fleet.leaders]
    if (days := len(np.unique(training.conditions.windows)) / WINDOWS_PER_DAY) < _ADVISED_DAYS:
        facts = f"The usable record of {some_of(names)} covers {days:.3g} days."
        yield advised("strain-record-short", names, facts)
    if idle := [name for number, name in enumerate(names) if number not in training.leader]:
        facts = f"{some_of(idle)}: no window has both sound strain and usable SCADA."
        yield advised("leader-unused", idle, facts)
    unseen = f"comes from conditions that no leader has seen (over {_MUCH_UNCOVERED:.0%})"
    if much := [e.turbine for e in estimates if e.uncovered[e.governing] > _MUCH_UNCOVERED]:
        facts = f"Much of the damage of {some_of(much)} {unseen}; see uncovered_share."
        yield advised("conditions-uncovered", much, facts)
    beyond = [e.turbine for e in estimates if e.long_term_uncovered[e.governing] > _MUCH_UNCOVERED]
    if beyond := [turbine for turbine in beyond if turbine not in much]:
        facts = f"Under life.weibull, much of the damage of {some_of(beyond)} {unseen}"
        yield advised("climate-uncovered", beyond, f"{facts}; see long_term_uncovered_share.")
    if blank := [e.turbine for e in estimates if np.isnan(e.annual).all()]:
        facts = f"No result for {some_of(blank)}: no SCADA window has {' and '.join(fleet.by)}."
        yield advised("no-usable-scada", blank, facts)
    if method.settings.method != "smooth":
        facts = "The published method's interval treats windows as independent."
        yield advised("published-interval-narrow", (), facts)
    held_out = validation[(validation["test"] != "pair") & (validation["signal"] != "side_side")]
    large = held_out[held_out["error"].abs() > _LARGE_ERROR]
    for row in large.drop_duplicates("target").itertuples():
        others = row.test == "leave_one_out"
        source = "the other leaders" if others else "the earlier part of the record"
        facts = f"{row.signal} damage at {row.target} comes out {row.error:+.0%} off."
        yield advised("validation-error-large", row.target, f"Validation: from {source}, {facts}")
