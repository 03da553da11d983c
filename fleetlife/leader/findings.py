"""What is doubtful in an extrapolation."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from fleetlife.errors import some_of
from fleetlife.findings import Finding, finding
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
        yield finding(
            "strain-record-short",
            f"The usable record of {some_of(names)} covers {days:.3g} days, so damage in other "
            "seasons may be off either way. A year with a winter in it is the least that is "
            "advised for a lifetime.",
            names,
        )
    if idle := [name for number, name in enumerate(names) if number not in training.leader]:
        yield finding(
            "leader-unused",
            f"{some_of(idle)}: no window has both sound strain and usable SCADA, so it trains no "
            "table, and its damage is predicted like a follower's. Check its dates and time zone.",
            idle,
        )
    if much := [e.turbine for e in estimates if e.uncovered[e.governing] > _MUCH_UNCOVERED]:
        yield finding(
            "conditions-uncovered",
            f"Over {_MUCH_UNCOVERED:.0%} of the damage of {some_of(much)} comes from conditions "
            "that no leader has seen, and may be too low; see uncovered_share. Measure for longer.",
            much,
        )
    beyond = [e.turbine for e in estimates if e.long_term_uncovered[e.governing] > _MUCH_UNCOVERED]
    if beyond := [turbine for turbine in beyond if turbine not in much]:
        yield finding(
            "climate-uncovered",
            f"Under life.weibull, over {_MUCH_UNCOVERED:.0%} of the damage of {some_of(beyond)} "
            "comes from conditions that no leader has seen, which the interval does not allow "
            "for, so life may be too long; see long_term_uncovered_share. Measure for longer.",
            beyond,
        )
    if blank := [e.turbine for e in estimates if np.isnan(e.annual).all()]:
        yield finding(
            "no-usable-scada",
            f"No result for {some_of(blank)}: no SCADA window has {' and '.join(fleet.by)}. It "
            "may be the worst turbine; check its export.",
            blank,
        )
    if method.settings.method != "smooth":
        yield finding(
            "published-interval-narrow",
            "The published method's interval treats windows as independent, and is far too narrow. "
            "Use method: smooth for an interval to rely on.",
        )
    held_out = validation[(validation["test"] != "pair") & (validation["signal"] != "side_side")]
    large = held_out[held_out["error"].abs() > _LARGE_ERROR]
    for row in large.drop_duplicates("target").itertuples():
        source = (
            "the other leaders" if row.test == "leave_one_out" else "the earlier part of the record"
        )
        yield finding(
            "validation-error-large",
            f"Validation: from {source}, {row.signal} damage at {row.target} comes out "
            f"{row.error:+.0%} off. Expect errors of that size at the followers, and check the "
            "leaders' gauges and anemometers.",
            row.target,
        )
